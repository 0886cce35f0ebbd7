"""A polygon's ellipse, scores and their quantiles, each beside a plain way to get the same."""

import numpy as np
import pytest
import shapely
from hypothesis import assume, given
from hypothesis import strategies as st

from prs_node.kernels.levels import (
    ellipse_scores,
    levels_from_scores,
    polygon_ellipse,
    write_ellipse,
)
from prs_node.records.set_arrays import LEVELS, PART

SHARES = np.array(LEVELS)
seeds = st.integers(0, 2**32)


def polygon(seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(rng.integers(3, 12), 2)) @ rng.normal(size=(2, 2))
    hull = shapely.geometry.polygon.orient(shapely.MultiPoint(points).convex_hull)
    assume(hull.area > 0.005 * hull.length**2)
    return hull, np.array(hull.exterior.coords[:-1])


def matrix(xx, xy, yy):
    return np.array([[xx, xy], [xy, yy]], float)


def levels_of(scores, weights=()):
    levels = np.empty(len(LEVELS), np.float32)
    levels_from_scores(np.asarray(scores, float), np.asarray(weights, float), levels)
    return levels


@given(seeds)
def test_the_ellipse_has_the_polygons_centroid_area_and_shape(seed):
    hull, vertices = polygon(seed)
    x, y, *spread = polygon_ellipse(vertices + 5e6)
    np.testing.assert_allclose((x - 5e6, y - 5e6), hull.centroid.coords[0], atol=1e-6)
    assert np.pi * np.sqrt(np.linalg.det(matrix(*spread))) == pytest.approx(hull.area, rel=1e-5)
    inside = np.random.default_rng(0).uniform(vertices.min(0), vertices.max(0), (20_000, 2))
    inside = inside[shapely.contains_xy(hull, *inside.T)]
    low, high = np.sort(np.linalg.eigvals(np.linalg.solve(matrix(*spread), np.cov(inside.T))).real)
    assert high / low < 1 + 10 / np.sqrt(len(inside))


@given(seeds)
def test_a_score_scales_the_ellipse_onto_its_point_even_from_a_corner(seed):
    vertices, part = polygon(seed)[1], np.zeros(1, PART)[0]
    write_ellipse(vertices, 7e5, 5e6, *vertices[0], part)
    points, scores = np.random.default_rng(seed).normal((7e5, 5e6), 3, (50, 2)), np.empty(50)
    ellipse_scores(part, *points.T.copy(), scores)
    rim = (points - part["centre"]) / scores[:, None] - part["skew"]
    lengths = (rim @ np.linalg.inv(matrix(*part["spread"])) * rim).sum(axis=1)
    assert (scores > 0).all()
    np.testing.assert_allclose(lengths, 1, rtol=1e-6)


def test_a_sliver_keeps_a_spread_that_float32_can_invert():
    part = np.zeros(1, PART)[0]
    write_ellipse(
        np.array([[0, 0], [3, 4], [3 - 1e-9, 4 + 1e-9], [-1e-9, 1e-9]]), 0, 0, 1.5, 2, part
    )
    assert np.linalg.eigvalsh(matrix(*part["spread"]))[0] > 0


@given(seeds, st.sampled_from([0.1, 1.0, 1e3]), st.booleans())
def test_levels_are_the_conformal_quantiles(seed, scale, weighted):
    rng = np.random.default_rng(seed)
    scores = np.sort(scale * rng.rayleigh(size=9000))
    weights = rng.random(9000) if weighted else np.ones(9000)
    size = weights.sum() ** 2 / (weights**2).sum()
    places = np.searchsorted(weights.cumsum(), SHARES * (1 + 1 / size) * weights.sum() - 1e-6)
    order = rng.permutation(9000)
    found = levels_of(scores[order], weights[order] if weighted else ())
    np.testing.assert_allclose(found, scores[places], rtol=2e-3)


@pytest.mark.parametrize("count", [5, 30, 200])
def test_few_scores_are_continued_by_a_tail_that_is_no_lighter_than_a_normal_one(count):
    rng = np.random.default_rng(count)
    levels = np.array([levels_of(rng.rayleigh(size=count)) for _ in range(400)], float)
    missed = np.exp(-(levels**2) / 2).mean(axis=0)
    assert (missed < 1.5 * (1 - SHARES)).all()
    assert (levels[:, -1] > 1.25 * levels[:, -2]).all()


@pytest.mark.parametrize("scores", [[0.0], [2.0] * 5000, [np.nan, 1, np.inf], [1e300] * 9])
def test_levels_are_always_finite_positive_and_ascending(scores):
    levels = levels_of(scores)
    assert np.isfinite(levels).all()
    assert (np.diff(levels, prepend=0) > 0).all()
