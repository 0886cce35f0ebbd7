"""The kernels, against plain numpy."""

import numpy as np
import pytest

from prs_node.forecast.model import mean_and_scale
from prs_node.forecast.model.flow_map import Departures, FlowMap
from prs_node.forecast.model.residuals import RESIDUAL, WIDTH, Residuals
from prs_node.tracking.motion import MOTION, describe, positions_at
from prs_node.tracking.nearest import nearest
from prs_node.tracking.neighbours import interactions_of
from prs_node.tracking.units import Units

RANDOM = np.random.default_rng()


@pytest.fixture(autouse=True)
def _seeded():
    RANDOM.bit_generator.state = np.random.PCG64(0).state


def points(*shape):
    return RANDOM.normal(size=(*shape, 2)) @ [1, 1j]


def test_a_ring_of_positions_is_interpolated_and_described():
    times, places = np.cumsum(RANDOM.uniform(0.03, 0.1, 130)), points(130)
    ring = np.roll(times[-96:], 130)[None], np.roll(places[-96:], 130)[None], np.array([130])
    when = np.linspace(times[0], times[-1] + 1, 200)
    expected = np.interp(when, times[-96:], places[-96:], np.nan, np.nan)
    np.testing.assert_allclose(positions_at(*ring, np.zeros(200, np.int64), when), expected)
    motion = np.zeros(1, MOTION)
    describe(*ring, np.zeros(1, np.int64), times[-3], np.array([0.4]), motion)
    knots = np.interp(times[-3] - 0.4 * np.arange(6), times, places)
    np.testing.assert_allclose(motion["velocities"][0], -np.diff(knots) / 0.4, atol=1e-3)
    recent = (times <= times[-3]) & (times >= times[-3] - 0.84)
    np.testing.assert_allclose(
        motion["long_velocity"], np.polyfit(times[recent], places[recent], 1)[0]
    )


def test_the_nearest_targets_are_found():
    ours, targets = points(50), points(70)
    found, distances = nearest(ours, targets)
    apart = np.abs(ours[:, None] - targets)
    np.testing.assert_array_equal(found, apart.argsort(axis=1)[:, :4])
    np.testing.assert_allclose(distances, np.sort(apart, axis=1)[:, :4])


def test_the_regression_finds_a_blend_and_a_scale_despite_wild_outcomes():
    residuals, coefficients = np.zeros(4000, RESIDUAL), np.zeros(1, mean_and_scale.COEFFICIENTS)
    residuals["mean_features"], residuals["unit"] = points(*residuals["mean_features"].shape), 1
    residuals["scale_features"] = RANDOM.normal(size=residuals["scale_features"].shape)
    noise = 0.5 * np.exp(0.5 * residuals["scale_features"][:, 1]) * points(4000)
    residuals["error"] = 0.7 * residuals["mean_features"][:, 2] + noise
    residuals["error"][::100] = 1e6
    for _ in range(2):
        mean_and_scale.fit_mean_and_scale(coefficients, residuals[None], 1.0, warm=False)
    for name, column, value in (("weights", 2, 0.7), ("slopes", 1, 0.5)):
        expected = np.zeros_like(coefficients[name])
        expected[..., column] = value
        np.testing.assert_allclose(coefficients[name], expected, atol=0.06)


@pytest.mark.parametrize("new", [False, True])
def test_a_place_remembers_where_tracks_turned_and_where_newcomers_went(new):
    flow_map, units, starts = FlowMap(), Units(3.2, 2), np.full(100, 5 + 5j)
    seen = Departures(
        starts, np.full(100, 0j if new else 1 + 0j), np.full(100, new), np.full(100, 2.0)
    )
    flow_map.learn(seen, starts + 2j, units)
    velocities = np.array([1, -1, 1, 0], complex)
    asked = Departures(
        np.array([5 + 5j, 5 + 5j, 50, 5 + 5j]), velocities, velocities == 0, np.full(4, 2.0)
    )
    expected = [0, 0, 0, 1j] if new else [-1 + 1j, 0, 0, 0]
    np.testing.assert_allclose(flow_map.recall(asked, units)[0], expected, atol=0.15)


def test_companions_pull_and_oncomers_push():
    pulls, pushes, _ = interactions_of(
        np.array([0, 0.5j, 3 - 0.3j]), np.array([1, 1.2, -1], complex)
    )
    assert pulls[0].real > 0.05 > -0.05 > pulls[1].real
    assert pushes[0].imag > 0 > pushes[2].imag


def test_a_ring_keeps_the_newest_lessons_in_order():
    ring, rows = Residuals(), RANDOM.random((500, WIDTH), np.float32)
    for start, end in zip([0, 3, 50, 51, 300, 380], [3, 50, 51, 300, 380, 500], strict=True):
        ring.add(rows[start:end], 130)
        np.testing.assert_array_equal(ring.in_order(), rows[:end][-130:])
