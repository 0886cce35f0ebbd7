"""How a set's probability falls off: an ellipse for each part, and the scalings that hold LEVELS.

A part stands for the ellipse with its centroid, its area and the shape of its second moments,

    E = {centre + skew + v : vᵀ S⁻¹ v <= 1},  with spread = (Sxx, Sxy, Syy) in m².

A point's score is the least factor by which E must be scaled about `centre` to hold it, and the
least of those over a set's parts. `levels[j]` is the score below which the share `LEVELS[j]` of
the probability lies.
"""

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.kernels.selection import select
from prs_node.records.set_arrays import LEVELS, Record

TAIL_FREEDOM = 4.0
"""Degrees of freedom of the Student's t that continues the levels: its tail falls as score⁻⁴."""

_LEAST_BEYOND = 3.0  # Scores above a quantile. With fewer, it says too little about the tail.
_LEAST_LEVEL, _MOST_LEVEL = 1e-3, 1e6  # Identical samples and far outliers stay within float32.
_LEAST_RISE = 1.001  # From level to level, so that the density between them is finite.
_THINNEST = 1e-6  # Of Sxx + Syy, added to both. A thinner ellipse is singular in float32.
_MOST_SKEW = 0.8  # Of the way from the ellipse's middle to its rim. The centre must be inside.
_BUCKETS = 256  # The quantiles are sought in one bucket each.
_SOLVED = 0.01  # Of the mass beyond a level. The last Newton step squares this error.
_RAYS = 64
_ANGLES = (np.arange(_RAYS) + 0.5) * 2 * math.pi / _RAYS
_RAY_X, _RAY_Y = np.cos(_ANGLES), np.sin(_ANGLES)


@allocation_free
def polygon_ellipse(vertices: Floats) -> tuple[float, float, float, float, float]:
    """Return the centroid (x, y) and (Sxx, Sxy, Syy) of a convex polygon's ellipse.

    `vertices` is (n, 2), counter-clockwise, in metres. With the polygon's covariance C,
    S = C area / (π √det C).
    """
    x0, y0 = vertices[0, 0], vertices[0, 1]
    area = mx = my = xx = xy = yy = 0.0
    for i in range(1, len(vertices) - 1):  # A fan of triangles from the first vertex.
        ax, ay = vertices[i, 0] - x0, vertices[i, 1] - y0
        bx, by = vertices[i + 1, 0] - x0, vertices[i + 1, 1] - y0
        own = (ax * by - ay * bx) / 2
        area += own
        mx += own * (ax + bx) / 3
        my += own * (ay + by) / 3
        xx += own * (ax * ax + ax * bx + bx * bx) / 6
        yy += own * (ay * ay + ay * by + by * by) / 6
        xy += own * (2 * ax * ay + ax * by + ay * bx + 2 * bx * by) / 12
    mx, my = mx / area, my / area
    xx, xy, yy = xx / area - mx * mx, xy / area - mx * my, yy / area - my * my
    # The factor is 4 for an ellipse and 3.31 for a triangle. Only rounding takes it beyond those.
    factor = min(max(area / (math.pi * math.sqrt(max(xx * yy - xy * xy, 1e-300))), 3.3), 4.0)
    floor = max(_THINNEST * (xx + yy) - (xx * yy - xy * xy) / (xx + yy), 0.0)
    return x0 + mx, y0 + my, factor * (xx + floor), factor * xy, factor * (yy + floor)


@allocation_free
def write_ellipse(vertices: Floats, x0: float, y0: float, x: float, y: float, part: Record) -> None:
    """Write a `PART`'s centre, spread and skew.

    `vertices`, (n, 2), and the densest spot (x, y) inside them are about the origin (x0, y0). A
    spot in a corner, near or beyond the ellipse's rim, is moved toward the centroid.
    """
    mx, my, xx, xy, yy = polygon_ellipse(vertices)
    dx, dy = mx - x, my - y
    reach = math.sqrt((yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / (xx * yy - xy * xy))
    if reach > _MOST_SKEW:
        dx, dy = dx * _MOST_SKEW / reach, dy * _MOST_SKEW / reach
    part["centre"][0], part["centre"][1] = x0 + (mx - dx), y0 + (my - dy)
    part["spread"][0], part["spread"][1], part["spread"][2] = xx, xy, yy
    part["skew"][0], part["skew"][1] = dx, dy


@allocation_free
def ellipse_scores(part: Record, xs: Floats, ys: Floats, scores: Floats) -> None:
    """Write each point's score under one `PART`. All three arrays are (M,).

    With d = p - centre, k = skew and Q = S⁻¹, it is the positive root t of
    (1 - kᵀQk) t² + 2 dᵀQk t - dᵀQd = 0.
    """
    xx, xy = np.float64(part["spread"][0]), np.float64(part["spread"][1])
    yy, x0, y0 = np.float64(part["spread"][2]), part["centre"][0], part["centre"][1]
    determinant = xx * yy - xy * xy
    qxx, qxy, qyy = yy / determinant, -xy / determinant, xx / determinant
    kx, ky = part["skew"][0], part["skew"][1]
    pull_x, pull_y = qxx * kx + qxy * ky, qxy * kx + qyy * ky
    room = 1 - kx * pull_x - ky * pull_y
    inverse = 1 / room
    for i in range(len(scores)):
        dx, dy = xs[i] - x0, ys[i] - y0
        pull = dx * pull_x + dy * pull_y
        squared = qxx * dx * dx + 2 * qxy * dx * dy + qyy * dy * dy
        scores[i] = (math.sqrt(pull * pull + room * squared) - pull) * inverse


@allocation_free
def tail_radius(share: float) -> float:
    """Return the radius that holds `share` of a 2-D Student's t, up to a constant factor.

    With f degrees of freedom that is √((1 - share)^(-2/f) - 1).
    """
    return math.sqrt((1 - share) ** (-2 / TAIL_FREEDOM) - 1)


def default_levels(share: float) -> Floats:
    """Return the levels of that Student's t which holds `share` at the level 1. No kernel runs."""
    radius = tail_radius.py_func  # type: ignore[attr-defined]
    return np.array([radius(each) / radius(share) for each in LEVELS])


@compiled
def levels_from_scores(scores: Floats, weights: Floats, levels: Singles) -> None:
    """Write the (len(LEVELS),) quantiles of (M,) scores, ascending and positive. O(M).

    `weights` is (M,) with a positive sum, or empty for equal weights. With the effective count
    n = (Σw)² / Σw², level j is the quantile LEVELS[j] (n + 1) / n, as in split conformal
    prediction. Where too few scores lie beyond that, it is at least what a Student's t gives that
    passes through the level before. Scores are not negative, and NaN counts as infinite.
    """
    count = len(scores)
    # Each bucket of scores is a linked list, so that no score is moved or sorted.
    newest, earlier = np.full(_BUCKETS + 1, -1, np.int32), np.empty(count, np.int32)
    masses, spare = np.zeros(_BUCKETS + 1), np.empty((2, count))
    total = squares = 0.0
    for i in range(count):
        weight = weights[i] if len(weights) else 1.0
        bucket = int(_BUCKETS - _BUCKETS / (1 + _bounded(scores[i])))
        earlier[i], newest[bucket] = newest[bucket], i
        masses[bucket] += weight
        total += weight
        squares += weight * weight
    size = total * total / squares
    bucket, below, scale, least = 0, 0.0, 0.0, _LEAST_LEVEL
    for j in range(len(LEVELS)):
        target = min(LEVELS[j] * (size + 1) / size, 1.0) * total * (1 - 1e-9)
        while below + masses[bucket] < target and bucket < _BUCKETS:
            below, bucket = below + masses[bucket], bucket + 1
        found, i = 0, newest[bucket]
        while i >= 0:
            spare[0, found] = _bounded(scores[i])
            spare[1, found] = weights[i] if len(weights) else 1.0
            found, i = found + 1, earlier[i]
        level = select(spare[0, :found], spare[1, :found], target - below) if found else least
        # However few the scores, the tail starts no sooner than at their median.
        resolved = (1 - LEVELS[j]) * size >= _LEAST_BEYOND or LEVELS[j] <= 0.5
        level = max(level, least, 0.0 if resolved else scale * tail_radius(LEVELS[j]))
        levels[j], scale = level, level / tail_radius(LEVELS[j])
        least = level * _LEAST_RISE


@compiled
def gaussian_levels(part: Record, root: Floats, levels: Singles) -> None:
    """Write the levels of one `PART` for the Gaussian about its centre with the covariance L Lᵀ.

    `root` is L, (2, 2). If g is the score of centre + L u for a unit vector u, the mass beyond the
    score t is the mean of exp(-t² / 2 g²) over u. Newton's method solves its logarithm for t².
    """
    xs = part["centre"][0] + root[0, 0] * _RAY_X + root[0, 1] * _RAY_Y
    ys = part["centre"][1] + root[1, 0] * _RAY_X + root[1, 1] * _RAY_Y
    rates = np.empty(_RAYS)
    ellipse_scores(part, xs, ys, rates)
    for ray in range(_RAYS):
        rates[ray] = 0.5 / max(_bounded(rates[ray]), _LEAST_LEVEL) ** 2
    squared, least = 0.0, _LEAST_LEVEL
    for j in range(len(LEVELS)):
        error = math.inf
        while error > _SOLVED:  # The function is convex, so the steps rise and never overshoot.
            beyond = slope = 0.0
            for ray in range(_RAYS):
                mass = math.exp(-rates[ray] * squared) / _RAYS
                beyond, slope = beyond + mass, slope + mass * rates[ray]
            error = math.log(beyond / (1 - LEVELS[j]))
            squared += error * beyond / slope
        levels[j] = level = max(math.sqrt(squared), least)
        least = level * _LEAST_RISE


@allocation_free
def _bounded(score: float) -> float:
    return max(score, 0.0) if score < _MOST_LEVEL else _MOST_LEVEL
