"""Clearance and the polygons' constraints, against shapely and `separate`."""

import numpy as np
import pytest
import shapely
from checks import cloud
from forecasting import fed, walkers
from hypothesis import given
from hypothesis import strategies as st
from packing import EPOCH, nested, packed, tick_of_forecaster, tick_of_samples

from prs_node import Forecaster, Obstacles, separate

UTM = np.array([6.5e5, 6.4e6])


def _signed(polygon, points):
    inside = shapely.contains_xy(polygon, *points.T)
    return shapely.distance(polygon.exterior, shapely.points(points)) * np.where(inside, -1, 1)


@pytest.mark.parametrize("route", ["forecaster", packed, nested])
def test_at_the_steps_the_rows_are_those_of_separate(route):
    crowd = walkers(12)
    crowd.time = EPOCH
    forecaster, path = fed(crowd, 16, margin=0.2, sides=5), np.array([[1.0, 2], [-3, 0.5]])
    obstacles = forecaster.obstacles()
    if route != "forecaster":
        obstacles = Obstacles.from_msg(route(tick_of_forecaster(forecaster)))
    normals, offsets = obstacles.constraints(path, crowd.time + np.array([1.0, 2.0]), 0.3)
    assert obstacles.track_ids == obstacles.row_ids == forecaster.track_ids
    for n, name in enumerate(obstacles.track_ids):
        for t, result in enumerate(forecaster.predict(name)):
            expected = np.append(*separate(result, path[t], 0.3))
            np.testing.assert_allclose(np.append(normals[t, n], offsets[t, n]), expected, atol=1e-9)


@given(st.integers(0, 2**32), st.integers(3, 8), st.floats(0.01, 0.99), st.sampled_from([0, 1]))
def test_between_steps_the_set_is_the_minkowski_blend(seed, sides, share, far):
    random = np.random.default_rng(seed)
    clouds = {
        ("a", k): cloud("skewed", 200, seed + k) @ random.normal(size=(2, 2)) + far * UTM + 3 * k
        for k in (0, 1)
    }
    tick, points = tick_of_samples(clouds, sides=sides), random.normal(0, 5, (30, 2))
    first, second = (each.polygons[0].vertices - far * UTM for each in tick.results())
    blend = shapely.MultiPoint(((1 - share) * first[:, None] + share * second).reshape(-1, 2))
    obstacles, expected = Obstacles.from_msg(packed(tick)), _signed(blend.convex_hull, points) - 0.3
    points, times = points + far * UTM, np.full(30, EPOCH + share)
    np.testing.assert_allclose(obstacles.clearance(points, times, 0.3), expected, atol=1e-5)
    normals, offsets = obstacles.constraints(points, times, 0.3)
    np.testing.assert_allclose(offsets[:, 0] - (normals[:, 0] * points).sum(1), expected, atol=1e-5)


def test_clearance_is_to_the_nearest_of_all_sets_for_any_shape_of_points():
    forecaster, points = fed(walkers(), 16), np.random.default_rng(0).normal(0, 9, (4, 25, 1, 2))
    each = [
        _signed(sets[1].to_shapely(), points.reshape(-1, 2))
        for sets in forecaster.predict_all().values()
    ]
    found = forecaster.obstacles().clearance(points, [18.0])
    np.testing.assert_allclose(found, np.min(each, axis=0).reshape(4, 25, 1), atol=1e-9)


def test_a_union_has_a_row_for_each_part_at_every_time():
    clouds = {
        ("a", 0): cloud("normal"),
        ("a", 1): cloud("two modes") * 2,
        ("b", 1): cloud("normal") - 99,
    }
    tick = tick_of_samples(clouds, max_polygons=2)
    obstacles, times = Obstacles.from_msg(packed(tick)), EPOCH + np.array([0, 0.5, 1, 3])
    normals, offsets = obstacles.constraints(np.full((4, 2), -40.0), times)
    assert (obstacles.row_ids, normals.shape, offsets.shape) == (["a", "a", "b"], (4, 3, 2), (4, 3))
    np.testing.assert_allclose(
        normals[2, :2], separate(tick.results()[1], (-40, -40))[0], atol=1e-9
    )
    assert obstacles.clearance([[50, 40]], times[1:2]) < 0  # Halfway to the far mode.


def test_past_the_last_step_the_uncertainty_grows_and_the_footprint_does_not():
    forecaster, random = Forecaster(horizon=1.0), np.random.default_rng(0)
    for tick in range(150):
        seen = random.normal(0, 0.01, (1, 2))
        forecaster.observe(0.4 * tick, ["bus"], seen, sizes=[[12, 2.5]], yaws=[0])
    found = forecaster.obstacles().clearance([[10, 0]] * 3, 59.6 + np.array([1, 2, 4]))
    assert 4 > found[0] > found[1] > found[2] > 3.5


def test_without_tracks_all_is_clear_and_later_calls_change_nothing():
    forecaster, path = Forecaster(), np.zeros((3, 2))
    obstacles = forecaster.obstacles()
    forecaster.observe(0.0, ["a"], [[0, 0]])
    assert obstacles.track_ids == []
    assert obstacles.clearance(path, [0, 1, 2]).tolist() == [np.inf] * 3
    assert obstacles.risk(path, [0, 1, 2], 1.0).tolist() == [0] * 3
    assert [each.shape for each in obstacles.constraints(path, [0, 1, 2])] == [(3, 0, 2), (3, 0)]
    assert forecaster.obstacles().risk(np.zeros((0, 3, 2)), [0, 1, 2]).shape == (0, 3)
