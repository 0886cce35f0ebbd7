"""The probabilistic reachable set (PRS): the densest cells that together hold a given mass."""

import numpy as np

from prs_node.arrays import Singles
from prs_node.compiled import compiled
from prs_node.selection import select


@compiled
def prs_level(mass: Singles, spare: float) -> float:
    """Return the highest level such that the cells below it hold at most `spare`. O(cells)."""
    cells = mass.ravel()
    # However many cells lie under this floor, they hold less than `spare` together.
    floor = np.float32(0.999 * spare / len(cells))
    values = np.empty(len(cells) + 1)
    count = 0
    for i in range(len(cells)):
        values[count] = cells[i]
        count += cells[i] >= floor
    if count == 0:
        return float(cells.max())
    faint = np.zeros(mass.shape[1], np.float32)  # By column, so that the loop is vectorised.
    for i in range(len(mass)):
        for j in range(len(faint)):
            faint[j] += mass[i, j] * np.float32(mass[i, j] < floor)
    return select(values[:count], values[:count].copy(), spare - float(faint.sum()))
