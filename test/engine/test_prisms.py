"""`dimensions` 3, from the bytes of the input to those of the outputs."""

import numpy as np
import pytest
from checks import PATIENT, cloud
from geometry_msgs.msg import Point, PointStamped, Pose, PoseArray
from messages import fix, gaussian, header, point_cloud, type_name
from nav_msgs.msg import Odometry
from object_lists import posed, serialized
from rclpy.serialization import deserialize_message, serialize_message
from transforms import tf_message
from visualization_msgs.msg import Marker, MarkerArray

from benchmarks.foreign_types import known_store
from prs_node import Obstacles
from prs_node.engine.engine import Channel, Engine, open_channel
from prs_node.engine.views import VIEWS
from prs_node.formats.bags.definitions import known_definition
from prs_node.formats.messages.encode import encode_sets
from prs_node.formats.messages.markers import MarkerEncoder
from prs_node.formats.messages.packed import encode_packed
from prs_node.msg import PackedSets, ReachableSetArray
from prs_node.records import SECOND
from prs_node.settings import NodeSettings

SPREAD, MIDDLE = np.array([1.0, 0.5, 3.0]), np.array([10.0, 20.0, 30.0])
ROLLED = (0, 0, 100, np.sqrt(0.5), 0, 0, np.sqrt(0.5))  # Takes x, y, z to x, -z, y + 100.


def draws(count, seed=0):
    return MIDDLE + SPREAD * np.random.default_rng(seed).normal(size=(count, 3))


def point(place):
    return Point(**dict(zip("xyz", map(float, place), strict=True)))


def poses(**where):
    return [PoseArray(header=header(**where), poses=[Pose(position=point(p)) for p in draws(1000)])]


def points(**where):
    return [PointStamped(header=header(**where), point=point(p)) for p in draws(500)]


def odometry(**where):
    message = Odometry(header=header(**where))
    message.pose.pose.position = point(MIDDLE)
    message.pose.covariance = np.diag([*SPREAD**2, 0, 0, 0]).ravel()
    return [message]


def cube(second, **where):
    marker = Marker(header=header(second, **where), ns="drone", type=Marker.CUBE)
    marker.pose.position = point([2 * second, 1, 10 + second])
    marker.scale.x, marker.scale.y, marker.scale.z = 0.5, 0.5, 2.0
    return MarkerArray(markers=[marker])


def fed(messages, *, engine=None, every=0, **settings):
    """Return an engine that has taken the messages, `every` so many seconds, and its tick."""
    engine = engine or Engine(NodeSettings.of({**PATIENT, "dimensions": 3, **settings}))
    engine.take(Channel("tf_static"), tf_message(("map", "sensor", 0, ROLLED)), SECOND)
    name = type_name(messages[0])
    channel = open_channel("samples", engine.settings, name, known_definition(name))
    for number, message in enumerate(messages):
        now = round((1 + number * every) * SECOND)
        engine.take(channel, serialize_message(message), now)
    return engine, engine.tick(now)


@pytest.mark.parametrize("source", [poses, points, odometry])
@pytest.mark.parametrize("target", ["", "map"])
def test_samples_give_a_prism_that_holds_fresh_ones(source, target):
    engine, tick = fed(source(frame="sensor"), target_frame=target, adapt=False)
    (result,), fresh = tick.results(), draws(20_000, seed=1)
    if target:
        fresh = fresh[:, [0, 2, 1]] * [1, -1, 1] + [0, 0, 100]
    assert 0.89 < result.contains(fresh).mean() < 0.98
    assert np.ptp(result.z_range) < 7 * fresh[:, 2].std()
    assert all(view.encoder().encode(tick, engine.settings) for view in VIEWS)


def test_a_fix_keeps_its_altitude():
    _, tick = fed([fix(47.5, 8.0, 900.0, covariance=np.eye(3))], origin="47,8")
    assert np.mean(tick.results()[0].z_range) == pytest.approx(900, abs=0.5)


@pytest.mark.parametrize(
    ("message", "reason"),
    [(point_cloud(cloud()), "no z"), (gaussian(Odometry, (1, 2)), "degenerate covariance")],
    ids=["cloud", "odometry"],
)
def test_planar_messages_are_refused(message, reason):
    engine, tick = fed([message])
    assert (len(tick.sets), engine.tally.drops) == (0, {reason: 1})


def test_every_output_has_a_climbing_objects_prisms():
    flight = [cube(1 + k / 5) for k in range(100)]
    engine, tick = fed(flight, every=0.2, horizon=1.0, step=1.0)
    present, ahead = tick.results()
    assert present.z_range[0] <= 30.8 - 1 < 30.8 + 1 <= present.z_range[1]
    assert 28 < ahead.z_range[0] <= 31.8 - 1 < 31.8 + 1 <= ahead.z_range[1] < 36

    packed = deserialize_message(encode_packed(tick), PackedSets)
    assert (packed.dimensions, packed.footprints[3]) == (3, 2)
    probes = np.array([[[43.6, 1, 31.8]], [[43.6, 1, 40]]])
    inside, above = Obstacles.from_msg(packed).clearance(probes, [21.8])[:, 0]
    assert inside < 0 < 5 < above

    flat = deserialize_message(encode_sets(tick), ReachableSetArray).sets[1].polygons[0]
    assert [[each.x, each.y] for each in flat.vertices] == ahead.polygons[0].vertices.tolist()

    (data,) = MarkerEncoder().encode(tick, engine.settings)
    outline = deserialize_message(data, MarkerArray).markers[0]
    heights = {round(outline.pose.position.z + each.z, 6) for each in outline.points}
    assert heights == {round(z, 6) for z in (*present.z_range, *ahead.z_range)}


def test_an_object_keeps_its_height_through_tf_and_one_without_z_is_counted():
    lost = cube(2.0, frame="sensor")
    lost.markers[0].pose.position.z = float("nan")
    engine, tick = fed([cube(1.0, frame="sensor"), lost], every=1, target_frame="map")
    assert np.mean(tick.results()[0].z_range) == pytest.approx(101)
    assert tick.sets.sets["height"][0] == pytest.approx(0.5)
    assert engine.tally.drops.total() == 1


def test_predicted_paths_keep_their_heights():
    name, store = "autoware_perception_msgs/msg/PredictedObjects", known_store()
    path = {"path": [posed(k, 0.0, 50.0 + 100 * k) for k in range(3)], "time_step.sec": 1}
    start = {"initial_pose_with_covariance.pose": posed(0.0, 0.0, 50.0)}
    member = {"kinematics": {**start, "predicted_paths": [path]}}
    data = next(data for data, ros1 in serialized(store, name, [member]) if not ros1)
    engine = Engine(NodeSettings(dimensions=3, horizon=2, step=2))
    definition = store.generate_msgdef(name, ros_version=2)[0]
    engine.take(open_channel("samples", engine.settings, name, definition), data, 7 * SECOND)
    assert engine.tick(7 * SECOND).sets.sets["z_centre"] == pytest.approx([50, 250])


@pytest.mark.parametrize("source", [poses, odometry])
def test_a_predictors_prisms_are_judged_by_true_heights(source):
    engine = Engine(NodeSettings.of({**PATIENT, "dimensions": 3}))
    (message,), truths = source(), draws(150, seed=2) + np.array([0, 0, 20])
    samples = open_channel("samples", engine.settings, type_name(message))
    observations = open_channel("observations", engine.settings, "geometry_msgs/msg/PointStamped")
    for second, place in enumerate(truths, 1):
        truth = PointStamped(header=header(second), point=point(place))
        message.header = truth.header
        engine.take(observations, serialize_message(truth), second * SECOND)
        engine.take(samples, serialize_message(message), second * SECOND)
        (result,) = engine.tick(second * SECOND).results()
    assert result.contains(truths).mean() > 0.75  # The predictor is 20 m too low.


@pytest.mark.parametrize("messages", [poses(), [cube(1.0)]], ids=["samples", "objects"])
def test_a_change_of_dimensions_starts_the_sets_over(messages):
    engine, _ = fed(messages)
    for dimensions in (2, 3):
        engine.configure(NodeSettings.of({**PATIENT, "dimensions": dimensions}))
        assert not engine.tick(SECOND).sets
        _, tick = fed(messages, engine=engine)
        assert np.isfinite(tick.sets.sets["z_range"]).all() == (dimensions == 3)
