"""Our bytes, read back by rclpy."""

import numpy as np
import pytest
import shapely
from checks import PATIENT, cloud, turned
from geometry_msgs.msg import PolygonInstanceStamped
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import Marker, MarkerArray

from prs_node import fit, from_msg
from prs_node.core import pipeline
from prs_node.core.requests import FitRequest
from prs_node.core.samples import clean
from prs_node.formats.messages.encode import encode_samples, encode_sets
from prs_node.formats.messages.markers import COLOURS, MarkerEncoder
from prs_node.formats.messages.obstacles import ObstacleEncoder, rounded_outward
from prs_node.formats.messages.occupancy import DensityEncoder
from prs_node.msg import ReachableSet, ReachableSetArray, SampleBatchArray
from prs_node.records import SECOND, DecodedMessage, DecodedSamples, SetArrays, Tick
from prs_node.records.set_arrays import STALE
from prs_node.scene.scene import Scene
from prs_node.sets import GUARANTEES, METHODS, STATUSES
from prs_node.settings import NodeSettings, Settings

FITS = [
    pipeline.run([FitRequest(clean(samples.T))], Settings(**settings, **PATIENT), np.inf).sets
    for samples, settings in (
        (cloud("two modes"), {"sides": 3, "max_polygons": 2}),
        (cloud(), {"sides": 16, "max_polygons": 8, "guarantee": "marginal", "margin": 0.5}),
        (np.array([[0, 1], [np.nan, 2], [3, 4]]), {}),
    )
]
names = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=9)


def decoded(encoder, kind, tick):
    return deserialize_message(encoder().encode(tick, NodeSettings())[-1], kind)


def feed(scene, seconds, *tracks, frame="odom"):
    own = [DecodedSamples(track, 0, True, cloud().T.copy()) for track in tracks]
    scene.receive(DecodedMessage(0, frame, own), seconds * SECOND)
    return scene.tick(seconds * SECOND)


@given(
    st.lists(
        st.tuples(
            names,
            st.integers(-(10**12), 10**12),
            st.integers(0, 2**31 * SECOND - 1),
            st.sampled_from(FITS),
            st.booleans(),
            st.booleans(),
        ),
        max_size=4,
    ),
    names,
)
def test_sets_round_trip(specs, frame):
    arrays = SetArrays.concatenate([spec[3] for spec in specs])
    for one, (_, horizon, stamp, _, joint, stale) in zip(arrays.sets, specs, strict=True):
        one["horizon"], one["stamp"], one["joint"] = horizon, stamp, joint
        one["status"] = STALE if stale else one["status"]
    tick = Tick(SECOND + 2, frame, arrays, [spec[0] for spec in specs], 1, 3)
    message = deserialize_message(encode_sets(tick), ReachableSetArray)
    assert (message.header.stamp.nanosec, message.header.frame_id) == (2, frame)
    assert (message.shard, message.shards) == (1, 3)
    assert [(*spec[:3], spec[4]) for spec in specs] == [
        (
            each.track_id,
            each.horizon.sec * SECOND + each.horizon.nanosec,
            each.stamp.sec * SECOND + each.stamp.nanosec,
            each.joint,
        )
        for each in message.sets
    ]
    assert [from_msg(each).to_dict() for each in message.sets] == [
        each.to_dict() for each in tick.results()
    ]


def test_names_match_the_messages_constants():
    for kind, own in (("GUARANTEE", GUARANTEES), ("METHOD", METHODS), ("STATUS", STATUSES)):
        assert [getattr(ReachableSet, f"{kind}_{name.upper()}") for name in own] == list(
            range(len(own))
        )


@given(names)
def test_samples_round_trip(track):
    own = [
        DecodedSamples(track, 3, True, np.eye(2), weights) for weights in (None, np.array([3.0, 4]))
    ]
    first, second = deserialize_message(encode_samples(0, "map", own), SampleBatchArray).batches
    assert (first.track_id, list(first.y), list(first.weights)) == (track, [0, 1], [])
    assert list(second.weights) == [3, 4]


def test_markers_keep_their_ids_and_are_deleted_with_a_frame():
    scene, encoder = Scene(NodeSettings.of(PATIENT)), MarkerEncoder()

    def markers(seconds, *tracks):
        found = deserialize_message(
            encoder.encode(feed(scene, seconds, *tracks), scene.settings)[0], MarkerArray
        ).markers
        assert {each.header.frame_id for each in found} == {"odom"}
        assert len({(each.ns, each.id) for each in found}) == len(found)
        return found

    outline, samples, label = markers(1, "b\x1b[2J")
    origin = np.array([outline.pose.position.x, outline.pose.position.y])
    corners = np.array([(point.x, point.y) for point in outline.points[::2]]) + origin
    np.testing.assert_allclose(corners, fit(cloud(), **PATIENT).polygons[0].vertices)
    assert [each.type for each in (outline, samples, label)] == [
        Marker.LINE_LIST,
        Marker.POINTS,
        Marker.TEXT_VIEW_FACING,
    ]
    assert (outline.lifetime.sec, outline.pose.orientation.w, label.text) == (1, 1, "b?[2J\n90%")

    stale = markers(3, "a")[3]
    assert (stale.ns, stale.id) == (outline.ns, outline.id)
    assert (stale.color.r, stale.color.g, stale.color.b) == pytest.approx(COLOURS["stale"])
    deleted = {(each.ns, each.id) for each in markers(7, "a") if each.action == Marker.DELETE}
    assert deleted == {(each.ns, each.id) for each in (outline, samples, label)}


def test_obstacles_are_cleared_and_an_empty_scene_sends_a_keep_alive():
    scene, encoder = Scene(NodeSettings.of(PATIENT)), ObstacleEncoder()

    def sent(tick):
        found = [
            deserialize_message(data, PolygonInstanceStamped)
            for data in encoder.encode(tick, scene.settings)
        ]
        return [
            (each.header.frame_id, each.polygon.id, len(each.polygon.polygon.points))
            for each in found
        ]

    assert sent(scene.tick(0)) == [("map", 0, 0)]
    assert sent(feed(scene, 1, "a")) == sent(feed(scene, 2, "a")) == [("odom", 8, 4)]
    assert sent(scene.tick(9 * SECOND)) == [("odom", 8, 0), ("odom", 0, 0)]


@given(st.floats(-7e6, 7e6), st.floats(-6, 2), st.floats(0, 3), st.floats(-4, 0), st.integers(3, 9))
def test_float32_outlines_enclose_the_polygon(offset, size, angle, thinness, sides):
    samples = turned(cloud("normal") * [1, 10**thinness], angle) * 10**size + offset
    (polygon,) = fit(samples, sides=sides, **PATIENT).polygons
    outline = shapely.make_valid(shapely.Polygon(rounded_outward(polygon)[0][:, :2]))
    assert outline.covers(polygon.to_shapely())


def test_the_density_grid_lies_where_the_samples_do():
    scene = Scene(NodeSettings.of(PATIENT))
    assert list(decoded(DensityEncoder, OccupancyGrid, scene.tick(0)).data) == [0]
    grid = decoded(DensityEncoder, OccupancyGrid, feed(scene, 1, "a"))
    values = np.reshape(grid.data, (grid.info.height, grid.info.width))
    corner = np.array([grid.info.origin.position.x, grid.info.origin.position.y])
    centres = (
        corner + (np.indices(values.shape)[::-1].reshape(2, -1).T + 0.5) * grid.info.resolution
    )
    assert (values.min(), values.max()) == (0, 100)
    np.testing.assert_allclose(
        np.average(centres, 0, values.ravel()), cloud().mean(axis=0), atol=0.3
    )


@pytest.mark.parametrize(
    ("frame", "fixed"),
    [("map", True), ("robot_2/odom", True), ("base_link", False), ("mapper_lidar", False)],
)
def test_viewers_and_nav2_place_a_set_where_it_was(frame, fixed):
    scene = Scene(NodeSettings.of(PATIENT))
    feed(scene, 10, "a", frame=frame)
    tick = scene.tick(14 * SECOND)
    markers = decoded(MarkerEncoder, MarkerArray, tick).markers
    polygon = decoded(ObstacleEncoder, PolygonInstanceStamped, tick)
    views = *markers, polygon, decoded(DensityEncoder, OccupancyGrid, tick)
    assert {each.header.stamp.sec for each in views} == {14 if fixed else 10}
    assert {each.frame_locked for each in markers} == {fixed}
