import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from prs_node.core.solvers.minlp.sampling import spread_points
from prs_node.core.solvers.objective import inflated_area
from prs_node.core.solvers.rays import missed_mass, tail_table
from prs_node.paper.sampling import sample_points

CELLS = np.moveaxis(np.indices((64, 64)), 0, -1) - 31.5
MASS = np.exp(-((CELLS / [9, 6]) ** 2).sum(axis=-1) / 2).astype(np.float32)
MASS /= MASS.sum()


def edges_of(seed):
    rng = np.random.default_rng(seed)
    angles = (np.arange(5) + rng.uniform(-0.1, 0.1, 5) + rng.random()) * 2 * np.pi / 5
    return np.column_stack([np.cos(angles), np.sin(angles)]) / rng.uniform(11, 14, (5, 1))


def assert_gradient(function, edges):
    gradient = np.empty_like(edges)
    function(edges, gradient)
    for index in np.ndindex(edges.shape):
        step, spare = np.zeros_like(edges), np.empty_like(edges)
        step[index] = 1e-4
        slope = (function(edges + step, spare) - function(edges - step, spare)) / 2e-4
        assert slope == pytest.approx(gradient[index], abs=0.01 * np.abs(gradient).max())


@pytest.mark.parametrize("seed", range(8))
def test_missed_mass_equals_counting_samples(seed):
    edges, table = edges_of(seed), tail_table(MASS, 0.0, 0.0)
    samples = np.random.default_rng(0).normal(size=(400_000, 2)) * [9, 6]
    expected = (samples @ edges.T > 1).any(axis=1).mean()
    assert missed_mass(edges, table, edges.copy()) == pytest.approx(expected, rel=0.03)
    assert_gradient(lambda at, gradient: missed_mass(at, table, gradient), edges)


@given(st.integers(0, 1000), st.sampled_from([0.0, 3.0]))
def test_the_area_equals_shapelys(seed, margin):
    edges, goal = edges_of(seed), (0.1, margin, margin)
    corners = [np.linalg.solve(edges[[k - 1, k]], [1, 1]) for k in range(5)]
    expected = shapely.Polygon(corners).buffer(margin, join_style="mitre").area
    assert inflated_area(edges, goal, edges.copy()) == pytest.approx(expected)
    assert_gradient(lambda at, gradient: inflated_area(at, goal, gradient), edges)


@pytest.mark.parametrize("order", [[0, 1, 2], [4, 3, 2, 1, 0], [0, 2, 4, 1, 3]])
def test_an_open_or_twisted_polygon_has_no_area(order):
    edges = edges_of(0)[order]
    assert inflated_area(edges, (0.1, 0.0, 0.0), edges.copy()) == np.inf


def test_points_are_drawn_by_weight():
    rng, weights = np.random.default_rng(0), np.array([0.6, 0.3, 0.1, 0.0])
    firsts = [sample_points(weights, 1, rng)[0][0] for _ in range(4000)]
    np.testing.assert_allclose(np.bincount(firsts, minlength=4) / 4000, weights, atol=0.025)
    chosen, spread = sample_points(weights, 2, rng)
    assert spread.sum() == pytest.approx(1)
    assert np.ptp(spread - weights[chosen]) == pytest.approx(0)


@pytest.mark.parametrize("seed", range(5))
def test_spread_points_give_each_tail_its_share(seed):
    cells, shares = spread_points(MASS, 70, np.random.default_rng(seed))
    assert shares.sum() == pytest.approx(1)
    for normal in np.array([[1 / 9, 0], [-1 / 9, 0], [0, 1 / 6], [0, -1 / 6]]):
        tail = CELLS @ normal > 1.25
        assert shares[tail.ravel()[cells]].sum() == pytest.approx(MASS[tail].sum(), abs=0.04)


def test_spread_points_leave_out_cells_without_mass():
    mass = np.full((8, 8), -1e-9, np.float32)
    mass[2, 3], mass[5, 1] = 0.75, 0.25
    cells, shares = spread_points(mass, 20, np.random.default_rng(0))
    assert (cells.tolist(), shares.tolist()) == ([19, 41], [0.75, 0.25])
