"""`pipeline.run` for one small cloud, in three kernels and two FFTs.

Between a robot's fits other work empties the caches, and Python then costs more than the method.
So this calls the pipeline's own kernels in the same order, on arrays that each thread keeps, and
gives the same bits. Whatever is unusual is left to the pipeline.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.core.calibration.conformal import calibrate_sets
from prs_node.core.calibration.effective_size import allow_in_sets
from prs_node.core.calibration.final_check import first_failure
from prs_node.core.calibration.polygons import build_sets
from prs_node.core.kde.fft import PlannedFFT, planned_fft
from prs_node.core.kde.grid_frame import GridFrames, new_frames
from prs_node.core.kde.stage import bin_sets, grid_size, smooth_sets
from prs_node.core.packing import plan_of, split_sets
from prs_node.core.solvers.chunks import box_sets, descend_sets
from prs_node.core.workspace import ENTRY, Entries
from prs_node.kernels.compiled import bound, compiled
from prs_node.limits import MAX_COORDINATE
from prs_node.records.set_arrays import (
    EDGE,
    PART,
    SET,
    Records,
    SetArrays,
    read_result,
    zero_records,
)
from prs_node.sets import ReachableSet
from prs_node.settings import SOLVERS, Settings

# Within these sizes a fit takes about a millisecond at most, so the budget needs no clock.
_MOST_SAMPLES, _MOST_GRID, _LEAST_BUDGET = 10_000, 128, 0.01
_PLANS_KEPT = 1024
NO_WEIGHTS = np.empty(0)

Fitter = Callable[[Floats, Floats], ReachableSet | None]


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.rows = np.empty((3, _MOST_SAMPLES))
        self.fitters: dict[tuple[object, ...], tuple[Fitter | None, Settings]] = {}
        """By the settings' identity, which is quicker than their hash. They are kept alive."""


_own = _PerThread()


def fit_single(points: Floats, weights: Floats | None, settings: Settings) -> ReachableSet | None:
    """Return the set for (M, 2) samples and (M,) weights, both float64; or leave it, with None."""
    fitters, key = _own.fitters, (id(settings), points.shape, weights is None)
    if key not in fitters:
        if len(fitters) >= _PLANS_KEPT:
            fitters.clear()
        usual = is_usual(points.shape, settings)
        fitters[key] = (
            _fitter(len(points), weights is not None, settings) if usual else None,
            settings,
        )
    fitter = fitters[key][0]
    if weights is None:
        return fitter(points, NO_WEIGHTS) if fitter else None
    return fitter(points, weights) if fitter and weights.shape == points.shape[:1] else None


def is_usual(shape: tuple[int, ...], settings: Settings) -> bool:
    stages = set(SOLVERS[settings.solver]) - ({"unions"} if settings.max_polygons == 1 else set())
    return (
        shape[1:] == (2,)
        and 0 < shape[0] <= _MOST_SAMPLES
        and stages == {"descent"}
        and settings.grid <= _MOST_GRID
        and settings.time_budget >= _LEAST_BUDGET
    )


def _fitter(count: int, weighted: bool, settings: Settings) -> Fitter:
    """Return a function that fits so many samples on this thread, with all else looked up."""
    seed, sides, bandwidth, margin = (
        settings.seed,
        settings.sides,
        settings.bandwidth,
        settings.margin,
    )
    asked = settings.guarantee, settings.coverage, settings.confidence, margin
    planned_set, planned_entry, fitting = plan_of(count, 0, 1, weighted, False, *asked)
    fft, rows, frames = planned_fft(1, grid_size(fitting, settings)), _own.rows, new_frames(1)
    grids, spectra, forward, backward = fft.grids, fft.spectra, fft.forward, fft.backward
    entry, record = bytearray(ENTRY.itemsize), bytearray(SET.itemsize)
    part, outline = bytearray(PART.itemsize), bytearray(max(sides, 4) * EDGE.itemsize)
    entries, sets = np.ndarray(1, ENTRY, entry), np.ndarray(1, SET, record)
    parts, edges = np.ndarray((1, 1), PART, part), np.ndarray((1, 1, max(sides, 4)), EDGE, outline)
    split_and_bin, smooth, solve_and_calibrate = entry_points()

    def fit(points: Floats, weights: Floats) -> ReachableSet | None:
        entry[:], record[:] = planned_entry, planned_set
        if not split_and_bin(
            points, weights, seed, bandwidth, margin, rows, entries, frames, grids
        ):
            return None
        forward()
        smooth(spectra, 0, frames, entries, bandwidth)
        backward()
        if not solve_and_calibrate(grids, sides, rows, entries, frames, sets, parts, edges):
            return None
        return read_result(record, part, bytes(outline))

    return fit


@cache
def entry_points() -> list[Any]:
    """Return the three kernels, bound to the types that `_fitter` gives them."""
    fft, arrays, rows = PlannedFFT(1, 8), SetArrays.blank(1), np.empty((3, 2))
    entries, frames = zero_records((1,), ENTRY), new_frames(1)
    given = np.broadcast_to(0.0, (2, 2)), np.broadcast_to(0.0, 2)  # Any layout, and read-only.
    results = arrays.sets, arrays.parts, arrays.edges
    return [
        bound(_split_and_bin, *given, 0, 0.0, 0.0, rows, entries, frames, fft.grids),
        bound(smooth_sets, fft.spectra, 0, frames, entries, 0.0),
        bound(_solve_and_calibrate, fft.grids, 0, rows, entries, frames, *results),
    ]


@compiled
def _split_and_bin(
    points: Floats,
    weights: Floats,
    seed: int,
    bandwidth: float,
    margin: float,
    rows: Floats,
    entries: Entries,
    frames: GridFrames,
    grids: Singles,
) -> bool:
    """Do all that comes before the FFT. Return False if a sample or a weight needs cleaning."""
    finite = True
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        rows[0, i], rows[1, i] = x, y
        finite &= (abs(x) <= MAX_COORDINATE) & (abs(y) <= MAX_COORDINATE)
    heaviest = 0.0 if len(weights) else 1.0
    for weight in weights:
        finite &= 0 <= weight <= MAX_COORDINATE
        heaviest = max(heaviest, weight)
    if not (finite and heaviest > 0):
        return False
    split_sets(entries, rows, seed)
    for i in range(len(weights)):
        rows[2, i] = weights[i] / heaviest
    bin_sets(grids, 0, rows, frames, entries, 0, bandwidth, margin)
    return True


@compiled
def _solve_and_calibrate(
    masses: Singles,
    sides: int,
    rows: Floats,
    entries: Entries,
    frames: GridFrames,
    sets: Records,
    parts: Records,
    edges: Records,
) -> bool:
    """Do all that comes after it. Return whether the set passes the final check."""
    room, margin = edges.shape[2], sets[0]["margin"]
    shapes, counts = np.zeros((1, 1, room, 4)), np.zeros((1, 1), np.int64)
    box_sets(masses, 0, frames, entries, shapes, counts)
    no_start = np.zeros((1, room, 4))
    descend_sets(masses, 0, no_start, False, sides, margin, rows, frames, entries, shapes, counts)
    allow_in_sets(rows, entries, sets, frames, counts)
    calibrate_sets(rows, entries, sides, frames, shapes, counts)
    parts[0, 0]["sides"] = 0
    build_sets(frames, shapes, counts, entries, sides, sets, parts, edges)
    return first_failure(sets, parts, edges, rows, entries, 0) == 1
