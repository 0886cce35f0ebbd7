import itertools

import numpy as np
import pytest
from checks import cloud

from prs_node import PrsError, paper


def fewest_points_in_a_triangle(prs):
    """Try every way that three lines around the heaviest point can cut the grid."""
    points = (prs.points - prs.points[prs.weights.argmax()]) / np.ptp(prs.points, axis=0)
    cuts = {}
    for step in range(48):
        angle = (step + 0.5) * np.pi / 24
        reach = points @ [np.cos(angle), np.sin(angle)]
        cuts[step] = np.array([reach <= limit for limit in reach[reach >= 0]])
    fewest = len(points)
    for i, j, k in itertools.combinations(cuts, 3):
        if max(j - i, k - j, 48 + i - k) < 24:
            inside = cuts[i][:, None, None] & cuts[j][:, None] & cuts[k]
            fewest = inside[inside @ prs.weights >= prs.coverage].sum(axis=-1).min(initial=fewest)
    return fewest


@pytest.mark.parametrize("backend", ["scip", "gurobi", "search"])
@pytest.mark.parametrize(("name", "coverage"), [("fan", 0.9), ("two modes", 0.8), ("skewed", 0.95)])
def test_the_optimum_equals_brute_force(name, coverage, backend):
    prs = paper.reachable_set(cloud(name), coverage, grid=4)
    answer = paper.optimal(prs, 3, backend=backend, big_m=300, time_limit=300)
    assert (answer.points_inside, answer.gap) == (fewest_points_in_a_triangle(prs), 0)
    inside = (prs.points @ answer.polygon.A.T <= answer.polygon.b + 1e-4).all(axis=1)
    assert inside.sum() == answer.points_inside
    assert prs.weights[inside].sum() >= coverage


def test_algorithm_1_and_the_box_hold_the_coverage():
    prs = paper.reachable_set(cloud())
    assert 0.899 <= prs.weights[prs.inside].sum() < 0.92
    assert prs.weights[prs.inside].min() > prs.weights[~prs.inside].max()
    np.testing.assert_allclose(paper.box(prs).vertices.min(0), prs.points[prs.inside].min(0))


def test_the_heuristic_gives_a_convex_polygon_around_most_of_its_points():
    answer = paper.heuristic(paper.reachable_set(cloud("normal")), points=20)
    outline = answer.polygon.to_shapely()
    assert outline.convex_hull.area == pytest.approx(answer.polygon.area)
    assert answer.points_inside >= 17


def test_a_flat_cloud_is_refused():
    with pytest.raises(PrsError, match="spread"):
        paper.reachable_set([[0, 0], [1, 0]])
