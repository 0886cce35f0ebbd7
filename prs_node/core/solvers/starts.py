"""The search on the density: several starts, of which a plain or a familiar one is preferred."""

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.core.kde.grid_frame import GridFrame
from prs_node.core.solvers.bfgs import minimise
from prs_node.core.solvers.box import support
from prs_node.core.solvers.objective import Goal, inflated_area, settle
from prs_node.core.solvers.polish import LEAST_MISSED
from prs_node.kernels.compiled import allocation_free, compiled

_STARTS = 2
_HEAT_STEPS = 2  # Every start runs this long; only the best goes on.
_FINAL_STEPS = 3
_CHANCE = 0.028  # Of the area of a normal cloud, where 50 samples are missed.
_TIE = 0.003  # Of the area. However many the samples, a turn that saves less is not taken.
_LOYALTY = 0.025  # Of the area. A fresh start must beat the last tick's shape by this.
_SIDES_CHANCE = 0.015  # Of the area. The most that a fourth side is taken to save by chance.
_NEARLY_TRIANGLE = 1.8  # A side is worth trying without, if that grows the area less than this.
_MISLED = 1.2  # A result this many times as large as its start, at equal mass, is not taken.
_ALIKE = 0.15  # Radians. A cloud's axes move less than this from one grid to the next.


@allocation_free
def chance_saving(missed_samples: float, price: float) -> float:
    """Return about the share of the area that turning four edges saves by chance alone.

    It falls with the samples that may be missed, and is small where the cloud has a sharp rim.
    """
    return min(_CHANCE * min(price / 0.4, 1.5) * (50 / missed_samples) ** (2 / 3), 0.15)


@compiled
def _regular(frame: GridFrame, sides: int, turn: float) -> Floats:
    """Return the polygon that is regular when whitened, with its edges two deviations out."""
    edges = np.empty((sides, 2))
    for k in range(sides):
        angle = 2 * math.pi * (k + turn) / sides
        edges[k, 0] = math.cos(angle) * frame["cell_u"] / (2 * frame["spread_u"])
        edges[k, 1] = math.sin(angle) * frame["cell_v"] / (2 * frame["spread_v"])
    return edges


@compiled
def _around(
    ends: Floats, frame: GridFrame, u0: float, v0: float, sides: int, turn: float
) -> Floats:
    """Return the polygon with the same normals that touches the PRS."""
    edges = _regular(frame, sides, turn)
    for k in range(sides):
        a, b = edges[k, 0], edges[k, 1]
        distance = max(support(ends, a, b) - a * u0 - b * v0, 0.5 * (abs(a) + abs(b)))
        edges[k, 0], edges[k, 1] = a / distance, b / distance
    return edges


@allocation_free
def _same_normals(first: Floats, second: Floats) -> bool:
    alike = 0
    for k in range(len(first)):
        for i in range(len(second)):
            along = first[k, 0] * second[i, 0] + first[k, 1] * second[i, 1]
            alike += abs(first[k, 0] * second[i, 1] - first[k, 1] * second[i, 0]) < _ALIKE * along
    return alike == len(first) == len(second)


@compiled
def _triangle_from(edges: Floats, table: Singles, goal: Goal, price: float) -> tuple[Floats, float]:
    """Return the triangle near this 4-gon, and its log area, which is infinite if there is none.

    The descent cannot shrink a side to nothing, so it would stop short of that triangle.
    """
    trial, best, spare = np.empty((3, 2)), np.empty((3, 2)), np.empty((4, 2))
    least = limit = _NEARLY_TRIANGLE * inflated_area(edges, goal, spare)
    for dropped in range(4):
        for k in range(3):
            trial[k, 0], trial[k, 1] = edges[k + (k >= dropped), 0], edges[k + (k >= dropped), 1]
        area = inflated_area(trial, goal, spare)
        if area < least:
            trial, best, least = best, trial, area
    if not least < limit:
        return best, math.inf
    settle(best, table, goal)
    return best, minimise(best, table, spare[:0], goal, price, _HEAT_STEPS + _FINAL_STEPS, True)


@compiled
def descend(
    table: Singles,
    goal: Goal,
    ends: Floats,
    frame: GridFrame,
    u0: float,
    v0: float,
    sides: int,
    previous: Floats,
    missed_samples: float,
    hasty: bool,
) -> tuple[Floats, float, float, bool]:
    """Return a polygon, its log area in cells, the price of mass, and whether it is a plain one.

    A plain polygon is regular on the cloud's own axes. It wins unless another is smaller by more
    than `chance_saving`, and that bonus is taken off its area. `previous` is the last tick's
    polygon, or empty. A `hasty` search has one start.
    """
    first, unblurred = min(sides, 4), np.empty((0, 2))
    plain = _around(ends, frame, u0, v0, first, 0.0)
    first_area, price = settle(plain, table, goal)
    untouched = plain.copy()
    plain_area = minimise(plain, table, unblurred, goal, price, _HEAT_STEPS, False)
    best, least = plain, math.inf
    for start in range(1 if hasty else _STARTS):
        edges = plain.copy()
        if start:
            edges = _around(ends, frame, u0, v0, first, start / _STARTS)
            settle(edges, table, goal)
        area = minimise(edges, table, unblurred, goal, price, _HEAT_STEPS, True)
        if area < least:
            best, least = edges, area
    free_price = settle(best, table, goal)[1]
    least = minimise(best, table, unblurred, goal, free_price, _FINAL_STEPS, True)
    chance = chance_saving(missed_samples, free_price)
    plain_area -= chance
    if first == 4 and not hasty and missed_samples >= LEAST_MISSED:
        edges, area = _triangle_from(best, table, goal, free_price)
        area -= min(chance / 3, _SIDES_CHANCE)
        if area < least:
            best, least = edges, area
    if sides > 4 and not hasty:
        edges = _regular(frame, sides, 0.0)
        area = math.log(settle(edges, table, goal)[0]) - chance / 2
        if area < plain_area + chance / 3:
            plain, plain_area = edges, area
    if _same_normals(previous, plain):
        plain_area -= _LOYALTY + chance / 2
    elif 3 <= len(previous) <= sides:
        settle(previous, table, goal)
        area = minimise(previous, table, unblurred, goal, free_price, _FINAL_STEPS, True)
        area += max(len(previous) - 4, 0) * chance / 3 - _LOYALTY
        if area < least:
            best, least = previous, area
    is_plain = plain_area < least + _TIE
    if is_plain:
        best, least = plain, plain_area
    # The merit prices mass as it is nearby, so it can pay to cut off a far mode that is needed.
    if settle(best.copy(), table, goal)[0] > _MISLED * first_area:
        return untouched, math.log(first_area), price, True
    return best, least, price if is_plain else free_price, is_plain
