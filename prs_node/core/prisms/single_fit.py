"""`run_prisms` for one small cloud, with as little Python as `core.single_fit` has.

It calls the same kernels in the same order, on arrays that it keeps, and gives the same bits.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.calibration.final_check import first_failure
from prs_node.core.calibration.polygons import build_sets
from prs_node.core.calibration.split import split_key
from prs_node.core.kde.fft import planned_fft
from prs_node.core.kde.grid_frame import new_frames
from prs_node.core.kde.stage import grid_size
from prs_node.core.packing import plan_of
from prs_node.core.prisms.calibration import calibrate_paths
from prs_node.core.prisms.final_check import hide_missed
from prs_node.core.prisms.heights import HEIGHT, write_ranges
from prs_node.core.prisms.packing import split_heights
from prs_node.core.prisms.sharing import share_misses
from prs_node.core.single_fit import NO_WEIGHTS, Fitter, entry_points, is_usual
from prs_node.core.solvers.chunks import box_sets, descend_sets
from prs_node.core.workspace import ENTRY, Entries
from prs_node.kernels.compiled import bound, compiled
from prs_node.limits import MAX_COORDINATE
from prs_node.records.set_arrays import EDGE, PART, SET, Records, read_result, zero_records
from prs_node.sets import ReachableSet
from prs_node.settings import Settings

_PLANS_KEPT = 64  # Each has its own copy of the samples, of up to 320 kB.


def fit_single_prism(
    points: Floats, weights: Floats | None, settings: Settings
) -> ReachableSet | None:
    """Return the set for (M, 3) samples and (M,) weights, both float64; or leave it, with None."""
    if points.shape[1:] != (3,) or (weights is not None and weights.shape != points.shape[:1]):
        return None
    fitter = _fitter(threading.get_ident(), len(points), weights is not None, settings)
    return fitter(points, NO_WEIGHTS if weights is None else weights) if fitter else None


@lru_cache(maxsize=_PLANS_KEPT)
def _fitter(_thread: int, count: int, weighted: bool, settings: Settings) -> Fitter | None:
    """Return a function that fits so many samples on one thread, or None if they are unusual."""
    if not is_usual((count, 2), settings):
        return None
    seed, sides, width, margin = settings.seed, settings.sides, settings.bandwidth, settings.margin
    asked = settings.guarantee, settings.coverage, settings.confidence, margin
    planned_set, planned_entry, fitting = plan_of(count, 0, 1, weighted, False, *asked)
    fft, room = planned_fft(1, grid_size(fitting, settings)), max(sides, 4)
    entry, record, part = (bytearray(kind.itemsize) for kind in (ENTRY, SET, PART))
    outline, no_part = bytearray(room * EDGE.itemsize), bytes(part)
    entries, sets = np.ndarray(1, ENTRY, entry), np.ndarray(1, SET, record)
    results = sets, np.ndarray((1, 1), PART, part), np.ndarray((1, 1, room), EDGE, outline)
    rows, zs, ranges = np.empty((3, count)), np.empty(count), zero_records((1,), HEIGHT)
    frames, shapes, counts = new_frames(1), np.zeros((1, 1, room, 4)), np.zeros((1, 1), np.int64)
    grids, fitted, no_start = fft.grids, (shapes, counts), np.zeros((1, room, 4))
    split_and_bin, smooth, _ = entry_points()
    load = bound(_load_heights, np.broadcast_to(0.0, (2, 3)), seed, entries, zs, ranges)
    steps = [
        (fft.forward, ()),
        (smooth, (fft.spectra, 0, frames, entries, width)),
        (fft.backward, ()),
        _step(box_sets, grids, 0, frames, entries, *fitted),
        _step(
            descend_sets, grids, 0, no_start, False, sides, margin, rows, frames, entries, *fitted
        ),
        _step(share_misses, rows, zs, entries, frames, *fitted, margin, ranges),
        _step(calibrate_paths, rows, zs, entries, frames, *fitted, sides, ranges, sets),
        _step(build_sets, frames, *fitted, entries, sides, *results),
        _step(write_ranges, ranges, sets),
        _step(hide_missed, rows, zs, entries, ranges, sets),
    ]
    check, checked = _step(first_failure, *results, rows, entries, 0)

    def fit(points: Floats, weights: Floats) -> ReachableSet | None:
        entry[:], record[:], part[:] = planned_entry, planned_set, no_part
        if not (
            load(points, seed, entries, zs, ranges)
            and split_and_bin(points, weights, seed, width, margin, rows, entries, frames, grids)
        ):
            return None
        for step, arguments in steps:
            step(*arguments)
        return read_result(record, part, bytes(outline)) if check(*checked) == 1 else None

    return fit


def _step(kernel: object, *arguments: object) -> tuple[Callable[..., object], tuple[object, ...]]:
    return bound(kernel, *arguments), arguments


@compiled
def _load_heights(points: Floats, seed: int, entries: Entries, zs: Floats, ranges: Records) -> bool:
    """Copy and split z. Return False if a sample needs cleaning."""
    finite = True
    for i in range(len(points)):
        zs[i] = points[i, 2]
        finite &= abs(zs[i]) <= MAX_COORDINATE
    split_heights(entries, np.full(1, split_key(seed, points[:, 0], points[:, 1])), zs, ranges)
    return finite
