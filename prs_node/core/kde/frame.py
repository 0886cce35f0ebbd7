"""Where a grid lies: along the principal axes of the bulk of the samples.

A frame is a row of FRAME_SIZE numbers. (X, Y) is the grid's middle in the world, (COS, SIN) its
first axis u, CELL_U and CELL_V the size of a cell, and SPREAD_U and SPREAD_V the deviations of
the bulk, and SLACK what gives a set of identical samples some extent, all in metres. A kernel that
is round in units of the spreads has the paper's full bandwidth matrix, and is still separable on
this grid.
"""

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.kernels.compiled import compiled, lean
from prs_node.kernels.selection import ranked, select

X, Y, COS, SIN, CELL_U, CELL_V, SPREAD_U, SPREAD_V, SLACK = range(9)
FRAME_SIZE = 9

RIM = 1 / 8
"""Share of the grid, on each side, that starts empty: the zero padding of the convolution."""

_REACH = 1.8  # The grid takes in samples up to this many times the radius of the bulk.
_THINNEST = 1e-6  # Least ratio of the spreads, for collinear samples.
_POINT_SPREAD = 1e-6  # Metres, for identical samples.


@compiled
def _quantile(values: Floats, weights: Floats, share: float, equal: bool) -> float:
    if equal:
        return ranked(values.copy(), math.ceil(share * len(values)))
    return select(values.copy(), weights.copy(), share * weights.sum())


@lean
def _principal_axes(
    dx: Floats, dy: Floats, weights: Floats, distances: Floats, radius: float
) -> tuple[float, float, float, float, float, float]:
    """Return mean, first axis and deviations of the samples whose distance is within `radius`."""
    total = mx = my = 0.0
    for i in range(len(dx)):
        weight = weights[i] * (distances[i] <= radius)
        total += weight
        mx += weight * dx[i]
        my += weight * dy[i]
    mx, my = mx / total, my / total
    xx = xy = yy = 0.0
    for i in range(len(dx)):
        weight = weights[i] * (distances[i] <= radius)
        xx += weight * (dx[i] - mx) * (dx[i] - mx)
        xy += weight * (dx[i] - mx) * (dy[i] - my)
        yy += weight * (dy[i] - my) * (dy[i] - my)
    angle = math.atan2(2 * xy, xx - yy) / 2
    middle, half_gap = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    major, minor = (middle + half_gap) / total, max(middle - half_gap, 0.0) / total
    return mx, my, math.cos(angle), math.sin(angle), math.sqrt(major), math.sqrt(minor)


@compiled
def _thinned(xs: Floats, ys: Floats, weights: Floats, enough: int) -> Floats:
    """Return about `enough` samples as rows x, y, weight, with the largest weight 1."""
    heaviest = lightest = weights[0]
    for weight in weights:
        heaviest, lightest = max(heaviest, weight), min(lightest, weight)
    stride = max(1, len(xs) // enough) if heaviest == lightest else 1
    rows = np.empty((3, (len(xs) + stride - 1) // stride))
    for i in range(rows.shape[1]):
        rows[0, i], rows[1, i] = xs[i * stride], ys[i * stride]
        rows[2, i] = weights[i * stride] / heaviest
    return rows


@compiled
def lay_frame(
    xs: Floats,
    ys: Floats,
    weights: Floats,
    coverage: float,
    size: int,
    bandwidth: float,
    margin: float,
    frame: Floats,
) -> None:
    """Write the frame of a grid of `size` cells per axis that holds the share `coverage`.

    The bulk is found by trimming, first about the median and then in its own metric, so samples
    that the set may miss cannot stretch the grid.
    """
    bulk = max(0.6, coverage + 0.1 * (1 - coverage))
    rows = _thinned(xs, ys, weights, int(min(1e9, max(1000, 50 / (1 - bulk)))))
    dx, dy, weights = rows[0], rows[1], rows[2]
    equal = weights.min() == 1
    x0, y0 = _quantile(dx, weights, 0.5, equal), _quantile(dy, weights, 0.5, equal)
    distances = np.empty(len(dx))
    for i in range(len(dx)):
        dx[i] -= x0
        dy[i] -= y0
        distances[i] = dx[i] * dx[i] + dy[i] * dy[i]
    floor = max(1e-13 * (abs(x0) + abs(y0)), 0.05 * margin, 0.5 * bandwidth)
    mx = my = cos = sin = major = minor = 0.0
    for widen in (1.0, 1.0, _REACH**2):
        radius = widen * _quantile(distances, weights, bulk, equal)
        if widen > 1:
            radius = max(radius, 1.0)
        mx, my, cos, sin, major, minor = _principal_axes(dx, dy, weights, distances, radius)
        frame[SLACK] = 0.0 if major > 1e-50 else _POINT_SPREAD
        major = max(major, frame[SLACK], floor)
        minor = max(minor, frame[SLACK], floor, _THINNEST * major)
        if widen > 1:
            break
        ux, uy, vx, vy = cos / major, sin / major, -sin / minor, cos / minor
        for i in range(len(dx)):
            u = (dx[i] - mx) * ux + (dy[i] - my) * uy
            v = (dx[i] - mx) * vx + (dy[i] - my) * vy
            distances[i] = min(u * u + v * v, 1e300)

    low_u, high_u, low_v, high_v = -major, major, -minor, minor
    for i in range(len(dx)):
        if distances[i] <= radius and weights[i] > 0:
            u = (dx[i] - mx) * cos + (dy[i] - my) * sin
            v = (dy[i] - my) * cos - (dx[i] - mx) * sin
            low_u, high_u = min(low_u, u), max(high_u, u)
            low_v, high_v = min(low_v, v), max(high_v, v)
    u, v = (low_u + high_u) / 2, (low_v + high_v) / 2
    frame[X], frame[Y] = x0 + (mx + u * cos - v * sin), y0 + (my + u * sin + v * cos)
    frame[COS], frame[SIN], frame[SPREAD_U], frame[SPREAD_V] = cos, sin, major, minor
    for column, span in ((CELL_U, high_u - low_u), (CELL_V, high_v - low_v)):
        frame[column] = max(span / (1 - 2 * RIM), span + 8 * bandwidth) / (size - 1)


@lean
def to_shape(edges: Floats, frame: Floats, u0: float, v0: float, shape: Floats) -> None:
    """Write the polygon `edges @ (u - u0, v - v0) <= 1` as a shape about the frame's middle.

    u and v count cells from the grid's middle. An edge's pace is the spread along its normal.
    """
    for k in range(len(edges)):
        a, b = edges[k, 0] / frame[CELL_U], edges[k, 1] / frame[CELL_V]
        length = math.sqrt(a * a + b * b)
        a, b = a / length, b / length
        shape[k, 0] = a * frame[COS] - b * frame[SIN]
        shape[k, 1] = a * frame[SIN] + b * frame[COS]
        shape[k, 2] = (1 + edges[k, 0] * u0 + edges[k, 1] * v0) / length
        shape[k, 3] = math.sqrt((a * frame[SPREAD_U]) ** 2 + (b * frame[SPREAD_V]) ** 2)


@compiled
def to_edges(shape: Floats, frame: Floats, u0: float, v0: float) -> Floats:
    """Return the inverse of `to_shape`. An edge that cuts off (u0, v0) is moved out past it."""
    edges = np.empty((len(shape), 2))
    for k in range(len(shape)):
        a = (shape[k, 0] * frame[COS] + shape[k, 1] * frame[SIN]) * frame[CELL_U]
        b = (shape[k, 1] * frame[COS] - shape[k, 0] * frame[SIN]) * frame[CELL_V]
        distance = max(shape[k, 2] - a * u0 - b * v0, 0.1 * math.sqrt(a * a + b * b))
        edges[k, 0], edges[k, 1] = a / distance, b / distance
    return edges
