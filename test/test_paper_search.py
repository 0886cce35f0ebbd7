import itertools

import numpy as np
import pytest
from checks import cloud

from prs_node import PrsError, paper
from prs_node.cases import SHAPES


def grid_of(weights, coverage):
    points = np.indices(weights.shape).reshape(2, -1).T.astype(float)
    weights = weights.ravel() / weights.sum()
    return paper.GridSet(points, weights, weights > 0, coverage)


def random_grid(seed, size=4):
    rng = np.random.default_rng(seed)
    weights = rng.random((size, size)) ** 4 * (rng.random((size, size)) < 0.7)
    return grid_of(weights, rng.uniform(0.6, 0.99))


def brute_force(prs, sides):
    """Return the count and weight of the best closed polygon, from every choice of cuts.

    The points' order along a direction changes only where that is normal to two of them, so the
    directions just either side of those give every cut, at both ends of its range.
    """
    points = prs.points - prs.points[prs.weights.argmax()]
    x, y = (points[:, None] - points).reshape(-1, 2).T
    ties = np.unique(np.arctan2(x, -y).round(9))
    bits, cuts = 1 << np.arange(len(points)), {}
    for angle in np.concatenate([ties - 1e-5, ties + 1e-5]) % (2 * np.pi):
        reach = points @ [np.cos(angle), np.sin(angle)]
        for limit in reach[reach >= 0]:
            if prs.weights[reach <= limit].sum() >= prs.coverage:
                cuts.setdefault(bits[reach <= limit].sum(), []).append(angle)
    choices = np.array(list(itertools.combinations_with_replacement(cuts, sides)))
    masks, kinds = np.unique(np.bitwise_and.reduce(choices, axis=1), return_inverse=True)
    inside = masks[:, None] & bits > 0
    counts, weights = inside.sum(axis=1), inside @ prs.weights
    for kind in np.lexsort((-weights, counts)):
        for choice in choices[kinds == kind] if weights[kind] >= prs.coverage else ():
            angles = np.sort(np.stack(np.meshgrid(*map(cuts.get, choice)), axis=-1))
            gaps = np.diff(angles, append=angles[..., :1] + 2 * np.pi)
            if (gaps.max(axis=-1) < np.pi - 1e-7).any():
                return counts[kind], weights[kind]
    raise AssertionError("no polygon")


def weight_in(answer, prs, sides):
    """Check that the answer is a polygon of the published model, and return its weight."""
    polygon, inside = answer.polygon, answer.polygon.contains(prs.points)
    assert 3 <= len(polygon.vertices) <= sides
    assert polygon.to_shapely().convex_hull.area == pytest.approx(polygon.area)
    assert (polygon.A @ prs.points[prs.weights.argmax()] < polygon.b).all()
    assert inside.sum() == answer.points_inside
    assert prs.weights[inside].sum() >= prs.coverage - 1e-12
    return prs.weights[inside].sum()


@pytest.mark.parametrize("sides", [3, 4])
@pytest.mark.parametrize("seed", range(12))
def test_the_search_equals_brute_force(seed, sides):
    prs = random_grid(seed, size=8 - sides)
    answer = paper.optimal(prs, sides)
    count, weight = brute_force(prs, sides)
    assert (answer.points_inside, answer.gap, answer.backend) == (count, 0, "search")
    assert weight_in(answer, prs, sides) == pytest.approx(weight, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_equals_the_minlp_with_four_sides(seed):
    prs = random_grid(seed)
    theirs = paper.optimal(prs, 4, backend="gurobi", big_m=300, time_limit=300)
    assert (paper.optimal(prs, 4).points_inside, 0) == (theirs.points_inside, theirs.gap)


def test_the_heaviest_point_is_inside_though_it_costs_points():
    weights = np.zeros((7, 7))
    weights[6, 6], weights[0, :3] = 0.31, 0.23  # The three light points would do.
    prs = grid_of(weights, 0.68)
    answer = paper.optimal(prs, 4)
    weight_in(answer, prs, 4)
    assert answer.points_inside == 6  # The triangle (0, 1), (0, 2), (6, 6).


def test_the_polygon_is_closed_though_it_costs_points():
    x, y = np.indices((9, 9))
    prs = grid_of(1.0 * ((x < 8) & (y < 8) & (x + y < 12)), 0.999)  # Three edges that do not close.
    assert paper.optimal(prs, 3).points_inside > prs.inside.sum()
    assert paper.optimal(prs, 4).points_inside == prs.inside.sum()


@pytest.mark.parametrize("grid", [10, 20])
def test_the_papers_grids_are_proved_and_a_mirror_image_agrees(grid):
    prs = paper.reachable_set(cloud(), grid=grid)
    mirrored = prs._replace(points=prs.points[:, ::-1] * [0.1, 3] + [5e5, 4e6])
    answer, other = paper.optimal(prs, time_limit=300), paper.optimal(mirrored, time_limit=300)
    assert (answer.gap, other.gap) == (0, 0)
    assert weight_in(answer, prs, 4) == pytest.approx(weight_in(other, mirrored, 4), abs=1e-9)


def test_the_edges_are_drawn_in_to_the_points():
    weights = np.zeros((9, 9))
    weights[2:7, 3:6] = 1
    assert paper.optimal(grid_of(weights, 0.99)).polygon.area == pytest.approx(8, rel=1e-4)


@pytest.mark.parametrize(("sides", "seconds"), [(3, 0), (4, 0.05), (16, 0.05)])
def test_a_time_limit_leaves_a_polygon_and_a_gap(sides, seconds):
    prs = paper.reachable_set(cloud(), grid=60)
    answer = paper.optimal(prs, sides, time_limit=seconds)
    weight_in(answer, prs, sides)
    assert 0 < answer.gap < 1


def test_the_bound_of_a_search_cut_short_is_true(monkeypatch):
    prs = paper.reachable_set(cloud(), grid=10)
    fewest, bounds = paper.optimal(prs).points_inside, set()
    monkeypatch.setattr("prs_node.paper.search.time", clock := type("Clock", (), {}))
    for looks in (30, 200, 400, 600, 800):
        clock.monotonic = itertools.count().__next__
        answer = paper.optimal(prs, time_limit=looks)
        bounds.add(round(answer.points_inside * (1 - answer.gap)))
        assert max(bounds) <= fewest <= answer.points_inside
    assert len(bounds) > 2


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize(("grid", "sides", "coverage"), [(2, 3, 0.5), (3, 8, 0.9), (6, 16, 0.8)])
def test_edges_to_spare_leave_a_sound_polygon(name, grid, sides, coverage):
    prs = paper.reachable_set(SHAPES[name](1000, np.random.default_rng(3)), coverage, grid)
    weight_in(paper.optimal(prs, sides, time_limit=0.2), prs, sides)


@pytest.mark.parametrize("points", [1, 2, 3])
def test_a_few_points_still_give_a_polygon(points):
    answer = paper.heuristic(paper.reachable_set(cloud()), points=points)
    assert (answer.points_inside, answer.gap) == (points, 0)
    assert 0 < answer.polygon.area < np.inf


@pytest.mark.parametrize("weight", [np.nan, -0.1])
def test_a_bad_weight_is_refused(weight):
    prs = random_grid(0)
    prs.weights[3] = weight
    with pytest.raises(PrsError, match="weights"):
        paper.optimal(prs)
