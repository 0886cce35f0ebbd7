"""The kernel density estimates of a workspace, a chunk of sets at a time."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Floats, Singles
from prs_node.core.kde.fft import transform
from prs_node.core.kde.frame import CELL_U, CELL_V, lay_frame
from prs_node.core.kde.grid import bin_samples
from prs_node.core.kde.smoothing import choose_bandwidth, smooth
from prs_node.core.workspace import Entries, Workspace
from prs_node.kernels.compiled import compiled
from prs_node.settings import Settings

_CELLS_KEPT = 2**24  # Past this, a later stage computes a density again rather than store it.


def chunks(count: int, size: int) -> list[range]:
    """Cut `count` sets into runs of the few lengths that transforms are planned for."""
    runs, start = [], 0
    for length in (16, 4, 1) if size <= 128 else (1,):
        while count - start >= length:
            runs.append(range(start, start + length))
            start += length
    return runs


def densities(work: Workspace, chunk: range, settings: Settings) -> Singles:
    """Return the mass in each cell of the chunk's sets. It is valid until the next call."""
    if chunk in work.densities:
        return work.densities[chunk]
    fft = transform(len(chunk), settings.grid)
    frames, entries = work.frames[chunk.start : chunk.stop], work.entries[chunk.start : chunk.stop]
    ready = 0
    for i, s in enumerate(chunk if work.binned else ()):
        if binned := work.binned.get(s):
            np.multiply(binned.grid, 1 / binned.total, out=fft.grids[i], casting="same_kind")
            entries["outside"][i] = binned.outside / binned.total
            entries["squares"][i] = binned.squares / binned.total**2
            frames[i], ready = binned.frame, ready | 1 << i
    _bin_sets(work.rows, entries, ready, settings.bandwidth, settings.margin, frames, fft.grids)
    fft.forward()
    _smooth_sets(fft.spectra, frames, entries, settings.bandwidth)
    fft.backward()
    if len(work) * settings.grid**2 <= _CELLS_KEPT:
        work.densities[chunk] = fft.grids.copy()
    return fft.grids


@compiled
def _bin_sets(
    rows: Floats,
    entries: Entries,
    ready: int,
    bandwidth: float,
    margin: float,
    frames: Floats,
    grids: Singles,
) -> None:
    """Lay the grid of each set whose bit in `ready` is clear, and bin its fit samples."""
    for s in range(len(entries)):
        start, middle = entries[s]["start"], entries[s]["middle"]
        if not ready >> s & 1:
            xs, ys, weights = rows[0, start:middle], rows[1, start:middle], rows[2, start:middle]
            size = grids.shape[1]
            lay_frame(xs, ys, weights, entries[s]["level"], size, bandwidth, margin, frames[s])
            grids[s].fill(0)
            outside, squares = bin_samples(xs, ys, weights, weights.sum(), frames[s], grids[s])
            entries[s]["outside"], entries[s]["squares"] = outside, squares


@compiled
def _smooth_sets(
    spectra: NDArray[np.complex64], frames: Floats, entries: Entries, bandwidth: float
) -> None:
    for s in range(len(spectra)):
        if bandwidth > 0:
            width_u, width_v = bandwidth / frames[s, CELL_U], bandwidth / frames[s, CELL_V]
        else:
            width_u, width_v = choose_bandwidth(spectra[s], frames[s], entries[s]["squares"])
        smooth(spectra[s], width_u, width_v)
