"""Discs, outlines, prisms and unknown headings: the footprint holds the object."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from object_lists import LIST, decoded, decoder, made_up, posed, serialized, xyz
from scipy.spatial.transform import Rotation

from benchmarks.foreign_types import LAYOUTS, store_of
from prs_node.errors import InputError
from prs_node.formats.messages.decode import decode
from prs_node.formats.messages.tracks import TRACK_ARRAY, encode_tracks
from prs_node.scene.frames import RigidTransform, transformed

POINT, POSE, POLYGON = (f"geometry_msgs/{name}" for name in ("Point", "Pose", "Polygon"))
OUTLINED = made_up(f"{POLYGON} polygon; float64 radius")
PLACED = made_up(f"{POSE} pose; {POINT}[] hull")
ROUND = made_up(f"{POINT} center; float64 radius; float64 true_radius")


def holds(objects, index, points):
    """Return whether a footprint holds points, as the forecaster takes it."""
    yaw, length, width = objects.footprints()[index]
    offsets = (np.asarray(points)[:, :2] - objects.positions[index, :2]) @ [1, 1j]
    if np.isnan(yaw):
        return abs(offsets).max() <= np.hypot(length, width) / 2 + 1e-4
    own = offsets * np.exp(-1j * yaw)
    return max(abs(own.real).max() - length / 2, abs(own.imag).max() - width / 2) <= 1e-4


def radius_of(objects, index=0):
    yaw, length, width = objects.footprints()[index]
    assert np.isnan(yaw)
    return np.hypot(length, width) / 2


def once(store, members):
    return decoder(store).decode(serialized(store, LIST, members)[0][0])


def test_a_radius_is_found_or_given():
    members = [{"center": xyz(1, 2), "radius": 0.7, "true_radius": 0.4}]
    assert radius_of(decoded(LIST, members, store=ROUND).objects) == pytest.approx(0.7)
    chosen = decoded(LIST, members, store=ROUND, fields="radius=true_radius").objects
    assert radius_of(chosen) == pytest.approx(0.4)
    assert not decoded(LIST, members, store=ROUND, fields="radius=").objects.sizes.any()


def test_a_footprint_holds_both_a_box_and_a_disc():
    store = made_up(f"{POSE} pose; geometry_msgs/Vector3 size; float32 radius")
    found = decoded(LIST, [{"size": xyz(4, 1), "radius": 1}], store=store).objects
    assert found.footprints().tolist() == [[0, 4, 2]]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from(["alone", "absolute", "relative", "disc"]))
def test_every_point_is_held_through_any_transform(seed, kind):
    rng = np.random.default_rng(seed)
    shapes = [rng.normal(size=(rng.integers(1, 9), 3)) * rng.uniform(0, 3, 3) for _ in range(3)]
    places, yaws = rng.normal(size=(3, 3)) * rng.choice([0.3, 30]), rng.uniform(-3, 3, 3)
    if kind == "disc":
        circle = np.linspace(0, 7, 50)
        shapes = [np.column_stack([np.cos(circle), np.sin(circle), 0 * circle])] * 3
    else:
        shapes = [each - each.mean(axis=0) for each in shapes]
    true = [
        Rotation.from_euler("z", yaw).apply(shape) + place
        for shape, place, yaw in zip(shapes, places, yaws, strict=True)
    ]
    sent = [[xyz(*point) for point in each] for each in (shapes if kind == "relative" else true)]
    if kind == "disc":
        message = once(ROUND, [{"center": xyz(*place), "radius": 1} for place in places])
    elif kind == "alone":
        message = once(OUTLINED, [{"polygon.points": each} for each in sent])
    else:
        poses = [posed(*place, yaw) for place, yaw in zip(places, yaws, strict=True)]
        message = once(PLACED, [{"pose": a, "hull": b} for a, b in zip(poses, sent, strict=True)])
    turn = Rotation.from_quat(rng.normal(size=4))
    moved = transformed(message, RigidTransform((1, 2, 3), tuple(turn.as_quat())), "map")
    for index, points in enumerate(true):
        assert holds(message.objects, index, points)
        assert holds(moved.objects, index, turn.apply(points) + np.array([1, 2, 3]))


def test_outlines_get_tight_footprints():
    wall = [xyz(10, 10), xyz(13, 14)]
    closed = [xyz(0, 5), xyz(4, 5), xyz(4, 7), xyz(0, 7), xyz(0, 5)]
    ring = [xyz(np.cos(angle), np.sin(angle)) for angle in np.arange(16) * np.pi / 8]
    members = [{"polygon.points": each} for each in (wall, closed, ring, [])]
    members += [{"polygon.points": each, "radius": 0.5} for each in ([xyz(3, 3)], wall)]
    message = decoded(LIST, members, store=OUTLINED)
    found = message.objects
    assert [error.reason for error in message.refused] == ["bad position"]
    assert_allclose(found.positions[:4, :2], [[11.5, 12], [2, 6], [0, 0], [3, 3]], atol=1e-6)
    assert_allclose(found.footprints()[[0, 1, 4], 1:], [[5, 0], [4, 2], [6, 1]], atol=1e-6)
    assert_allclose([radius_of(found, 2), radius_of(found, 3)], [1, 0.5], atol=1e-6)


def test_an_outline_beside_a_position_is_tight_in_either_frame():
    corners = np.array([(-2, -1), (2, -1), (2, 1), (-2, 1)])
    hulls = corners, corners[:, ::-1] + [20, 30]
    members = [{"pose": posed(20, 30, 0, np.pi / 2), "hull": [xyz(*p) for p in h]} for h in hulls]
    found = decoded(LIST, members, store=PLACED).objects
    assert_allclose(found.footprints()[:, 1:], [[4, 2]] * 2, atol=1e-9)


def test_an_outline_is_taken_unasked_only_where_it_is_the_one_shape():
    sized = made_up(f"{POSE} pose; geometry_msgs/Vector3 size; {POLYGON} hull")
    assert "outline" not in decoder(sized).takes
    member = {"pose": posed(9, 9), "size": xyz(4, 1), "hull.points": [xyz(9, 8), xyz(9, 10)]}
    found = decoded(LIST, [member], store=sized, fields="outline=hull").objects
    assert holds(found, 0, [(7, 9.5), (11, 8.5), (9, 8), (9, 10)])
    with pytest.raises(InputError, match="outline=inner or outline=outer"):
        decoder(made_up(f"{POLYGON} inner; {POLYGON} outer"))
    with pytest.raises(InputError, match="outline=pose is no polygon"):
        decoder(sized, fields="outline=pose")


@pytest.mark.parametrize("name", ["TrackedObjects", "DetectedObjects"])
def test_a_box_whose_orientation_is_unavailable_may_point_anywhere(name):
    car = {"shape.dimensions": xyz(4, 3, 1)}
    members = [car | {"kinematics.orientation_availability": state} for state in range(3)]
    for fields in ("", "size=shape.dimensions"):
        found = decoded(f"autoware_perception_msgs/msg/{name}", members, fields=fields).objects
        assert radius_of(found) == pytest.approx(2.5)
        assert found.footprints()[1:].tolist() == [[0, 4, 3]] * 2


def test_a_track_whose_yaw_is_nan_may_point_anywhere():
    data = encode_tracks(1, "map", ["a"], np.ones((1, 2)), footprints=np.array([[np.nan, 4, 3]]))
    assert radius_of(decode(TRACK_ARRAY, data).objects) == pytest.approx(2.5)


def test_a_prism_has_its_base_and_its_height():
    base = [xyz(1, 0), xyz(-0.5, 0.25), xyz(-0.5, -0.25)]
    members = [{"shape": {"type": 5, "dimensions": [7], "polygon.points": base}}]
    for fields in ("", "size=shape.dimensions"):  # Repeating a preset's path keeps its rule.
        found = decoded("derived_object_msgs/msg/ObjectArray", members, fields=fields).objects
        assert found.sizes.tolist() == [[2, 0.5, 7]]


@pytest.mark.parametrize(
    ("states", "tracking", "kept"),
    [([1, 0, 2], True, "02"), ([0], True, ""), ([0, 1], False, "1"), ([0, 0], False, "01")],
)
def test_zed_objects_that_are_not_valid_are_left_out_while_it_tracks(states, tracking, kept):
    layouts = LAYOUTS | {"zed_msgs/Object": LAYOUTS["zed_msgs/Object"] + ";bool tracking_available"}
    members = [
        {"label_id": number, "tracking_state": state, "tracking_available": tracking}
        for number, state in enumerate(states)
    ]
    found = decoded("zed_msgs/msg/ObjectsStamped", members, store=store_of(layouts)).objects
    assert found.ids == list(kept)
