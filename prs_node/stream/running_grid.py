"""The binned grid of a window's fit samples, kept up to date one sample at a time."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.kde.axes import lay_frame
from prs_node.core.kde.grid import bin_samples
from prs_node.core.kde.grid_frame import GridFrame, new_frame
from prs_node.core.requests import BinnedSamples
from prs_node.kernels.compiled import compiled
from prs_node.settings import Settings
from prs_node.stream.window import SIDE, WEIGHT, XS, YS


class RunningGrid:
    """New samples are added and expired ones subtracted. The unit of weight is the first sum."""

    def __init__(self, samples: Floats, level: float, settings: Settings) -> None:
        xs, ys, weights = np.ascontiguousarray(samples[: WEIGHT + 1, samples[SIDE] == 0])
        self._frame = new_frame()
        self._grid = np.zeros((settings.grid, settings.grid))
        self._unit = float(weights.sum())
        self._spare = 1 - level
        lay_frame(
            xs, ys, weights, level, settings.grid, settings.bandwidth, settings.margin, self._frame
        )
        self._total, self._turnover = 1.0, 0.0
        self._outside, self._squares = bin_samples(
            xs, ys, weights, self._unit, self._frame, self._grid
        )
        self._first_outside = self._outside

    def change(self, samples: Floats, sign: float) -> None:
        """Add (+1) or subtract (-1) the fit samples among a window's columns."""
        if samples.shape[1]:
            weight, outside, squares = _change(
                samples.copy(), sign * self._unit, self._frame, self._grid
            )
            self._total += weight
            self._outside += outside
            self._squares += squares
            self._turnover += abs(weight)

    @property
    def outdated(self) -> bool:
        """Whether the samples have left the grid, have shrunk into a few cells, or are mostly new.

        The last rule also bounds the rounding that subtraction leaves behind, and its cost is
        constant per sample.
        """
        return (
            not self._turnover < 0.5
            or self._outside > (self._first_outside + 0.2 * self._spare) * self._total
            or (self._turnover > 0.02 and _heaviest_line(self._grid) > 0.25 * self._total)
        )

    def binned(self) -> BinnedSamples:
        """Return the grid as it stands."""
        outside, squares = max(self._outside, 0.0), max(self._squares, 1e-12)
        return BinnedSamples(self._frame, self._grid, self._total, outside, squares)


@compiled
def _heaviest_line(grid: Floats) -> float:
    columns, heaviest = np.zeros(len(grid)), 0.0
    for i in range(len(grid)):
        row = 0.0
        for j in range(len(grid)):
            row += grid[i, j]
            columns[j] += grid[i, j]
        heaviest = max(heaviest, row)
    return max(heaviest, float(columns.max()))


@compiled
def _change(
    samples: Floats, unit: float, frame: GridFrame, grid: Floats
) -> tuple[float, float, float]:
    weights = samples[WEIGHT] * (1 - samples[SIDE])
    outside, squares = bin_samples(samples[XS], samples[YS], weights, unit, frame, grid)
    return weights.sum() / unit, outside, squares
