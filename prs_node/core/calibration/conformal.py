"""Split conformal calibration: move all edges until the set holds the ranked sample.

For edges (a, b, c, pace), a sample's score is the least over parts of the most over edges of
(a x + b y - c) / pace. A pace is in metres, so a score has no unit.
"""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.core.calibration.gaussian import gaussian_amount
from prs_node.core.kde.grid_frame import GridFrame, GridFrames
from prs_node.core.workspace import BOX, BY_WEIGHT, GAUSSIAN, Entries, Entry, Workspace
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.kernels.geometry import bounding_rectangle, lower_scores, moved
from prs_node.kernels.selection import ranked, select

_BLOCK = 8192  # Samples that stay in the cache while all parts score them.

FARTHEST = 2.0
"""Paces. A shape that must move farther says little about the cloud, and its corners would spike.

Past this the sets are its bounding rectangle, growing. They are still one nested family that
the fit samples alone define, which is all that the guarantee needs.
"""
SOONEST = 0.25  # Paces. Sharp corners bring that limit nearer, but not beyond this.
_SPIKE = 4.0  # Spreads by which a corner may run out before then.


def calibrate(work: Workspace, sides: int) -> None:
    """Write how many paces each set moves. The steps of a path all move alike."""
    calibrate_sets(work.rows, work.entries, sides, work.frames, work.shapes, work.counts)
    for s, factor in work.factors.items():
        shape, frame, entry = (
            work.shapes[s, 0, : work.counts[s, 0]],
            work.frames[s],
            work.entries[s],
        )
        entry["amount"] = gaussian_amount(shape, frame["x"], frame["y"], factor, entry["share"])


@compiled
def calibrate_sets(
    rows: Floats, entries: Entries, sides: int, frames: GridFrames, shapes: Floats, counts: Ints
) -> None:
    for first in range(len(entries)):
        last = first + entries[first]["steps"]
        if last == first or entries[first]["rank"] == GAUSSIAN:
            continue
        amount = _ranked_score(rows, entries, first, last, frames, shapes, counts)
        farthest = FARTHEST
        if amount > SOONEST:
            for s in range(first, last):
                farthest = before_spikes(frames[s], shapes[s], counts[s], farthest)
        if amount > farthest:
            for s in range(first, last):
                if sides < 4:
                    entries[s]["method"] = BOX
                square_off(frames[s], shapes[s], counts[s], farthest, entries[s]["method"] == BOX)
                if not counts[s, 1:].any():
                    lean_to_strays(rows, entries[s], frames[s], shapes[s, 0])
            amount = max(_ranked_score(rows, entries, first, last, frames, shapes, counts), 0.0)
        for s in range(first, last):
            entries[s]["amount"] = amount


@compiled
def _ranked_score(
    rows: Floats,
    entries: Entries,
    first: int,
    last: int,
    frames: GridFrames,
    shapes: Floats,
    counts: Ints,
) -> float:
    """A path's score is the most over its steps."""
    entry = entries[first]
    worst = scores_of_set(rows, entry, frames[first], shapes[first], counts[first])
    for s in range(first + 1, last):
        scores = scores_of_set(rows, entries[s], frames[s], shapes[s], counts[s])
        for i in range(len(worst)):
            worst[i] = max(worst[i], scores[i])
    if entry["rank"] != BY_WEIGHT:
        return ranked(worst, entry["rank"])
    weights = rows[2, entry["scored"] : entry["end"]].copy()
    return select(worst, weights, entry["share"] * weights.sum() * (1 + 1e-10))


@compiled
def scores_of_set(
    rows: Floats, entry: Entry, frame: GridFrame, shapes: Floats, counts: Ints
) -> Floats:
    """A sample's score is the most over edges, and the least over parts."""
    xs, ys = rows[0, entry["scored"] : entry["end"]], rows[1, entry["scored"] : entry["end"]]
    scores = np.empty(len(xs))
    for start in range(0, len(xs), _BLOCK):
        own = slice(start, start + _BLOCK)
        scores[own].fill(math.inf)
        for p in range(len(counts)):
            if counts[p]:
                shape = shapes[p, : counts[p]]
                lower_scores(shape, frame["x"], frame["y"], xs[own], ys[own], scores[own])
    return scores


@compiled
def before_spikes(frame: GridFrame, shapes: Floats, counts: Ints, paces: float) -> float:
    """Return `paces`, halved until moving that far makes no corner spike."""
    cos, sin = frame["cos"], frame["sin"]
    for p in range(len(counts)):
        if counts[p]:
            shape = shapes[p, : counts[p]]
            before = bounding_rectangle(shape, cos, sin, 0.0)
            while paces > SOONEST:
                after, spiked = bounding_rectangle(moved(shape, paces, 0.0), cos, sin, 0.0), False
                for k in range(4):
                    spread = frame["spread_v"] if k % 2 else frame["spread_u"]
                    spiked |= after[k, 2] - before[k, 2] > _SPIKE * spread
                if not spiked:
                    break
                paces /= 2
    return paces


@compiled
def square_off(frame: GridFrame, shapes: Floats, counts: Ints, paces: float, upright: bool) -> None:
    cos, sin = (1.0, 0.0) if upright else (frame["cos"], frame["sin"])
    for p in range(len(counts)):
        if counts[p]:
            grown = moved(shapes[p, : counts[p]], paces, 0.0)
            rectangle = bounding_rectangle(grown, cos, sin, frame["spread_u"])
            for k in range(4):
                for column in range(4):
                    shapes[p, k, column] = rectangle[k, column]
            counts[p] = 4


@allocation_free
def lean_to_strays(rows: Floats, entry: Entry, frame: GridFrame, rectangle: Floats) -> None:
    """Slow each side by how few fit samples lie beyond it.

    What is missing is often a small far mode, such as a change of lane. One side can go there.
    """
    heaviest = most = 0.0
    for i in range(entry["start"], entry["middle"]):
        heaviest = max(heaviest, rows[2, i])
    for k in range(4):
        strays = 0.5
        for i in range(entry["start"], entry["middle"]):
            dx, dy = rows[0, i] - frame["x"], rows[1, i] - frame["y"]
            if rectangle[k, 0] * dx + rectangle[k, 1] * dy > rectangle[k, 2]:
                strays += rows[2, i] / heaviest
        rectangle[k, 3] *= strays
        most = max(most, strays)
    for k in range(4):
        rectangle[k, 3] /= most
