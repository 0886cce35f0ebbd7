"""The Gaussian kernel and its bandwidth, both in the frequency domain.

A spectrum is (size, size // 2 + 1), of a grid whose cells sum to at most 1. A Gaussian with a
deviation of h cells multiplies the frequency k by exp(-2 (π h k / size)²).
"""

import math

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Singles
from prs_node.core.kde.grid_frame import RIM, GridFrame
from prs_node.kernels.compiled import compiled

_RUNGS = 6  # Bandwidths tried per axis, each √2 times the last.
_FACTORS = 2 ** (np.arange(_RUNGS) / 2)
_NARROWEST = 0.1  # In spreads, at 500 samples. Below it, polygons follow the noise.


@compiled
def _ladder(narrowest: float, size: int) -> Singles:
    """Return the transforms of Gaussians with the deviations narrowest * √2 ** rung, in cells."""
    ladder = np.empty((_RUNGS + 1, size), np.float32)
    for i in range(size // 2 + 1):
        gain = math.exp(-2 * (math.pi * narrowest * i / size) ** 2)
        for rung in range(_RUNGS + 1):
            gain *= gain > 1e-9  # Denormal numbers are slow.
            ladder[rung, i] = ladder[rung, -i] = gain
            gain *= gain
    return ladder


@compiled
def choose_bandwidth(
    spectrum: NDArray[np.complex64], frame: GridFrame, squares: float
) -> tuple[float, float]:
    """Return the deviations in cells, along u and v, with the least cross-validated error.

    `squares` is the sum of the squared weights, which sum to 1. By Parseval's theorem the
    least-squares criterion is a sum over the power spectrum, so no pair of samples is visited.
    """
    size, half = spectrum.shape
    narrowest = _NARROWEST * min(1.0, 500 * squares) ** (1 / 6)
    widest = size * RIM / 2
    first_u = min(widest, max(0.6, narrowest * frame["spread_u"] / frame["cell_u"]))
    first_v = min(widest, max(0.6, narrowest * frame["spread_v"] / frame["cell_v"]))
    along_u, along_v = _ladder(first_u, size), _ladder(first_v, size)
    power = np.empty(half, np.float32)
    partial = np.zeros((_RUNGS + 1, half), np.float32)
    for i in range(size):
        for j in range(half):
            power[j] = spectrum[i, j].real ** 2 + spectrum[i, j].imag ** 2
        for rung in range(_RUNGS + 1):
            gain = along_u[rung, i]
            if gain > 0:
                for j in range(half):
                    partial[rung, j] += gain * power[j]
    for rung in range(_RUNGS + 1):
        partial[rung, 0] /= 2  # The other columns also stand for their mirror images.
    best, best_u, best_v = math.inf, first_u, first_v
    for a in range(_RUNGS):
        for b in range(_RUNGS):
            width_u, width_v = first_u * _FACTORS[a], first_v * _FACTORS[b]
            if max(width_u, width_v) > widest:
                continue
            error = 0.0
            for j in range(half):
                error += partial[a + 1, j] * along_v[b + 1, j] - 2 * partial[a, j] * along_v[b, j]
            # Binning has already spread each sample by a variance of 1/3 against itself.
            peak = 1 / (2 * math.pi * math.sqrt((width_u**2 + 1 / 3) * (width_v**2 + 1 / 3)))
            error = 2 * error / size**2 + 2 * squares * peak
            if error < best:
                best, best_u, best_v = error, width_u, width_v
    return best_u, best_v


@compiled
def _gains(width: float, size: int) -> Singles:
    """Return the transform of a Gaussian sampled on the cells. It has no negative lobes."""
    gains = np.empty(size, np.float32)
    for i in range(size // 2 + 1):
        angle = 2 * math.pi * i / size
        if width < 0.65:
            gain = 1 - width * width * (1 - math.cos(angle))
        else:
            gain = math.exp(-((width * angle) ** 2) / 2)
            if width < 2:
                gain += math.exp(-((width * (2 * math.pi - angle)) ** 2) / 2)
        gains[i] = gains[-i] = gain * (gain > 1e-9)
    for i in range(size - 1, -1, -1):
        gains[i] /= gains[0]
    return gains


@compiled
def smooth(spectrum: NDArray[np.complex64], width_u: float, width_v: float) -> None:
    """Multiply by a Gaussian with these deviations in cells, and scale for the way back."""
    size, half = spectrum.shape
    along_u, along_v = _gains(width_u, size), _gains(width_v, size)
    pairs = spectrum.view(np.float32)
    doubled = np.empty(2 * half, np.float32)
    for j in range(2 * half):
        doubled[j] = along_v[j // 2] / size**2
    for i in range(size):
        gain = along_u[i]
        for j in range(2 * half):
            pairs[i, j] *= gain * doubled[j]
