"""The kernel density estimates of a batch, a chunk of sets at a time."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Floats, Ints, Singles
from prs_node.batch import LEVEL, MIDDLE, OUTSIDE, SQUARES, START, Batch
from prs_node.compiled import compiled
from prs_node.kde.fft import transform
from prs_node.kde.frame import CELL_U, CELL_V, lay_frame
from prs_node.kde.grid import bin_samples
from prs_node.kde.smoothing import choose_bandwidth, smooth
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


def densities(batch: Batch, chunk: range, settings: Settings) -> Singles:
    """Return the mass in each cell of the chunk's sets. It is valid until the next call."""
    if chunk in batch.densities:
        return batch.densities[chunk]
    fft = transform(len(chunk), settings.grid)
    frames, facts = batch.frames[chunk.start : chunk.stop], batch.facts[chunk.start : chunk.stop]
    spans = batch.spans[chunk.start : chunk.stop]
    if batch.binned:
        spans = spans.copy()
        for i, s in enumerate(chunk):
            if binned := batch.binned.get(s):
                np.multiply(binned.grid, 1 / binned.total, out=fft.grids[i], casting="same_kind")
                facts[i, OUTSIDE] = binned.outside / binned.total
                facts[i, SQUARES] = binned.squares / binned.total**2
                frames[i], spans[i, MIDDLE] = binned.frame, spans[i, START]
    _bin_sets(batch.rows, spans, settings.bandwidth, settings.margin, frames, facts, fft.grids)
    fft.forward()
    _smooth_sets(fft.spectra, frames, facts, settings.bandwidth)
    fft.backward()
    if len(batch) * settings.grid**2 <= _CELLS_KEPT:
        batch.densities[chunk] = fft.grids.copy()
    return fft.grids


@compiled
def _bin_sets(
    rows: Floats,
    spans: Ints,
    bandwidth: float,
    margin: float,
    frames: Floats,
    facts: Floats,
    grids: Singles,
) -> None:
    for s in range(len(spans)):
        start, middle = spans[s, START], spans[s, MIDDLE]
        if middle > start:
            xs, ys, weights = rows[0, start:middle], rows[1, start:middle], rows[2, start:middle]
            size = grids.shape[1]
            lay_frame(xs, ys, weights, facts[s, LEVEL], size, bandwidth, margin, frames[s])
            grids[s].fill(0)
            outside, squares = bin_samples(xs, ys, weights, weights.sum(), frames[s], grids[s])
            facts[s, OUTSIDE], facts[s, SQUARES] = outside, squares


@compiled
def _smooth_sets(
    spectra: NDArray[np.complex64], frames: Floats, facts: Floats, bandwidth: float
) -> None:
    for s in range(len(spectra)):
        if bandwidth > 0:
            width_u, width_v = bandwidth / frames[s, CELL_U], bandwidth / frames[s, CELL_V]
        else:
            width_u, width_v = choose_bandwidth(spectra[s], frames[s], facts[s, SQUARES])
        smooth(spectra[s], width_u, width_v)
