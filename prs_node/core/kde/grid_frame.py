"""Where a grid lies in the world, and polygons on it.

A kernel that is round in units of the spreads has the paper's full bandwidth matrix, and is still
separable on a grid along the samples' axes.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Floats
from prs_node.kernels.compiled import allocation_free, compiled

GRID_FRAME = np.dtype(
    [
        ("x", "f8"),  # The grid's middle in the world. All lengths are in metres.
        ("y", "f8"),
        ("cos", "f8"),  # Its first axis, u.
        ("sin", "f8"),
        ("cell_u", "f8"),
        ("cell_v", "f8"),
        ("spread_u", "f8"),  # The deviations of the bulk of the samples.
        ("spread_v", "f8"),
        ("slack", "f8"),  # What gives a set of identical samples some extent.
        ("size", "i8"),  # Cells per axis.
    ]
)
GridFrames = NDArray[np.void]
GridFrame = Any

RIM = 1 / 8
"""Share of the grid, on each side, that starts empty: the zero padding of the convolution."""


def new_frames(count: int) -> GridFrames:
    """Return frames full of zeros."""
    return np.frombuffer(
        bytearray(count * GRID_FRAME.itemsize), GRID_FRAME
    )  # `np.zeros` is slow on records.


def new_frame() -> GridFrame:
    """Return one frame full of zeros."""
    return new_frames(1)[0]


def middle_of(frames: GridFrame | GridFrames) -> Floats:
    """Return the (2,) middle of a frame, or the (S, 2) middles of several."""
    return np.array([frames["x"], frames["y"]]).T


@allocation_free
def to_shape(edges: Floats, frame: GridFrame, u0: float, v0: float, shape: Floats) -> None:
    """Write the polygon `edges @ (u - u0, v - v0) <= 1` as a shape about the frame's middle.

    u and v count cells from the grid's middle. An edge's pace is the spread along its normal.
    """
    for k in range(len(edges)):
        a, b = edges[k, 0] / frame["cell_u"], edges[k, 1] / frame["cell_v"]
        length = math.sqrt(a * a + b * b)
        a, b = a / length, b / length
        shape[k, 0] = a * frame["cos"] - b * frame["sin"]
        shape[k, 1] = a * frame["sin"] + b * frame["cos"]
        shape[k, 2] = (1 + edges[k, 0] * u0 + edges[k, 1] * v0) / length
        shape[k, 3] = math.sqrt((a * frame["spread_u"]) ** 2 + (b * frame["spread_v"]) ** 2)


@compiled
def to_edges(shape: Floats, frame: GridFrame, u0: float, v0: float) -> Floats:
    """Return the inverse of `to_shape`. An edge that cuts off (u0, v0) is moved out past it."""
    edges = np.empty((len(shape), 2))
    for k in range(len(shape)):
        a = (shape[k, 0] * frame["cos"] + shape[k, 1] * frame["sin"]) * frame["cell_u"]
        b = (shape[k, 1] * frame["cos"] - shape[k, 0] * frame["sin"]) * frame["cell_v"]
        distance = max(shape[k, 2] - a * u0 - b * v0, 0.1 * math.sqrt(a * a + b * b))
        edges[k, 0], edges[k, 1] = a / distance, b / distance
    return edges
