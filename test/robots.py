"""A crowd, and a robot that sees it through a moving sensor."""

import math

import numpy as np
from checks import turned
from transforms import tf_message

from prs_node.formats.messages.tracks import encode_tracks
from prs_node.records import SECOND
from prs_node.simulation.crowd import Crowd

START = 100 * SECOND
MOUNT = (0.3, 0.0, 0.5, 0.0, 0.0, math.sin(0.25), math.cos(0.25))
MOUNTING = tf_message(("base_link", "lidar", 0, MOUNT))


def moments(seconds, people=6, **options):
    """Return the stamp, the ids and the positions of each message."""
    frames = Crowd(people, **{"rate": 2.5, **options}).frames(seconds)
    return [(START + round(each.stamp * SECOND), each.ids, each.positions) for each in frames]


def in_map(stamp, ids, positions):
    return encode_tracks(stamp, "map", ids, positions)


def _pose(stamp):
    seconds = (stamp - START) / SECOND
    return np.array([seconds, -0.5 * seconds]), 0.7 * seconds


def odometry(stamp):
    place, yaw = _pose(stamp)
    pose = (*place, 0, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
    return tf_message(("map", "base_link", stamp, pose))


def in_lidar(stamp, ids, positions):
    place, yaw = _pose(stamp)
    return encode_tracks(
        stamp, "lidar", ids, turned(turned(positions - place, -yaw) - MOUNT[:2], -0.5)
    )
