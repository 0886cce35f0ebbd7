"""Ticks as the messages that a planner receives."""

import numpy as np
from rclpy.serialization import deserialize_message

from prs_node import Obstacles
from prs_node.formats.messages.encode import encode_sets
from prs_node.formats.messages.packed import encode_packed
from prs_node.msg import PackedSets, ReachableSetArray
from prs_node.records import SECOND, DecodedMessage, DecodedSamples, Tick
from prs_node.scene.scene import Scene
from prs_node.settings import NodeSettings

EPOCH = 1_700_000_000


def packed(tick):
    return deserialize_message(encode_packed(tick), PackedSets)


def nested(tick):
    return deserialize_message(encode_sets(tick), ReachableSetArray)


def tick_of_samples(clouds, **settings):
    """`clouds` has (M, 2) samples by track id and horizon. The stamp is `EPOCH`."""
    scene = Scene(NodeSettings(solver="descent", **settings), patient=True)
    batches = [
        DecodedSamples(name, round(horizon * SECOND), True, np.ascontiguousarray(points.T))
        for (name, horizon), points in clouds.items()
    ]
    scene.receive(DecodedMessage(EPOCH * SECOND, "odom", batches), EPOCH * SECOND)
    return scene.tick(EPOCH * SECOND)


def obstacles_of_samples(clouds, **settings):
    return Obstacles.from_msg(packed(tick_of_samples(clouds, **settings)))


def tick_of_forecaster(forecaster):
    issued = forecaster.issue(present=True)
    names = np.repeat(issued.track_ids, len(issued.horizons)).tolist()
    return Tick(round(issued.stamps.max() * SECOND), "odom", issued.sets, names, forecast=True)
