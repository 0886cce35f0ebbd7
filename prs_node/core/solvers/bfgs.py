"""BFGS on a polygon's edges, with an augmented Lagrangian for the mass that it misses.

That mass is read from a table of `rays`, or, where `blurs` has rows, from one of samples.
"""

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.core.solvers.blur import SHARPNESS, blurred_mass
from prs_node.core.solvers.objective import Goal, dot, excess, inflated_area
from prs_node.core.solvers.rays import missed_mass
from prs_node.kernels.compiled import allocation_free, compiled

_CONVERGED = 6e-3  # Twice the share of the area that a further step would save.
_WALL = 0.3  # Beyond this excess the merit rises steeply. Else it could pay to leave out a mode.
_LONGEST_TAIL = 0.2  # Of an edge's distance. It bounds the first step.


@allocation_free
def _stiffness(price: float) -> float:
    return 2 * price + 0.1


@allocation_free
def merit(
    edges: Floats,
    table: Singles,
    blurs: Floats,
    goal: Goal,
    price: float,
    gradient: Floats,
    spare_gradient: Floats,
) -> float:
    """Return log(area) + price * c + stiffness * c², where c is the excess of missed mass.

    That is about the log of the area that the polygon has when it is scaled to miss just enough.
    """
    area = inflated_area(edges, goal, gradient)
    if area == math.inf:
        return area
    if len(blurs):
        missed = blurred_mass(edges, table, blurs, spare_gradient)
    else:
        missed = missed_mass(edges, table, spare_gradient)
    c, rate = excess(missed, goal[0])
    stiffness = _stiffness(price)
    beyond = max(c - _WALL * (1 - goal[0]), 0.0)
    wall = 2 / (1 - goal[0]) ** 2
    pull = (price + 2 * stiffness * c + 2 * wall * beyond) * rate
    for k in range(len(edges)):
        for axis in range(2):
            gradient[k, axis] = gradient[k, axis] / area + pull * spare_gradient[k, axis]
    return math.log(area) + price * c + stiffness * c * c + wall * beyond * beyond


@allocation_free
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


@allocation_free
def _guess_curvature(
    edges: Floats,
    blurs: Floats,
    goal: Goal,
    price: float,
    turn: bool,
    gradient: Floats,
    inverse: Floats,
) -> None:
    """Write the inverse Hessian that the edges would have on an exponential tail each.

    An edge shifts, and tilts about its middle, which the gradient of the area points to.
    """
    area = inflated_area(edges, goal, gradient)
    for k in range(len(edges)):
        a, b = edges[k, 0], edges[k, 1]
        wedge = -(gradient[k, 0] * a + gradient[k, 1] * b)
        ample = max(wedge, area / len(edges))  # A short edge would be flung about.
        tail = min(0.3 / blurs[k, SHARPNESS] if len(blurs) else 0.22 * price, _LONGEST_TAIL)
        scale = tail * area / ample
        tilt = turn * 12 / (wedge * ample) ** 2
        u, v = -gradient[k, 1], gradient[k, 0]
        inverse[2 * k, 2 * k] = scale * (a * a + tilt * u * u)
        inverse[2 * k + 1, 2 * k + 1] = scale * (b * b + tilt * v * v)
        inverse[2 * k, 2 * k + 1] = inverse[2 * k + 1, 2 * k] = scale * (a * b + tilt * u * v)


@allocation_free
def _stiffen(inverse: Floats, along: Floats, curvature: float, product: Floats) -> None:
    """Add a curvature along one direction to the Hessian, by the Sherman-Morrison formula."""
    softness = 1 / curvature
    for i in range(len(along)):
        total = 0.0
        for j in range(len(along)):
            total += inverse[i, j] * along[j]
        product[i] = total
        softness += total * along[i]
    for i in range(len(along)):
        share = product[i] / softness
        for j in range(len(along)):
            inverse[i, j] -= share * product[j]


@compiled
def minimise(
    edges: Floats, table: Singles, blurs: Floats, goal: Goal, price: float, steps: int, turn: bool
) -> float:
    """Improve `edges` in place by at most `steps` BFGS steps, and return their `merit`.

    Without `turn` the edges only shift, and keep their normals.
    """
    count = len(edges)
    work = np.empty((6, count, 2))
    gradient, trial, trial_gradient, move, spare = work[0], work[1], work[2], work[3], work[4]
    flat_gradient, flat_move, product = gradient.ravel(), move.ravel(), work[5].ravel()
    value = merit(edges, table, blurs, goal, price, gradient, spare)
    if value == math.inf:
        return value
    inverse = np.zeros((2 * count, 2 * count))
    _guess_curvature(edges, blurs, goal, price, turn, trial, inverse)
    _stiffen(inverse, spare.ravel(), 2 * _stiffness(price) / goal[0] ** 2, product)
    for _ in range(steps):
        for i in range(2 * count):
            total = 0.0
            for j in range(2 * count):
                total -= inverse[i, j] * flat_gradient[j]
            flat_move[i] = total
        slope = dot(move, gradient)
        if slope > -_CONVERGED:
            return value
        length, reached = 1.0, math.inf
        for _ in range(8):
            for k in range(count):
                trial[k, 0] = edges[k, 0] + length * move[k, 0]
                trial[k, 1] = edges[k, 1] + length * move[k, 1]
            reached = merit(trial, table, blurs, goal, price, trial_gradient, spare)
            if reached <= value + 1e-3 * length * slope:
                break
            parabola = -slope * length / (2 * (reached - value - slope * length))
            length *= min(max(parabola, 0.25), 0.6)
        else:
            return value
        for k in range(count):
            for axis in range(2):
                move[k, axis] *= length
                spare[k, axis] = trial_gradient[k, axis] - gradient[k, axis]
                edges[k, axis], gradient[k, axis] = trial[k, axis], trial_gradient[k, axis]
        _update(inverse, flat_move, spare.ravel(), product)
        value = reached
    return value
