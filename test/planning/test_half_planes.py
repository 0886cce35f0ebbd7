import numpy as np
import pytest
import shapely
from checks import PATIENT, cloud
from hypothesis import given
from hypothesis import strategies as st

from prs_node import PrsError, fit, from_msg, separate
from prs_node.msg import ReachableSet, ReachableSetArray

coordinates = st.floats(-20, 90)


@given(coordinates, coordinates, st.floats(0, 5), st.integers(0, 5), st.sampled_from([3, 4, 9]))
def test_each_constraint_is_safe_and_leaves_the_most_room(x, y, radius, seed, sides):
    result = fit(cloud("two modes", seed=seed), sides=sides, max_polygons=2, **PATIENT)
    normals, offsets = separate(result, (x, y), radius)
    assert normals.shape == (len(result.polygons), 2)
    for polygon, normal, offset in zip(result.polygons, normals, offsets, strict=True):
        assert np.hypot(*normal) == pytest.approx(1)
        assert (polygon.vertices @ normal).min() == pytest.approx(offset + radius)
        distance = polygon.to_shapely().exterior.distance(shapely.Point(x, y))
        signed = -distance if polygon.contains((x, y)) else distance
        assert offset - normal @ (x, y) == pytest.approx(signed - radius, abs=1e-9)


def test_a_position_on_a_vertex_has_no_room():
    result = fit(cloud(), **PATIENT)
    for vertex in result.polygons[0].vertices:
        normals, offsets = separate(result, vertex)
        assert offsets - normals @ vertex == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("position", "radius", "cause"),
    [
        ((1, 2, 3), 0, "position"),
        ((np.nan, 0), 0, "position"),
        ("here", 0, "position"),
        ((0, 0), -1, "radius"),
    ],
)
def test_bad_arguments_are_named(position, radius, cause):
    with pytest.raises(PrsError, match=cause):
        separate(fit(cloud(), **PATIENT), position, radius)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (ReachableSetArray(), "each of"),
        (ReachableSet(), "no polygons"),
        (ReachableSet(status=9), "known"),
        (3, "not a int"),
    ],
)
def test_from_msg_refuses_what_is_no_set(message, cause):
    with pytest.raises(PrsError, match=cause):
        from_msg(message)
