"""Unions: cluster a set's fit samples, give each cluster a polygon, and keep what is smaller."""

from __future__ import annotations

import math
import time
from functools import partial

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.core.kde.grid_frame import GridFrames, middle_of
from prs_node.core.kde.stage import chunks, grid_size
from prs_node.core.solvers.budget import Budget
from prs_node.core.solvers.chunks import fit_boxes, fit_polygons
from prs_node.core.solvers.clusters import cluster
from prs_node.core.workspace import DESCENT, ENTRY, GAUSSIAN, Entries, Workspace
from prs_node.kernels.compiled import compiled
from prs_node.kernels.geometry import lower_scores, moved, shape_area
from prs_node.kernels.parallel import run_chunks
from prs_node.kernels.selection import select
from prs_node.settings import Settings

_MOST_SAMPLES = 2000  # Per set; more would not move the parts.
_LEAST_SAMPLES = 25  # Per part.
# More parts must take the area below a share of the best so far. Cutting up one mode must save
# much, so that round clouds stay whole. Separate modes have little weight at their borders.
_GAIN, _GAIN_FOR_CUTS, _GAIN_FOR_MODES, _BORDER = 0.9, 0.8, 0.97, 0.055


def improve(work: Workspace, settings: Settings, budget: Budget) -> None:
    """Replace a set's polygon with a union where that is clearly smaller."""
    if settings.max_polygons > 1:
        job = partial(_try_parts, work, settings=settings, deadline=budget.limit)
        run_chunks(job, budget.chunks, budget.limit)


def _try_parts(work: Workspace, chunk: range, settings: Settings, deadline: float) -> None:
    """Try each number of parts on the chunk's sets, until the `time.monotonic` deadline."""
    own = slice(chunk.start, chunk.stop)
    entries = work.entries[own]
    if (entries["middle"] - entries["start"]).max() < 2 * _LEAST_SAMPLES:
        return
    frames, levels = work.frames[own], entries["level"].copy()
    rows, bounds = _gather(work.rows, entries)
    shapes, counts = work.shapes[own], work.counts[own]
    previous = np.array([work.part_counts.get(s, 0) for s in chunk])
    least = _areas(rows, bounds, frames, levels, shapes, counts, settings.margin)
    for count in range(2, settings.max_polygons + 1):
        spans, split, borders = _partition(rows, bounds, frames, work.shapes.shape[2], count)
        if not len(split):
            continue
        sizes = [grid_size(end - start, settings) for start, end in spans.tolist()]
        blank = np.zeros(len(spans), ENTRY)
        parts = Workspace(rows, blank, work.sets[:0], sizes, settings.sides, 1)
        parts.entries["start"], parts.entries["middle"] = spans.T
        parts.entries["level"] = np.repeat(levels[split], count)
        for run in chunks(sizes):
            if time.monotonic() >= deadline:
                return
            fit_boxes(parts, run, settings)
            fit_polygons(parts, run, settings)
        trial, trial_counts = np.zeros_like(shapes), np.zeros_like(counts)
        offsets = middle_of(parts.frames) - np.repeat(middle_of(frames)[split], count, axis=0)
        parts.shapes[:, 0, :, 2] += (parts.shapes[:, 0, :, :2] * offsets[:, None]).sum(axis=-1)
        trial[split, :count] = parts.shapes.reshape(len(split), count, -1, 4)
        trial_counts[split, :count] = parts.counts.reshape(len(split), count)
        trial_counts[split[(parts.entries["method"] != DESCENT).reshape(-1, count).any(axis=1)]] = 0
        areas = _areas(rows, bounds, frames, levels, trial, trial_counts, settings.margin)
        chance = 1 / np.maximum(np.diff(bounds), 1)  # Few samples often look as if they had parts.
        gains = np.where(
            borders + 2 * chance < _BORDER, _GAIN_FOR_MODES, _GAIN_FOR_CUTS - 6 * chance
        )
        gains[counts[:, 1] > 0] = _GAIN
        gains[previous == count] = 1.0  # So that a stream's number of parts does not flicker.
        better = areas < gains * least
        shapes[better], counts[better] = trial[better], trial_counts[better]
        least[better] = areas[better]
        entries["method"][better] = DESCENT


@compiled
def _gather(rows: Floats, entries: Entries) -> tuple[Floats, Ints]:
    """Return a copy of each set's fit samples, thinned, and their bounds. Gaussians get none."""
    bounds = np.zeros(len(entries) + 1, np.int64)
    for s in range(len(entries)):
        kept = min(entries[s]["middle"] - entries[s]["start"], _MOST_SAMPLES)
        bounds[s + 1] = bounds[s] + kept * (entries[s]["rank"] != GAUSSIAN)
    copy = np.empty((3, bounds[-1]))
    for s in range(len(entries)):
        count, kept = entries[s]["middle"] - entries[s]["start"], bounds[s + 1] - bounds[s]
        for i in range(kept):
            for row in range(3):
                copy[row, bounds[s] + i] = rows[row, entries[s]["start"] + i * count // kept]
    return copy, bounds


@compiled
def _partition(
    rows: Floats, bounds: Ints, frames: GridFrames, sides: int, count: int
) -> tuple[Ints, Ints, Floats]:
    """Order each set's samples by cluster.

    Returns the clusters' starts and ends, the sets that split, and their weight at borders.
    """
    borders = np.ones(len(frames))
    spans = np.zeros((len(frames) * count, 2), np.int64)
    split = np.empty(len(frames), np.int64)
    used = 0
    for s in range(len(frames)):
        frame, start, total = frames[s], bounds[s], bounds[s + 1] - bounds[s]
        if total < count * max(_LEAST_SAMPLES, 3 * sides):
            continue
        own = rows[:, start : start + total].copy()
        us, vs, weights = np.empty(total), np.empty(total), np.empty(total)
        for i in range(total):
            dx, dy = own[0, i] - frame["x"], own[1, i] - frame["y"]
            us[i], vs[i] = (
                dx * frame["cos"] + dy * frame["sin"],
                dy * frame["cos"] - dx * frame["sin"],
            )
            cells = max(abs(us[i]) / frame["cell_u"], abs(vs[i]) / frame["cell_v"])
            weights[i] = own[2, i] * (cells < frame["size"] / 2)
        labels, borders[s] = cluster(us, vs, weights, count)
        usable = True
        for k in range(count):
            span = spans[used * count + k]
            span[0], heavy = start, 0
            for i in range(total):
                if labels[i] == k:
                    for row in range(3):
                        rows[row, start] = own[row, i]
                    heavy += weights[i] > 0
                    start += 1
            span[1] = start
            usable = usable and heavy >= _LEAST_SAMPLES
        split[used] = s
        used += usable
    return spans[: used * count], split[:used], borders


@compiled
def _areas(
    rows: Floats,
    bounds: Ints,
    frames: GridFrames,
    levels: Floats,
    shapes: Floats,
    counts: Ints,
    margin: float,
) -> Floats:
    """Return the area at which each set's parts hold its level of the fit samples.

    A shape looks small on the samples that it was fitted to, the more so the more sides it has in
    all. The area is raised to make up for that.
    """
    areas = np.full(len(frames), math.inf)
    for s in range(len(frames)):
        if counts[s, 0] == 0 or bounds[s] == bounds[s + 1]:
            continue
        xs, ys = rows[0, bounds[s] : bounds[s + 1]], rows[1, bounds[s] : bounds[s + 1]]
        weights = rows[2, bounds[s] : bounds[s + 1]].copy()
        effective = weights.sum() ** 2 / max((weights * weights).sum(), 1e-300)
        scores = np.full(len(xs), math.inf)
        for p in range(counts.shape[1]):
            if counts[s, p]:
                shape = shapes[s, p, : counts[s, p]]
                lower_scores(shape, frames[s]["x"], frames[s]["y"], xs, ys, scores)
        amount = select(scores, weights, levels[s] * weights.sum())
        area = optimism = 0.0
        for p in range(counts.shape[1]):
            if counts[s, p]:
                area += shape_area(moved(shapes[s, p, : counts[s, p]], amount, margin))
                optimism += 0.3 * math.sqrt(counts[s, p]) / (1 + (1 - levels[s]) * effective)
        areas[s] = area * (1 + optimism)
    return areas
