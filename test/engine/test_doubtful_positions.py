"""Placeholders and optical frames, as the node and the replay both take them."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from messages import header, pose, type_name
from object_lists import LIST, made_up, xyz
from rclpy.serialization import serialize_message

from benchmarks.foreign_types import build
from prs_node.engine.engine import Engine, open_channel
from prs_node.formats.messages.tracks import TRACK_ARRAY, encode_tracks
from prs_node.records import SECOND
from prs_node.settings import NodeSettings

STORE = made_up("int32 id; geometry_msgs/Point position")
DEFINITION = STORE.generate_msgdef(LIST, ros_version=2)[0]


def tally_of(messages, name=LIST, **settings):
    engine = Engine(NodeSettings(horizon=0.5, step=0.5, **settings))
    channel = open_channel("samples", engine.settings, name, DEFINITION)
    for number, data in enumerate(messages, 1):
        engine.take(channel, data, number * SECOND // 10)
    return engine.tally


def things(*positions, frame="map"):
    members = [{"id": i, "position": xyz(*each)} for i, each in enumerate(positions)]
    message = build(STORE, LIST, {"header.frame_id": frame, "things": members})
    return bytes(STORE.serialize_cdr(message, LIST))


@pytest.mark.parametrize(
    "messages",
    [
        [things((-1, -1), (-1, -1)), things((-1, -1)), things((-1, -1), (-1, -1))],
        [things((0, 0))] * 3,
    ],
    ids=["shared", "the origin"],
)
def test_a_position_that_never_differs_is_refused(messages):
    tally = tally_of(messages)
    assert (tally.objects_taken, tally.drops) == (0, {"placeholder position": 3})
    assert "position=position seems to be unset" in tally.details["placeholder position"]


def test_one_object_may_stand_still():
    at_origin = encode_tracks(0, "map", ["a"], np.zeros((1, 2)))
    for tally in (
        tally_of([things((3, 4))] * 3),
        tally_of([things((0, 0))] * 3, fields="position=position"),
        tally_of([at_origin] * 3, TRACK_ARRAY),
    ):
        assert (tally.objects_taken, tally.drops) == (3, {})


def test_objects_may_meet_and_pass_the_origin_once_positions_have_differed():
    tally = tally_of([things((1, 0), (0, 1)), things((0, 0), (0, 0))])
    assert (tally.objects_taken, tally.drops) == (4, {})


def test_nothing_is_at_the_sensors_own_origin():
    tally = tally_of([things((1, 0), (0, 0), frame="lidar")])
    assert (tally.objects_taken, tally.drops) == (1, {"placeholder position": 1})


def test_objects_in_an_optical_frame_need_a_choice_of_plane():
    frame = "head/left_camera_optical"
    seen = [things((1, 0.2, 5), frame=frame)]
    tally = tally_of(seen)
    assert (tally.objects_taken, tally.drops) == (0, {"optical frame": 1})
    assert frame in tally.details["optical frame"]
    assert tally_of(seen, target_frame=frame).objects_taken == 1
    assert tally_of(seen, fields="x=position.z, y=position.x").objects_taken == 1
    assert tally_of([things((1, 2), frame="optical_tracker")]).objects_taken == 1


def test_samples_in_an_optical_frame_are_taken_with_a_warning():
    message = PoseStamped(header=header(frame="camera_optical_frame"), pose=pose((1, 2)))
    tally = tally_of([serialize_message(message)], type_name(message))
    assert (tally.samples_taken, tally.notes) == (1, {"optical frame": 1})
