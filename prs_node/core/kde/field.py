"""The density itself, on a grid along the world's axes, for people and viewers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from prs_node.arrays import Floats
from prs_node.core.kde.axes import lay_frame
from prs_node.core.kde.fft import planned_fft
from prs_node.core.kde.grid import bin_samples
from prs_node.core.kde.grid_frame import GridFrame, middle_of, new_frame
from prs_node.core.kde.smoothing import choose_bandwidth
from prs_node.core.samples import Cloud, as_rows, clean
from prs_node.errors import PrsError
from prs_node.settings import Settings

if TYPE_CHECKING:
    import shapely

_PILOT = 64  # Cells per axis of the grid on which the bandwidth is chosen.


@dataclass(frozen=True, eq=False)
class DensityField:
    """`values[i, j]` is the density, per m², at `(x[i], y[j])`.

    Far outliers lie off the grid. Their share is missing from the integral.
    """

    x: Floats
    y: Floats
    values: Floats

    def level(self, coverage: float) -> float:
        """Return the highest density such that the cells at or above it hold `coverage`."""
        coverage = Settings.of({"coverage": coverage}).coverage
        ordered = np.sort(self.values, axis=None)[::-1]
        held = np.cumsum(ordered) * self._steps().prod()
        if held[-1] < coverage - 1e-4:
            raise PrsError(
                f"coverage must be at most {held[-1]:.4f} here, not {coverage}: "
                "the other samples are far outliers, off the grid"
            )
        return float(ordered[np.searchsorted(held, min(coverage, held[-1] - 1e-7))])

    def region(self, coverage: float) -> shapely.Geometry:
        """Return the probabilistic reachable set: the densest cells that hold `coverage`."""
        from shapely import affinity, geometry, ops  # These are in shapely 1.8 too.

        inside = self.values >= self.level(coverage)
        rows, columns = np.nonzero(np.diff(inside, axis=1, prepend=False, append=False))
        runs = map(geometry.box, rows[::2], columns[::2], rows[::2] + 1, columns[1::2])
        cells = ops.unary_union(list(runs)).simplify(0)
        width, height = self._steps()
        corner = self.x[0] - width / 2, self.y[0] - height / 2
        return affinity.affine_transform(cells, [width, 0, 0, height, *corner])

    def _steps(self) -> Floats:
        return np.array([np.ptp(axis) / (len(axis) - 1) for axis in (self.x, self.y)])


def density(
    samples: ArrayLike, weights: ArrayLike | None = None, grid: int = 128, bandwidth: float = 0.0
) -> DensityField:
    """Return the Gaussian kernel density estimate of (M, 2) samples. O(M + grid² log grid).

    >>> field = density(np.random.default_rng(0).normal(size=(5000, 2)))
    >>> field.values.shape, round(field.region(0.9).area / 15)
    ((128, 128), 1)
    """
    settings = Settings.of({"grid": grid, "bandwidth": bandwidth})
    return field_of(clean(*as_rows(samples, weights)), settings.grid, settings.bandwidth)


def field_of(cloud: Cloud, size: int, bandwidth: float, *, square: bool = False) -> DensityField:
    """Return a cloud's density. With `square`, the cells are as wide as they are high."""
    xs, ys = cloud.points.copy()
    weights = np.ones(len(xs)) if cloud.weights is None else cloud.weights / cloud.weights.max()
    frame = new_frame()
    share = min(max(1 - 10 / len(xs), 0.9), 0.99)
    lay_frame(xs, ys, weights, share, _PILOT, bandwidth, 0.0, frame)
    kernel = bandwidth**2 * np.eye(2) if bandwidth else _chosen_kernel(xs, ys, weights, frame)

    offsets = cloud.points - middle_of(frame)[:, None]
    near = np.hypot(*offsets) <= 2 * _PILOT * max(frame["cell_u"], frame["cell_v"])
    offsets = offsets[:, near & (weights > 0)]
    low, high = offsets.min(axis=1), offsets.max(axis=1)
    spans = high - low + 9 * np.sqrt(kernel.diagonal())
    steps = np.full(2, spans.max()) / (size - 3) if square else spans / (size - 3)
    middle = middle_of(frame) + (low + high) / 2
    frame["x"], frame["y"], frame["cos"], frame["sin"] = middle[0], middle[1], 1, 0
    frame["cell_u"], frame["cell_v"] = steps

    fft = planned_fft(1, size)
    fft.grids.fill(0)
    outside = bin_samples(xs, ys, weights, float(weights.sum()), frame, fft.grids[0])[0]
    fft.forward()
    fft.spectra[0] *= _gains(kernel / np.outer(steps, steps), size)
    fft.backward()
    mass = np.maximum(fft.grids[0], 0).astype(np.float64)
    x, y = middle[:, None] + steps[:, None] * (np.arange(size) - (size - 1) / 2)
    return DensityField(x, y, mass * ((1 - outside) / mass.sum() / steps.prod()))


def _chosen_kernel(xs: Floats, ys: Floats, weights: Floats, frame: GridFrame) -> Floats:
    """Return the bandwidth matrix, in m², that a fit would choose."""
    fft = planned_fft(1, _PILOT)
    fft.grids.fill(0)
    squares = bin_samples(xs, ys, weights, float(weights.sum()), frame, fft.grids[0])[1]
    fft.forward()
    cells = np.array([frame["cell_u"], frame["cell_v"]])
    widths = choose_bandwidth(fft.spectra[0], frame, squares) * cells
    root = np.array([[frame["cos"], -frame["sin"]], [frame["sin"], frame["cos"]]]) * widths
    return np.asarray(root @ root.T)


def _gains(kernel: Floats, size: int) -> Floats:
    """Return the transform of a Gaussian with this covariance in cells, sampled on the cells."""
    variances, axes = np.linalg.eigh(kernel)
    along, across = axes.T / np.sqrt(np.maximum(variances, 0.1))[:, None]
    u = np.fft.fftfreq(size, 1 / size)
    squared = np.add.outer(u * along[0], u * along[1]) ** 2
    squared += np.add.outer(u * across[0], u * across[1]) ** 2
    bell = np.exp(-np.minimum(squared, 200) / 2)
    return np.asarray(np.fft.rfft2(bell / bell.sum()).real)
