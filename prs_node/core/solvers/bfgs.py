"""Area descent: BFGS on the edges, from several starts, with an augmented Lagrangian for mass."""

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.core.solvers.box import support
from prs_node.core.solvers.objective import Goal, dot, excess, inflated_area, settle
from prs_node.core.solvers.rays import missed_mass
from prs_node.kernels.compiled import compiled, lean

_STARTS = 4
_HEAT_STEPS = 3  # Every start runs this long; only the best goes on.
_FINAL_STEPS = 30
_LOYALTY = 0.99  # A fresh start must beat the last tick's shape by this, so shapes do not flicker.


@lean
def _merit(
    edges: Floats,
    table: Singles,
    goal: Goal,
    price: float,
    gradient: Floats,
    spare_gradient: Floats,
) -> float:
    """Return log(area) + price * c + stiffness * c², where c is the excess of missed mass."""
    area = inflated_area(edges, goal, gradient)
    if area == math.inf:
        return area
    c, rate = excess(missed_mass(edges, table, spare_gradient), goal[0])
    stiffness = 1.5 * price + 0.1
    pull = (price + 2 * stiffness * c) * rate
    for k in range(len(edges)):
        for axis in range(2):
            gradient[k, axis] = gradient[k, axis] / area + pull * spare_gradient[k, axis]
    return math.log(area) + price * c + stiffness * c * c


@lean
def _update(inverse: Floats, step: Floats, change: Floats, product: Floats) -> None:
    """Apply the BFGS update to the inverse Hessian, unless the curvature is not positive."""
    count = len(step)
    curvature = stretch = 0.0
    for i in range(count):
        total = 0.0
        for j in range(count):
            total += inverse[i, j] * change[j]
        product[i] = total
        curvature += step[i] * change[i]
        stretch += total * change[i]
    if curvature > 1e-12:
        for i in range(count):
            along = ((1 + stretch / curvature) * step[i] - product[i]) / curvature
            across = step[i] / curvature
            for j in range(count):
                inverse[i, j] += along * step[j] - across * product[j]


@compiled
def _minimise(edges: Floats, table: Singles, goal: Goal, price: float, steps: int) -> None:
    """Improve `edges` in place by at most `steps` BFGS steps."""
    count = len(edges)
    work = np.empty((6, count, 2))
    gradient, trial, trial_gradient, move, spare = work[0], work[1], work[2], work[3], work[4]
    flat_gradient, flat_move, product = gradient.ravel(), move.ravel(), work[5].ravel()
    inverse = np.zeros((2 * count, 2 * count))
    for k in range(count):
        scale = 0.15 * count * (edges[k, 0] ** 2 + edges[k, 1] ** 2)
        inverse[2 * k, 2 * k] = inverse[2 * k + 1, 2 * k + 1] = scale
    value = _merit(edges, table, goal, price, gradient, spare)
    if value == math.inf:
        return
    for _ in range(steps):
        for i in range(2 * count):
            total = 0.0
            for j in range(2 * count):
                total -= inverse[i, j] * flat_gradient[j]
            flat_move[i] = total
        slope = dot(move, gradient)
        if slope > -2e-5:
            return
        length, reached = 1.0, math.inf
        for _ in range(8):
            for k in range(count):
                trial[k, 0] = edges[k, 0] + length * move[k, 0]
                trial[k, 1] = edges[k, 1] + length * move[k, 1]
            reached = _merit(trial, table, goal, price, trial_gradient, spare)
            if reached <= value + 1e-3 * length * slope:
                break
            parabola = -slope * length / (2 * (reached - value - slope * length))
            length *= min(max(parabola, 0.25), 0.6)
        else:
            return
        for k in range(count):
            for axis in range(2):
                move[k, axis] *= length
                spare[k, axis] = trial_gradient[k, axis] - gradient[k, axis]
                edges[k, axis], gradient[k, axis] = trial[k, axis], trial_gradient[k, axis]
        _update(inverse, flat_move, spare.ravel(), product)
        value = reached


@compiled
def _improved(start: Floats, table: Singles, goal: Goal, steps: int) -> tuple[Floats, float]:
    """Return a settled polygon that is no larger than the settled `start`, and its area."""
    before, price = settle(start, table, goal)
    edges = start.copy()
    _minimise(edges, table, goal, price, steps)
    after, _ = settle(edges, table, goal)
    return (edges, after) if after < before else (start, before)


@compiled
def _around(ends: Floats, u0: float, v0: float, sides: int, turn: float) -> Floats:
    """Return the polygon with evenly spread normals that touches the PRS."""
    edges = np.empty((sides, 2))
    for k in range(sides):
        angle = 2 * math.pi * (k + turn) / sides
        a, b = math.cos(angle), math.sin(angle)
        distance = max(support(ends, a, b) - a * u0 - b * v0, 0.5)
        edges[k, 0], edges[k, 1] = a / distance, b / distance
    return edges


@compiled
def _with_corner_cut(edges: Floats, table: Singles, goal: Goal) -> Floats:
    """Return the polygon with one more side, across the corner where that gains most."""
    count = len(edges)
    _, price = settle(edges, table, goal)
    work = np.empty((2, count + 1, 2))
    best, least = edges, math.inf
    for k in range(count):
        for depth in (1.01, 1.06, 1.2):
            trial = np.empty((count + 1, 2))
            for axis in range(2):
                for i in range(count):
                    trial[i + (i > k), axis] = edges[i, axis]
                trial[k + 1, axis] = depth * (edges[k, axis] + edges[(k + 1) % count, axis]) / 2
            value = _merit(trial, table, goal, price, work[0], work[1])
            if value < least:
                best, least = trial, value
    return best


@compiled
def descend(
    table: Singles,
    goal: Goal,
    ends: Floats,
    u0: float,
    v0: float,
    sides: int,
    box: Floats,
    previous: Floats,
    hasty: bool,
) -> tuple[Floats, float]:
    """Return the smallest polygon found with at most `sides` sides, and its area in cells.

    Sides beyond four are added one at a time, and only where they help, so more sides never give
    more area. `previous` is the last tick's polygon, or empty. A `hasty` search has one start, and
    adds no sides.
    """
    first = min(sides, 4)
    best, least = box, math.inf
    for start in range(1 if hasty else _STARTS):
        edges = _around(ends, u0, v0, first, start / _STARTS)
        edges, area = _improved(edges, table, goal, _HEAT_STEPS)
        if area < least:
            best, least = edges, area
    if sides >= 4 and settle(box, table, goal)[0] < least:
        best = box
    best, least = _improved(best, table, goal, _FINAL_STEPS)
    for _ in range(first, first if hasty else sides):
        edges, area = _improved(_with_corner_cut(best, table, goal), table, goal, _FINAL_STEPS)
        if not area < least:
            break
        best, least = edges, area
    if 3 <= len(previous) <= sides:
        edges, area = _improved(previous, table, goal, _FINAL_STEPS)
        if _LOYALTY * area < least:
            best, least = edges, area
    return best, least
