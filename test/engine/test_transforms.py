"""`target_frame` in the engine."""

import numpy as np
import pytest
from robots import MOUNTING, START, in_lidar, in_map, moments, odometry

from prs_node.engine import transforms
from prs_node.engine.engine import Channel, Engine, open_channel
from prs_node.engine.recorded_time import steady
from prs_node.formats.messages.tracks import TRACK_ARRAY, encode_tracks
from prs_node.records import SECOND
from prs_node.settings import NodeSettings

TF, STATIC = Channel("tf"), Channel("tf_static")
ONE = ["a"], np.zeros((1, 2))


def make(**settings):
    engine = Engine(NodeSettings(horizon=0.8, step=0.4, **settings))
    engine.take(STATIC, MOUNTING, START)
    return engine, open_channel("samples", engine.settings, TRACK_ARRAY)


def test_a_moving_sensor_gives_the_fixed_frames_sets_though_its_transforms_lag():
    (moving, lidar), (fixed, plain) = make(target_frame="map"), make()
    for moment in moments(4):
        stamp = moment[0]
        moving.take(TF, odometry(stamp - SECOND // 50), stamp)
        moving.take(lidar, in_lidar(*moment), stamp)
        assert moving.waits
        moving.take(TF, odometry(stamp + SECOND // 20), stamp + SECOND // 10)
        fixed.take(plain, in_map(*moment), stamp)
        ours, theirs = (engine.tick(stamp + SECOND // 10) for engine in (moving, fixed))
    assert (ours.frame_id, moving.tally.drops, len(ours.sets)) == ("map", {}, 18)
    for field in ("normal", "offset", "vertex"):
        np.testing.assert_allclose(ours.sets.edges[field], theirs.sets.edges[field], atol=1e-4)


def test_a_message_without_a_transform_waits_alone_and_is_then_counted():
    engine, channel = make(target_frame="map")
    engine.take(channel, encode_tracks(START, "camera", *ONE), START)
    engine.take(channel, in_map(START, ["b"], ONE[1]), START)
    assert set(engine.tick(START + SECOND // 10).track_ids) == {"b"}
    assert (engine.waits, engine.tally.drops) == (True, {})
    engine.tick(START + SECOND // 4)
    assert (engine.waits, engine.tally.drops) == (False, {"unknown frame": 1})
    assert "from 'camera' to 'map'" in engine.tally.details["unknown frame"]


def test_only_so_many_messages_wait(monkeypatch):
    monkeypatch.setattr(transforms, "_MOST_WAITING", 3)
    engine, channel = make(target_frame="map")
    for _ in range(10):
        engine.take(channel, encode_tracks(START, "camera", *ONE), START)
    assert engine.tally.messages_dropped == 7


def test_static_transforms_outlive_a_clock_that_goes_back():
    engine, channel = make(target_frame="map")
    engine.take(TF, odometry(START + 50 * SECOND), START + 50 * SECOND)
    engine.take(TF, odometry(START), START)
    engine.take(channel, in_lidar(START, *ONE), START)
    assert engine.tick(START).results()[0].contains([0, 0])


@pytest.mark.parametrize(
    ("recorded", "meant"),
    [
        ([50, 51, 9000, 52, 53], [50, 51, 51, 52, 53]),
        ([50, 51, 0, 52, 2**40], [50, 51, 51, 52, 52]),
        ([50, 51, 900, 901], [50, 51, 900, 901]),
        ([50, 51, 10, 11, 12, 13], [50, 51, 51, 51, 12, 13]),
    ],
    ids=["one ahead", "unset", "a pause", "a restart"],
)
def test_a_recordings_own_times_follow_the_rule_for_stamps(recorded, meant):
    events = [(number, time * SECOND, b"") for number, time in enumerate(recorded)]
    assert [(number, time / SECOND) for number, time, _ in steady(events)] == list(enumerate(meant))
