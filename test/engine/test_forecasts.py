"""Objects and observations through the engine."""

import numpy as np
import pytest
from checks import cloud
from geometry_msgs.msg import PoseWithCovarianceStamped
from messages import gaussian, pose_array
from nav_msgs.msg import OccupancyGrid
from object_lists import serialized
from rclpy.serialization import deserialize_message, serialize_message
from robots import START, in_map, moments
from visualization_msgs.msg import Marker, MarkerArray

from benchmarks.foreign_types import known_store
from prs_node import Forecaster
from prs_node.engine.engine import Engine, open_channel
from prs_node.formats.messages.encode import encode_samples
from prs_node.formats.messages.keepout import KeepoutView
from prs_node.formats.messages.markers import MarkerEncoder
from prs_node.formats.messages.tracks import TRACK_ARRAY, encode_tracks
from prs_node.records import SECOND, DecodedSamples
from prs_node.settings import NodeSettings
from prs_node.simulation.crowd import Crowd

SHORT = {"horizon": 0.8, "step": 0.4}
BATCHES = "prs_node/msg/SampleBatchArray"


def make(**settings):
    engine = Engine(NodeSettings(**SHORT, **settings), patient=True)
    return engine, open_channel("samples", engine.settings, TRACK_ARRAY)


def run(crowd, **settings):
    engine, channel = make(**settings)
    for moment in crowd:
        engine.take(channel, in_map(*moment), moment[0])
        tick = engine.tick(moment[0])
    return engine, channel, tick


def test_tracks_get_the_forecasters_sets_and_one_for_the_present():
    crowd, forecaster = moments(20), Forecaster(**SHORT)
    tick = run(crowd)[2]
    for stamp, ids, positions in crowd:
        forecaster.observe(
            stamp / SECOND, ids, positions, sizes=positions * 0, yaws=positions[:, 0] * 0
        )
    expected = forecaster.predict_all()
    keys = [(name, step * 4 * 10**8) for name in sorted(ids) for step in range(3)]
    assert tick.keys() == keys
    assert set(tick.sets.sets["stamp"]) == {stamp}
    for number, name in enumerate(sorted(ids)):
        present, *ahead = tick.results()[3 * number : 3 * number + 3]
        assert ahead == expected[name]
        assert present.contains(positions[ids.index(name)])


def test_tracks_go_stale_and_are_forgotten_one_by_one():
    (engine, channel), both = make(), np.array([[0.0, 0], [9, 9]])
    engine.take(channel, in_map(START, ["a", "b"], both), START)
    engine.take(channel, in_map(START + 2 * SECOND, ["a"], both[:1]), START + 2 * SECOND)

    def stale_at(seconds):
        return {
            each.track_id: each.status == "stale"
            for each in engine.tick(START + seconds * SECOND).results()
        }

    assert [stale_at(t) for t in (2, 4, 6, 8)] == [
        {"a": False, "b": True},
        {"a": True, "b": True},
        {"a": True},
        {},
    ]


@pytest.mark.parametrize("named", [True, False], ids=["tracks", "detections"])
def test_shards_serve_each_track_once(named):
    crowd = [(stamp, ids if named else [""] * 12, at) for stamp, ids, at in moments(2, people=12)]
    served = [run(crowd, shard=s, shards=2)[2].keys() for s in range(2)]
    assert all(served)
    assert sorted(served[0] + served[1]) == run(crowd)[2].keys()


@pytest.mark.parametrize("footprint", [True, False])
def test_a_footprint_grows_the_sets(footprint):
    engine, channel = make(footprint=footprint)
    for stamp, ids, positions in moments(20):
        shapes = np.tile([np.pi / 2, 20.0, 2.0], (6, 1))
        engine.take(channel, encode_tracks(stamp, "map", ids, positions, footprints=shapes), stamp)
    present = engine.tick(stamp).results()[0]
    at = positions[ids.index(present.track_id)]
    assert present.contains(at + np.array([[0, 10], [10, 0]])).tolist() == [footprint, False]


def test_bad_objects_are_counted_and_harm_no_other():
    engine, channel = make(link="ids")
    places = np.array([[0, 0], [np.nan, 1], [5, 5], [7, 7]])
    engine.take(channel, encode_tracks(START, "lidar", ["a", "b", "c", "c"], places), START)
    assert {each.track_id for each in engine.tick(START).results()} == {"a", "c"}
    assert engine.tally.drops == {"bad position": 1, "repeated id": 1}
    assert (engine.tally.messages_dropped, engine.tally.notes) == (0, {"frame may move": 1})


def test_a_clock_that_goes_back_ends_the_tracks_and_keeps_what_was_learned():
    crowd = moments(40)
    engine, channel, tick = run(crowd)
    assert engine.tick(START).results() == []
    for moment in crowd[:5]:
        engine.take(channel, in_map(*moment), moment[0])
    again = engine.tick(moment[0]).results()
    assert again[1].sample_count >= tick.results()[1].sample_count > 100


def test_markers_outline_each_tracks_sets():
    engine, _, tick = run(moments(2), joint=True)
    assert tick.sets.sets["joint"][:3].tolist() == [False, True, True]
    markers = deserialize_message(
        MarkerEncoder().encode(tick, engine.settings)[0], MarkerArray
    ).markers
    assert [each.type for each in markers] == [Marker.LINE_LIST, Marker.TEXT_VIEW_FACING] * 6
    origin = markers[2].pose.position
    corners = [(each.x + origin.x, each.y + origin.y) for each in markers[2].points[::2]]
    expected = [each.polygons[0].vertices for each in tick.results()[3:6]]
    np.testing.assert_allclose(corners, np.concatenate(expected), atol=1e-9)


def test_an_overconfident_predictor_is_calibrated_against_observations():
    engine, crowd, rng = make()[0], moments(80), np.random.default_rng(0)
    samples = open_channel("samples", engine.settings, BATCHES)
    observations = open_channel("observations", engine.settings, TRACK_ARRAY)
    held = []
    for (stamp, ids, positions), (_, _, truth) in zip(crowd, crowd[2:], strict=False):
        beliefs = (truth + rng.normal(size=truth.shape) * 0.5)[:, :, None] + rng.normal(
            size=(2, 20)
        ) / 50
        own = [
            DecodedSamples(name, 8 * 10**8, False, at)
            for name, at in zip(ids, beliefs, strict=True)
        ]
        engine.take(observations, in_map(stamp, ids, positions), stamp)
        engine.take(samples, encode_samples(stamp, "map", own), stamp)
        sets = engine.tick(stamp).results()
        held += [each.contains(truth[ids.index(each.track_id)]) for each in sets]
    assert {(each.guarantee, each.status) for each in sets} == {("observed", "ok")}
    assert np.mean(held) == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / len(held)))
    (audit,) = engine.scene.forecasts.forecaster.audit().predictor.horizons
    assert audit.uncalibrated_held < 0.1


@pytest.mark.parametrize("kind", ["particles", "covariance"])
def test_a_localiser_is_calibrated_against_its_reference(kind):
    engine, rng, held = make()[0], np.random.default_rng(0), []
    name = "geometry_msgs/msg/" + (
        "PoseArray" if kind == "particles" else "PoseWithCovarianceStamped"
    )
    samples = open_channel("samples", engine.settings, name)
    reference = open_channel(
        "observations", engine.settings, "geometry_msgs/msg/PoseWithCovarianceStamped"
    )
    for step in range(300):
        seconds, truth = 100 + step / 2, np.array([step / 10, 0.0])
        now, believed = round(seconds * SECOND), truth + rng.normal(size=2) * [0.3, 0.1]
        belief = gaussian(PoseWithCovarianceStamped, believed, np.eye(2) * 1e-4, seconds=seconds)
        if kind == "particles":
            belief = pose_array(believed + cloud("normal", 20, step) / 100, seconds=seconds)
        seen = gaussian(PoseWithCovarianceStamped, truth, np.zeros((2, 2)), seconds=seconds)
        engine.take(reference, serialize_message(seen), now)
        engine.take(samples, serialize_message(belief), now)
        (result,) = engine.tick(now).results()
        held.append(result.contains(truth))
    assert (result.guarantee, result.status) == ("observed", "ok")
    assert np.mean(held) == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / len(held)))


def test_autowares_paths_are_a_predictor():
    name, store, engine = "autoware_perception_msgs/msg/PredictedObjects", known_store(), make()[0]
    channel = open_channel(
        "samples", engine.settings, name, store.generate_msgdef(name, ros_version=2)[0]
    )
    path = {
        "path": [{"position.x": 500.0 * step} for step in range(4)],
        "time_step.nanosec": 4 * 10**8,
    }
    members = [
        {"object_id.uuid": [1] * 16, "kinematics.predicted_paths": [path | {"confidence": 1.0}]},
        {
            "object_id.uuid": [2] * 16,
            "kinematics.initial_pose_with_covariance.pose.position.y": 9.0,
        },
    ]
    engine.take(channel, serialized(store, name, members)[0][0], START)
    sets = engine.tick(START).results()
    assert all(sets[step].contains([500 * step, 0]) for step in range(3))
    assert not any(each.contains([1000, 0]) for each in (sets[0], *sets[3:]))
    assert sets[5].contains([0, 9])


def test_reports_rarer_than_forget_after_are_learned_from():
    engine = Engine(NodeSettings(horizon=60.0, step=30.0), patient=True)
    channel = open_channel("samples", engine.settings, TRACK_ARRAY)
    for frame in Crowd(0, 10, rate=0.1, noise=2.0).frames(300):
        stamp = START + round(frame.stamp * SECOND)
        engine.take(channel, in_map(stamp, frame.ids, frame.positions), stamp)
        sets = [engine.tick(stamp + seconds * SECOND).results() for seconds in (0, 6, 9)][-1]
    assert len(sets) == 30
    assert np.mean([each.status == "ok" for each in sets]) > 0.8
    assert all(each.status == "stale" for each in engine.tick(stamp + 16 * SECOND).results())
    assert not engine.tick(stamp + 26 * SECOND).results()


def test_a_newcomer_on_a_cold_node_marks_few_lethal_cells():
    engine, channel = make()
    person = encode_tracks(START, "map", ["a"], np.array([[8.0, 0]]), footprints=[[0.7, 0.5, 0.5]])
    engine.take(channel, person, START)
    (data,) = KeepoutView().encode(engine.tick(START), engine.settings)
    grid = deserialize_message(data, OccupancyGrid)
    assert 0.25 < list(grid.data).count(100) * grid.info.resolution**2 < 3
