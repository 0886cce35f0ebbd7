"""Split conformal calibration of prisms. A score is the larger of the polygon's and the height's.

Both families come from the fit samples, so one rank certifies the prism as it does a polygon.
"""

from __future__ import annotations

from prs_node.arrays import Floats, Ints
from prs_node.core.calibration.conformal import (
    FARTHEST,
    SOONEST,
    before_spikes,
    lean_to_strays,
    scores_of_set,
    square_off,
)
from prs_node.core.calibration.effective_size import allow_in_sets
from prs_node.core.calibration.gaussian import gaussian_amount
from prs_node.core.kde.grid_frame import GridFrames
from prs_node.core.prisms.heights import Heights, raise_scores
from prs_node.core.workspace import BOX, BY_WEIGHT, GAUSSIAN, Entries, Workspace
from prs_node.kernels.compiled import compiled
from prs_node.kernels.selection import ranked, select
from prs_node.records.set_arrays import Records


def calibrate_prisms(work: Workspace, heights: Heights, sides: int) -> None:
    """Write how many paces each polygon and each range moves."""
    fitted = work.entries, work.frames, work.shapes, work.counts
    calibrate_paths(work.rows, heights.zs, *fitted, sides, heights.ranges, work.sets)
    for s, factor in work.factors.items():
        # The polygon's and the range's misses add up to what is allowed, at any correlation.
        frame, entry = work.frames[s], work.entries[s]
        held = 1 - heights.ranges["share"][s] * (1 - entry["share"])
        shape = work.shapes[s, 0, : work.counts[s, 0]]
        entry["amount"] = gaussian_amount(shape, frame["x"], frame["y"], factor, held)


@compiled
def calibrate_paths(
    rows: Floats,
    zs: Floats,
    entries: Entries,
    frames: GridFrames,
    shapes: Floats,
    counts: Ints,
    sides: int,
    ranges: Records,
    sets: Records,
) -> None:
    """Allow for the effective size, then move all steps of each path alike."""
    allow_in_sets(rows, entries, sets, frames, _freedom(counts, ranges))
    for first in range(len(entries)):
        last = first + entries[first]["steps"]
        if last == first or entries[first]["rank"] == GAUSSIAN:
            continue
        path = entries[first:last], frames[first:last], shapes[first:last], counts[first:last]
        amount, moved = _ranked_score(rows, zs, ranges[first:last], 0.0, *path), 0.0
        limit = FARTHEST
        for s in range(first, last if amount > SOONEST else first):
            limit = before_spikes(frames[s], shapes[s], counts[s], limit)
        if amount > limit:  # The polygons go on as rectangles, and the ranges from where they are.
            moved = limit
            for s in range(first, last):
                entry = entries[s]
                entry["method"] = BOX if sides < 4 else entry["method"]
                square_off(frames[s], shapes[s], counts[s], moved, entry["method"] == BOX)
                if not counts[s, 1:].any():
                    lean_to_strays(rows, entry, frames[s], shapes[s, 0])
            amount = max(_ranked_score(rows, zs, ranges[first:last], moved, *path), 0.0)
        for s in range(first, last):
            entries[s]["amount"], ranges[s]["amount"] = amount, moved + amount


@compiled
def _freedom(counts: Ints, ranges: Records) -> Ints:
    """Return the edges of a polygon that would overfit as much as each prism.

    A range drawn about n samples loses 2 / n of their distribution, a third of what a 4-gon does.
    The allowance grows as the cube root of the edges, so they are a little more than doubled.
    """
    edges = counts.copy()
    for s in range(len(edges)):
        if ranges[s]["share"] < 1:
            edges[s, 0] = 2 * edges[s, 0] + 2
    return edges


@compiled
def _ranked_score(
    rows: Floats,
    zs: Floats,
    ranges: Records,
    moved: float,
    entries: Entries,
    frames: GridFrames,
    shapes: Floats,
    counts: Ints,
) -> float:
    """Return the ranked score of one path, whose polygons have moved `moved` paces already."""
    entry = entries[0]
    worst = scores_of_set(rows, entry, frames[0], shapes[0], counts[0])
    for s in range(len(entries)):
        if s:
            scores = scores_of_set(rows, entries[s], frames[s], shapes[s], counts[s])
            for i in range(len(worst)):
                worst[i] = max(worst[i], scores[i])
        raise_scores(ranges[s], moved, zs[entries[s]["scored"] :], worst)
    if entry["rank"] == BY_WEIGHT:
        weights = rows[2, entry["scored"] : entry["end"]].copy()
        return select(worst, weights, entry["share"] * weights.sum() * (1 + 1e-10))
    return ranked(worst, entry["rank"])
