"""What the solvers minimise: a polygon's area after the margin, at a given missed mass.

Polygons are `edges`, as in `rays`. A `goal` is (spare, margin_u, margin_v): the mass that may be
missed, and the margin in cells along each axis of the grid.
"""

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.core.solvers.rays import missed_mass
from prs_node.kernels.compiled import allocation_free, compiled

Goal = tuple[float, float, float]

_SETTLED = 0.08  # An excess this small is left to one last Newton step.


@allocation_free
def _inflated(edges: Floats, k: int, goal: Goal) -> tuple[float, float]:
    a, b = edges[k, 0], edges[k, 1]
    if goal[1] == 0:
        return a, b
    shrink = 1 / (1 + math.sqrt((a * goal[1]) ** 2 + (b * goal[2]) ** 2))
    return a * shrink, b * shrink


@allocation_free
def inflated_area(edges: Floats, goal: Goal, gradient: Floats) -> float:
    """Return the area with the margin, in cells, and write its gradient.

    It is infinite unless every edge is a side of one closed, convex polygon, clear of the centre.
    """
    count = len(edges)
    a0, b0 = _inflated(edges, count - 1, goal)
    a, b = _inflated(edges, 0, goal)
    cross = a0 * b - b0 * a
    u0, v0 = (b - b0) / cross, (a0 - a) / cross
    area, turns = 0.0, 0
    for k in range(count):
        a1, b1 = _inflated(edges, k + 1 if k + 1 < count else 0, goal)
        cross = a * b1 - b * a1
        u1, v1 = (b1 - b) / cross, (a - a1) / cross
        wedge = u0 * v1 - v0 * u1
        if not (cross > 0 and cross * cross > 1e-6 * (a * a + b * b) * (a1 * a1 + b1 * b1)):
            return math.inf
        if not (wedge > 0 and abs(edges[k, 0]) + abs(edges[k, 1]) < 1e4):
            return math.inf
        turns += b < 0 <= b1
        area += wedge / 2
        da, db = -wedge * (u0 + u1) / 2, -wedge * (v0 + v1) / 2
        if goal[1] != 0:
            pu, pv = edges[k, 0] * goal[1], edges[k, 1] * goal[2]
            reach = math.sqrt(pu * pu + pv * pv) + 1e-300
            radial = (da * a + db * b) / reach
            da = (da - radial * pu * goal[1]) / (1 + reach)
            db = (db - radial * pv * goal[2]) / (1 + reach)
        gradient[k, 0], gradient[k, 1] = da, db
        a, b, u0, v0 = a1, b1, u1, v1
    return area if turns == 1 else math.inf


@allocation_free
def dot(first: Floats, second: Floats) -> float:
    """Return the sum of the products of two (n, 2) arrays."""
    total = 0.0
    for k in range(len(first)):
        total += first[k, 0] * second[k, 0] + first[k, 1] * second[k, 1]
    return total


@allocation_free
def _scale(edges: Floats, factor: float) -> None:
    for k in range(len(edges)):
        edges[k, 0] *= factor
        edges[k, 1] *= factor


@allocation_free
def excess(missed: float, spare: float) -> tuple[float, float]:
    """Return about log(missed / spare), and its derivative. It is finite when nothing is missed."""
    return math.log((missed + 0.05 * spare) / (1.05 * spare)), 1 / (missed + 0.05 * spare)


@compiled
def settle(edges: Floats, table: Singles, goal: Goal) -> tuple[float, float]:
    """Scale the polygon about the centre until it misses the spare mass, so areas compare fairly.

    Returns its area, and the price of mass: how fast log(area) falls as `excess` rises.
    """
    gradient = np.empty((len(edges), 2))
    low, high, position, slope, error = -math.inf, math.inf, 0.0, 1.0, 0.0
    for _ in range(30):
        error, rate = excess(missed_mass(edges, table, gradient), goal[0])
        slope = max(rate * dot(gradient, edges), 1e-3)
        if abs(error) < _SETTLED * min(slope, 1.0):
            break
        if error > 0:
            high = position
        else:
            low = position
        target = position - min(max(error / slope, -0.4), 0.4)
        if not low < target < high:
            target = (low + high) / 2
        _scale(edges, math.exp(target - position))
        position = target
    _scale(edges, math.exp(-min(max(error / slope, -_SETTLED), _SETTLED)))
    area = inflated_area(edges, goal, gradient)
    if area == math.inf:
        return area, 1.0
    return area, min(-dot(gradient, edges) / area / slope, 10.0)
