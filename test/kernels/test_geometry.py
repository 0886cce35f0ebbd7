import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from prs_node.kernels.geometry import (
    bounding_rectangle,
    lower_scores,
    moved,
    outline,
    shape_area,
    union_area,
)
from prs_node.kernels.selection import ranked, select


@st.composite
def shapes(draw):
    """Closed shapes about the origin, often with rows that cut nothing off."""
    rng, count = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(3, 16))
    angles = (np.arange(count) + rng.uniform(-0.2, 0.2, count)) * 2 * np.pi / count
    return np.column_stack([np.cos(angles), np.sin(angles), *rng.uniform(0.5, 3, (2, count))])


def clipped(shape):
    region = shapely.box(-1e3, -1e3, 1e3, 1e3)
    for a, b, c, _ in shape:
        foot, along, back = np.array([a, b]) * c, np.array([-b, a]) * 1e4, np.array([a, b]) * 1e4
        region &= shapely.Polygon(
            [foot - along, foot + along, foot + along - back, foot - along - back]
        )
    return region


@given(shapes(), st.floats(-1, 2))
def test_area_equals_that_of_clipping(shape, amount):
    shape = moved(shape, amount, 0.0)
    assert shape_area(shape) == pytest.approx(clipped(shape).area, rel=1e-6, abs=1e-8)


@given(shapes())
def test_the_outline_keeps_exactly_the_rows_that_matter(shape):
    expected, vertices = clipped(shape), np.empty((len(shape), 2))
    count = outline(shape, vertices, 0.0)
    assert count == len(expected.simplify(1e-9).exterior.coords) - 1
    assert shapely.Polygon(vertices[:count]).hausdorff_distance(expected) < 1e-6


@given(shapes())
def test_the_bounding_rectangle_touches_the_shape(shape):
    left, bottom, right, top = clipped(shape).bounds
    offsets = bounding_rectangle(shape, 1.0, 0.0, 1.0)[:, 2]
    np.testing.assert_allclose(offsets, [right, top, -left, -bottom], atol=1e-6)


@given(shapes())
def test_scores_equal_their_definition(shape):
    points, scores = np.random.default_rng(0).normal(size=(2, 50)), np.full(50, np.inf)
    lower_scores(shape, 1.0, 2.0, *points, scores)
    expected = ((points.T - [1, 2]) @ shape[:, :2].T - shape[:, 2]) / shape[:, 3]
    np.testing.assert_allclose(scores, expected.max(axis=1), atol=1e-12)


@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(0, 4)), min_size=1), st.integers(1, 60))
def test_select_equals_sorting(pairs, target):
    values, weights = np.array(pairs, float).T.copy()
    order = np.argsort(values)
    position = min(np.searchsorted(np.cumsum(weights[order]), target), len(values) - 1)
    expected = values[order][position]
    assert select(values, weights, float(target)) == expected


@given(st.lists(st.integers(-5, 5), min_size=1), st.integers(1, 60))
def test_ranked_equals_sorting(values, rank):
    assert ranked(np.array(values, float), rank) == sorted(values)[min(rank, len(values)) - 1]


@given(st.integers(1, 20_000), st.sampled_from([1, 3, 10**9]), st.booleans())
def test_ranked_equals_sorting_on_many_values(rank, kinds, ordered):
    values = np.random.default_rng(rank).integers(kinds, size=20_000).astype(float)
    expected = np.sort(values)
    assert ranked(expected.copy() if ordered else values, rank) == expected[rank - 1]


@given(st.lists(shapes(), min_size=1, max_size=3), st.data())
def test_the_union_counts_overlaps_once(kinds, data):
    """Parts repeat, also all but exactly, and some are unused."""
    places = st.sampled_from([0.0, 1e-15, 1.0, 2.5, 20.0])
    part = st.tuples(st.sampled_from([*kinds, None]), places, places)
    parts = data.draw(st.lists(part, min_size=2, max_size=8))
    rows, vertices = np.zeros((len(parts), 16, 4)), np.zeros((len(parts), 16, 2))
    counts, regions = np.zeros(len(parts), np.int64), []
    for p, (kind, x, y) in enumerate(parts):
        if kind is not None:
            shape = rows[p, : len(kind)]
            shape[:] = kind
            shape[:, 2] += kind[:, :2] @ (x, y)
            regions.append(clipped(shape))
            counts[p] = outline(shape, vertices[p], 0.0)
    expected = shapely.union_all(regions, grid_size=1e-8).area
    assert union_area(rows, vertices, counts) == pytest.approx(expected, rel=1e-6)
