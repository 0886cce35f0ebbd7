"""The kernel density estimates of a workspace, a chunk of sets at a time."""

from __future__ import annotations

from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Floats, Singles
from prs_node.core.kde.axes import lay_frame
from prs_node.core.kde.fft import planned_fft
from prs_node.core.kde.grid import bin_samples
from prs_node.core.kde.grid_frame import GridFrames
from prs_node.core.kde.smoothing import choose_bandwidth, smooth
from prs_node.core.workspace import Entries, Workspace
from prs_node.kernels.compiled import compiled
from prs_node.settings import SOLVERS, Settings

_COARSEST = 32  # Cells per axis.
_CELLS_KEPT = 2**24  # Past this, a later stage computes a density again rather than store it.


def grid_size(fit_samples: int, settings: Settings) -> int:
    """Return a set's cells per axis: half of `grid`, if its samples cannot fill even those.

    The polish gives back the detail, so solvers without it keep the whole grid.
    """
    half = settings.grid // 2
    polished = settings.time_budget > 0 and "descent" in SOLVERS[settings.solver]
    return half if polished and half >= _COARSEST and fit_samples < half * half else settings.grid


def chunks(sizes: list[int]) -> list[range]:
    """Cut sets into runs with one size of grid, of the few lengths that transforms are made for."""
    if len(sizes) == 1:
        return [range(1)]
    runs, start = [], 0
    for size, alike in groupby(sizes):
        end = start + len(list(alike))
        for length in (16, 4, 1) if size <= 128 else (1,):
            while end - start >= length:
                runs.append(range(start, start + length))
                start += length
    return runs


def densities(work: Workspace, chunk: range, settings: Settings) -> Singles:
    """Return the mass in each cell of the chunk's sets. It is valid until the next call."""
    kept = work.densities.get(chunk)
    if kept is not None:
        return kept
    first, frames, entries, ready = chunk.start, work.frames, work.entries, 0
    fft = planned_fft(len(chunk), work.sizes[first])
    for i, s in enumerate(chunk if work.binned else ()):
        if binned := work.binned.get(s):
            np.multiply(binned.grid, 1 / binned.total, out=fft.grids[i], casting="same_kind")
            entries["outside"][s] = binned.outside / binned.total
            entries["squares"][s] = binned.squares / binned.total**2
            frames[s], ready = binned.frame, ready | 1 << i
    bandwidth = settings.bandwidth
    bin_sets(fft.grids, first, work.rows, frames, entries, ready, bandwidth, settings.margin)
    fft.forward()
    smooth_sets(fft.spectra, first, frames, entries, bandwidth)
    fft.backward()
    if len(entries) * fft.grids.shape[1] ** 2 <= _CELLS_KEPT:
        work.densities[chunk] = fft.grids.copy()
    return fft.grids


@compiled
def bin_sets(
    grids: Singles,
    first: int,
    rows: Floats,
    frames: GridFrames,
    entries: Entries,
    ready: int,
    bandwidth: float,
    margin: float,
) -> None:
    """Lay the grid of each set whose bit in `ready` is clear, and bin its fit samples."""
    for i in range(len(grids)):
        entry, frame = entries[first + i], frames[first + i]
        if not ready >> i & 1:
            own = slice(entry["start"], entry["middle"])
            xs, ys, weights = rows[0, own], rows[1, own], rows[2, own]
            lay_frame(xs, ys, weights, entry["level"], grids.shape[1], bandwidth, margin, frame)
            grids[i].fill(0)
            outside, squares = bin_samples(xs, ys, weights, weights.sum(), frame, grids[i])
            entry["outside"], entry["squares"] = outside, squares


@compiled
def smooth_sets(
    spectra: NDArray[np.complex64],
    first: int,
    frames: GridFrames,
    entries: Entries,
    bandwidth: float,
) -> None:
    for i in range(len(spectra)):
        frame = frames[first + i]
        if bandwidth > 0:
            width_u, width_v = bandwidth / frame["cell_u"], bandwidth / frame["cell_v"]
        else:
            width_u, width_v = choose_bandwidth(spectra[i], frame, entries[first + i]["squares"])
        smooth(spectra[i], width_u, width_v)
