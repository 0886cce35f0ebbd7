"""Each point's few nearest targets, by a sweep along the targets' longer axis."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats, Ints, Points
from prs_node.kernels.compiled import compiled

_CANDIDATES = 4


def nearest(points: Points, targets: Points) -> tuple[Ints, Floats]:
    """Return the numbers of each point's few nearest targets, and their distances, ascending.

    Where there are too few targets, the distance is infinite.
    """
    if len(targets) and np.ptp(targets.imag) > np.ptp(targets.real):
        points, targets = points * 1j, targets * 1j
    order = np.argsort(targets.real, kind="stable")
    starts = np.searchsorted(targets.real[order], points.real)
    found, distances = _nearest(np.ascontiguousarray(points), targets[order], starts)
    return order[found] if len(order) else found, distances


@compiled
def _nearest(points: Points, targets: Points, starts: Ints) -> tuple[Ints, Floats]:
    """Search outward from each point's place among the targets, which are sorted by x."""
    found = np.zeros((len(points), _CANDIDATES), np.int64)
    squares = np.full((len(points), _CANDIDATES), np.inf)
    for i in range(len(points)):
        for direction in (-1, 1):
            j = starts[i] - (direction < 0)
            while 0 <= j < len(targets):
                apart = targets[j] - points[i]
                if apart.real**2 >= squares[i, -1]:
                    break
                square, k = apart.real**2 + apart.imag**2, _CANDIDATES - 1
                if square < squares[i, k]:
                    while k and squares[i, k - 1] > square:
                        squares[i, k], found[i, k] = squares[i, k - 1], found[i, k - 1]
                        k -= 1
                    squares[i, k], found[i, k] = square, j
                j += direction
    return found, np.sqrt(squares)
