"""The descent's last steps, on the fit samples themselves, and further sides."""

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.core.solvers.bfgs import merit, minimise
from prs_node.core.solvers.blur import MISSED, SHARPNESS, blurred_mass
from prs_node.core.solvers.objective import Goal, dot, excess, inflated_area
from prs_node.kernels.compiled import allocation_free, compiled

LEAST_MISSED = 5
"""Samples outside the polygon. With fewer, the density is the better guide."""

_ROUNDS = 3
_STEPS = 6  # At most, in each round and for a new side.
_BLUR = 1.4  # In tails, where 50 samples are missed. It grows slowly as they get fewer.
_SHARPEST, _SOFTEST = 0.03, 0.7  # Bounds on a blur, as shares of its edge's distance.
_STEADY = 1.8  # No further round is needed if no blur would change by this factor.
_STUCK = 0.25  # Of its size. A polygon that would have to grow by more has lost a far mode.


@compiled
def polish(
    edges: Floats,
    samples: Singles,
    goal: Goal,
    count: float,
    price: float,
    tails: Floats,
    blurs: Floats,
    rounds: int,
    turn: bool,
) -> float:
    """Improve `edges` on `count` effective samples, and return the new price of mass.

    The price is NaN if the polygon is then stuck: it misses too much, and growing would not help.
    `tails` is the length over which the density falls beyond each edge, as a share of the edge's
    distance. Each edge is blurred in proportion to it, so that the blur pushes all of them out
    alike and bends no shape. Each round measures the tails anew.
    """
    gradients = np.empty((2, len(edges), 2))
    of_mass, of_area, doubt = gradients[0], gradients[1], 1 / count
    scarcity = 50 / (count * goal[0])
    blur, least = _BLUR * scarcity**0.15, _SHARPEST * math.sqrt(scarcity)
    missed = slope = 0.0
    for _ in range(rounds):
        steady = True
        for k in range(len(edges)):
            blurs[k, SHARPNESS] = 1 / min(max(blur * tails[k], least), _SOFTEST)
        if minimise(edges, samples, blurs, goal, price, _STEPS, turn) == math.inf:
            break
        missed = blurred_mass(edges, samples, blurs, of_mass)
        rate = excess(missed, goal[0])[1]
        slope, area = max(dot(of_mass, edges), 1e-9), inflated_area(edges, goal, of_area)
        growth = -dot(of_area, edges)
        price = min(max(growth / (area * rate * slope), price / 2), 2 * price)
        for k in range(len(edges)):
            # The smallest polygon has one density on all edges, so their own noisy ones are unused.
            share = -(of_area[k, 0] * edges[k, 0] + of_area[k, 1] * edges[k, 1]) / growth
            tails[k] = (blurs[k, MISSED] + doubt) / (slope * share + doubt / tails[k])
            change = min(max(blur * tails[k], least), _SOFTEST) * blurs[k, SHARPNESS]
            steady &= 1 / _STEADY < change < _STEADY
        if steady:
            break
    return math.nan if missed - goal[0] > _STUCK * slope else price


@compiled
def cut_corner(
    edges: Floats, table: Singles, blurs: Floats, goal: Goal, price: float, saving: float
) -> tuple[Floats, int]:
    """Return the polygon with one more side, and the row that this follows.

    The row is -1 unless the side saves the share `saving` of the area.
    """
    count = len(edges)
    work, more = np.empty((3, count + 1, 2)), np.empty((count + 1 if len(blurs) else 0, 2))
    trial = work[2]
    before = merit(edges, table, blurs, goal, price, work[0], work[1])
    corner, deep, least = -1, 1.0, math.inf
    for k in range(count):
        for depth in (1.03, 1.15):
            _cut(edges, blurs, k, depth, trial, more)
            value = merit(trial, table, more, goal, price, work[0], work[1])
            if value < least:
                corner, deep, least = k, depth, value
    if corner >= 0:
        _cut(edges, blurs, corner, deep, trial, more)
        least = minimise(trial, table, more, goal, price, _STEPS, True)
    return trial, corner if least < before - saving else -1


@allocation_free
def _cut(edges: Floats, blurs: Floats, k: int, depth: float, cut: Floats, more: Floats) -> None:
    count = len(edges)
    for axis in range(2):
        for i in range(count):
            cut[i + (i > k), axis] = edges[i, axis]
        cut[k + 1, axis] = depth * (edges[k, axis] + edges[(k + 1) % count, axis]) / 2
    if len(blurs):
        for i in range(count):
            more[i + (i > k), SHARPNESS] = blurs[i, SHARPNESS]
        more[k + 1, SHARPNESS] = (blurs[k, SHARPNESS] + blurs[(k + 1) % count, SHARPNESS]) / 2


@compiled
def refined(
    edges: Floats,
    table: Singles,
    goal: Goal,
    count: float,
    price: float,
    plain: bool,
    sides: int,
    saving: float,
    fourth: float,
) -> tuple[Floats, Floats]:
    """Return the polygon polished on a `table` of `count` samples, with its edges' tails.

    It gains sides, up to `sides`, while each saves the share `saving` of the area. With a `count`
    of 0 the table is the density's, and sides are only added. A `plain` polygon keeps its normals,
    and gains a side only for twice the saving. A triangle gains one for `fourth` times the saving.
    A polygon that the polish leaves stuck has no edges.
    """
    tails = np.empty(max(sides, len(edges)))
    blurs = np.empty((len(tails) if count else 0, 2))
    tails.fill(price / 2)
    rounds = _ROUNDS
    while True:
        own = blurs[: len(edges)]
        if count:
            price = polish(edges, table, goal, count, price, tails, own, rounds, not plain)
        if math.isnan(price):
            return edges[:0], tails
        if len(edges) >= sides:
            break
        needed = saving * (2 if plain else fourth if len(edges) == 3 else 1)
        cut, corner = cut_corner(edges, table, own, goal, price, needed)
        if corner < 0:
            break
        between = 2 / (1 / tails[corner] + 1 / tails[(corner + 1) % len(edges)])
        for k in range(len(edges), corner + 1, -1):
            tails[k] = tails[k - 1]
        edges, tails[corner + 1], plain, rounds = cut, between, False, 1
    return edges, tails
