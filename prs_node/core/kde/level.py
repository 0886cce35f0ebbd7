"""The probabilistic reachable set (PRS): the densest cells that together hold a given mass."""

import math

import numpy as np

from prs_node.arrays import Singles
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.kernels.selection import select

_HALVINGS = 6


@compiled
def prs_level(mass: Singles, spare: float) -> float:
    """Return the highest level such that the cells below it hold at most `spare`. O(cells).

    `mass` is (size, size), and it and `spare` are shares of the whole weight.
    Vectorised sums narrow the level down, and a selection among the few cells left finds it.
    """
    columns = np.empty(mass.shape[1], np.float32)
    # However many cells lie under this first level, they hold less than `spare` together.
    low, high, ratio = np.float32(0.999 * spare / mass.size), np.float32(np.inf), float(mass.size)
    faint = _mass_below(mass, low, columns)
    for _ in range(_HALVINGS):
        ratio = math.sqrt(ratio)
        level = np.float32(low * ratio)
        below = _mass_below(mass, level, columns)
        if below < spare:
            low, faint = level, below
        else:
            high = level
    cells, values, count = mass.ravel(), np.empty(mass.size + 1), np.uint64(0)
    for i in range(len(cells)):
        values[count] = cells[i]
        count += np.uint64((cells[i] >= low) & (cells[i] < high))
    if count == 0:
        return float(cells.max())
    return select(values[:count], values[:count].copy(), spare - faint)


@allocation_free
def _mass_below(mass: Singles, level: np.float32, columns: Singles) -> float:
    for j in range(len(columns)):
        columns[j] = 0
    for i in range(len(mass)):
        for j in range(len(columns)):
            columns[j] += mass[i, j] * np.float32(mass[i, j] < level)
    total = 0.0
    for j in range(len(columns)):
        total += columns[j]
    return total
