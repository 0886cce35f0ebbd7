"""The axis-aligned bounding box of the PRS: the shape that every set has first."""

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.core.kde.grid_frame import GridFrame
from prs_node.kernels.compiled import allocation_free, compiled


@compiled
def row_ends(mass: Singles, level: float) -> Floats:
    """Return the first and last cell of each row of the PRS, as (u, v) from the grid's middle."""
    size = len(mass)
    middle, cut = (size - 1) / 2, np.float32(level)
    ends = np.empty((2 * size, 2))
    count = 0
    for i in range(size):
        first, last = np.int32(size), np.int32(-1)
        for j in range(size):
            inside = mass[i, j] >= cut
            first = min(first, np.int32(j if inside else size))
            last = max(last, np.int32(j if inside else -1))
        if last >= 0:
            ends[count, 0] = ends[count + 1, 0] = i - middle
            ends[count, 1], ends[count + 1, 1] = first - middle, last - middle
            count += 2
    return ends[:count]


@allocation_free
def support(ends: Floats, a: float, b: float) -> float:
    """Return the largest a u + b v over the whole cells at `ends`."""
    reach = -math.inf
    for i in range(len(ends)):
        reach = max(reach, a * ends[i, 0] + b * ends[i, 1])
    return reach + (abs(a) + abs(b)) / 2


@allocation_free
def write_box(ends: Floats, frame: GridFrame, shape: Floats) -> None:
    """Write the box around the cells at `ends` into the first four rows of `shape`."""
    x, y = 1.0, 0.0
    for side in range(4):
        u, v = x * frame["cos"] + y * frame["sin"], y * frame["cos"] - x * frame["sin"]
        shape[side, 0], shape[side, 1] = x, y
        shape[side, 2] = support(ends, u * frame["cell_u"], v * frame["cell_v"])
        shape[side, 3] = math.hypot(u * frame["spread_u"], v * frame["spread_v"])
        x, y = 0.0 - y, x
