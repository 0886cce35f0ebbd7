"""Algorithm 1: a density by FFT on the samples' bounding box, and a bisection on its level."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import fftconvolve

from prs_node.arrays import Bools, Floats
from prs_node.core.kde.grid import bin_samples
from prs_node.core.kde.grid_frame import new_frame
from prs_node.core.samples import as_rows, clean
from prs_node.errors import PrsError
from prs_node.limits import MAX_GRID
from prs_node.settings import Rule, Settings

_GRID = Rule(20, "Grid points per axis.", 2, MAX_GRID)


class GridSet(NamedTuple):
    """The (N², 2) grid points, their weights, which sum to 1, and which of them form the PRS."""

    points: Floats
    weights: Floats
    inside: Bools
    coverage: float


def reachable_set(
    samples: ArrayLike,
    coverage: float = 0.9,
    grid: int = 20,
    bandwidth: float = math.sqrt(0.2),
    tolerance: float = 1e-3,
) -> GridSet:
    """Return the PRS of (M, 2) samples. The default bandwidth is the paper's H = 0.2 I.

    Where no level comes within `tolerance` of the coverage, the published loop does not end.
    This one then returns the nearest level that holds more.
    """
    Settings.of({"coverage": coverage, "bandwidth": bandwidth})
    grid = int(_GRID.check("grid", grid))
    points = clean(*as_rows(samples, None)).points.copy()
    low, high = points.min(axis=1), points.max(axis=1)
    if not (high > low).all() or bandwidth == 0:
        raise PrsError("the published method needs a bandwidth, and samples that spread in x and y")
    steps = (high - low) / (grid - 1)
    frame = new_frame()
    (frame["x"], frame["y"]), frame["cos"] = (low + high) / 2, 1
    frame["cell_u"], frame["cell_v"] = steps * (1 + 1e-9)  # Keeps the extreme samples on the grid.
    counts = np.zeros((grid, grid))
    bin_samples(points[0], points[1], np.ones(points.shape[1]), 1.0, frame, counts)
    along_x, along_y = np.exp(-((np.outer(steps, np.arange(1 - grid, grid)) / bandwidth) ** 2) / 2)
    weights = np.maximum(fftconvolve(counts, np.outer(along_x, along_y), mode="same"), 0).ravel()
    weights /= weights.sum()

    lower, upper = weights.min(), weights.max()
    for _ in range(60):
        level = (lower + upper) / 2
        held = weights[weights >= level].sum()
        if abs(held - coverage) <= tolerance:
            lower = level
            break
        lower, upper = (lower, level) if held < coverage else (level, upper)
    axes = np.meshgrid(*np.linspace(low, high, grid).T, indexing="ij")
    return GridSet(np.stack(axes, axis=-1).reshape(-1, 2), weights, weights >= lower, coverage)
