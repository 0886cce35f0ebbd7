"""Lays a grid along the principal axes of the bulk of the samples."""

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.kde.grid_frame import RIM, GridFrame
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.kernels.selection import ranked, scattered, select

_REACH = 1.8  # The grid takes in samples up to this many times the radius of the bulk.
_THINNEST = 1e-6  # Least ratio of the spreads, for collinear samples.
_POINT_SPREAD = 1e-6  # Metres, for identical samples.
_MEDIAN_OF = 41  # Samples. Half of them are hardly ever outliers, if 15 % of all are.
_ROUND = 3.0  # Standard errors within which a cloud is round, and its own axes are noise.
_MOST_ROUND = 0.3  # Of (major² - minor²) / (major² + minor²), however few the samples.


@allocation_free
def _quantile(
    values: Floats, weights: Floats, share: float, count: int, equal: bool, scratch: Floats
) -> float:
    """Return the quantile among `count` of the values."""
    total = 0.0
    for i in range(count):
        at = scattered(i, count, len(values))
        scratch[0, i], scratch[1, i] = values[at], weights[at]
        total += weights[at]
    if equal:
        return ranked(scratch[0, :count], math.ceil(share * count))
    return select(scratch[0, :count], scratch[1, :count], share * total)


@allocation_free
def _principal_axes(
    dx: Floats, dy: Floats, weights: Floats, distances: Floats, radius: float
) -> tuple[float, float, float, float, float, float]:
    """Return mean, first axis and deviations of the samples whose distance is within `radius`.

    A round cloud gets the world's axes, so that two draws of it get the same.
    """
    total = squares = mx = my = 0.0
    for i in range(len(dx)):
        weight = weights[i] * (distances[i] <= radius)
        total += weight
        squares += weight * weight
        mx += weight * dx[i]
        my += weight * dy[i]
    mx, my = mx / total, my / total
    xx = xy = yy = 0.0
    for i in range(len(dx)):
        weight = weights[i] * (distances[i] <= radius)
        xx += weight * (dx[i] - mx) * (dx[i] - mx)
        xy += weight * (dx[i] - mx) * (dy[i] - my)
        yy += weight * (dy[i] - my) * (dy[i] - my)
    middle, half_gap = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    if half_gap <= middle * min(_ROUND * math.sqrt(squares) / total, _MOST_ROUND):
        return mx, my, 1.0, 0.0, math.sqrt(xx / total), math.sqrt(yy / total)
    angle = math.atan2(2 * xy, xx - yy) / 2
    if angle < -1.2:  # The axis must flip somewhere, and few clouds lie at this angle.
        angle += math.pi
    major, minor = (middle + half_gap) / total, max(middle - half_gap, 0.0) / total
    return mx, my, math.cos(angle), math.sin(angle), math.sqrt(major), math.sqrt(minor)


@compiled
def lay_frame(
    xs: Floats,
    ys: Floats,
    weights: Floats,
    coverage: float,
    size: int,
    bandwidth: float,
    margin: float,
    frame: GridFrame,
) -> None:
    """Write the frame of a grid of `size` cells per axis that holds the share `coverage`.

    `xs`, `ys` and `weights` are (M,). Positions, `bandwidth` and `margin` are in metres. The bulk
    is found by trimming, first about the median and then in its own metric, so samples that the
    set may miss cannot stretch the grid.
    """
    bulk = max(0.6, coverage + 0.1 * (1 - coverage))
    heaviest, equal = weights[0], True
    for i in range(len(weights)):
        equal &= weights[i] == weights[0]
    for i in range(0 if equal else len(weights)):
        heaviest = max(heaviest, weights[i])
    count = min(len(xs), int(min(1e9, max(1500, 75 / (1 - bulk))))) if equal else len(xs)
    rows = np.empty((6, count))
    dx, dy, shares, distances, scratch = rows[0], rows[1], rows[2], rows[3], rows[4:]
    few = min(count, _MEDIAN_OF) if equal and bulk > 0.85 else count
    x0 = _quantile(xs, weights, 0.5, few, equal, scratch)
    y0 = _quantile(ys, weights, 0.5, few, equal, scratch)
    for i in range(count):
        at = scattered(i, count, len(xs))
        dx[i], dy[i], shares[i] = xs[at] - x0, ys[at] - y0, weights[at] / heaviest
        distances[i] = dx[i] * dx[i] + dy[i] * dy[i]
    floor = max(1e-13 * (abs(x0) + abs(y0)), 0.05 * margin, 0.5 * bandwidth)
    mx = my = cos = sin = along = across = radius = 0.0
    for widen in (1.0, 1.0, _REACH**2):
        radius = widen * _quantile(distances, shares, bulk, count, equal, scratch)
        if widen > 1:
            radius = max(radius, 1.0)
        mx, my, cos, sin, along, across = _principal_axes(dx, dy, shares, distances, radius)
        frame["slack"] = 0.0 if along > 1e-50 else _POINT_SPREAD
        along = max(along, frame["slack"], floor)
        across = max(across, frame["slack"], floor, _THINNEST * along)
        if widen > 1:
            break
        ux, uy, vx, vy = cos / along, sin / along, -sin / across, cos / across
        for i in range(count):
            u = (dx[i] - mx) * ux + (dy[i] - my) * uy
            v = (dx[i] - mx) * vx + (dy[i] - my) * vy
            distances[i] = min(u * u + v * v, 1e300)

    low_u, high_u, low_v, high_v = -along, along, -across, across
    for i in range(count):
        if distances[i] <= radius and shares[i] > 0:
            u = (dx[i] - mx) * cos + (dy[i] - my) * sin
            v = (dy[i] - my) * cos - (dx[i] - mx) * sin
            low_u, high_u = min(low_u, u), max(high_u, u)
            low_v, high_v = min(low_v, v), max(high_v, v)
    u, v = (low_u + high_u) / 2, (low_v + high_v) / 2
    frame["x"], frame["y"] = x0 + (mx + u * cos - v * sin), y0 + (my + u * sin + v * cos)
    frame["cos"], frame["sin"], frame["size"] = cos, sin, size
    frame["spread_u"], frame["spread_v"] = along, across
    frame["cell_u"] = _cell(high_u - low_u, bandwidth, size)
    frame["cell_v"] = _cell(high_v - low_v, bandwidth, size)


@allocation_free
def _cell(span: float, bandwidth: float, size: int) -> float:
    return max(span / (1 - 2 * RIM), span + 8 * bandwidth) / (size - 1)
