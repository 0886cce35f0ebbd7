"""Shares the misses between the polygon, the top and the bottom, on the fit samples alone.

For each of a few counts of misses by the polygon, the shortest range of z takes the rest. The
pair with the least volume, margin included, is where the height's family is tied to the polygon's.
"""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.core.calibration.split import uniform
from prs_node.core.kde.grid_frame import GridFrame, GridFrames
from prs_node.core.prisms.heights import LEAST_REACH
from prs_node.core.workspace import BY_WEIGHT, GAUSSIAN, Entries, Entry
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.kernels.geometry import lower_scores, moved, shape_area
from prs_node.kernels.selection import ranked, scattered
from prs_node.records.set_arrays import Record, Records

_MOST_MISSES = 100  # More would hardly move the shares, so a larger cloud is thinned.
_TRIALS = 9  # Steps from none of the misses to all. The volume changes little within one.
_DOUBT = 2.0  # Leaving the usual share by x must save this x² / √misses, more than chance does.
_SPREADS = 4.0  # In the range of a normal cloud. A pace is one spread, as for the polygon.


@compiled
def share_misses(
    rows: Floats,
    zs: Floats,
    entries: Entries,
    frames: GridFrames,
    shapes: Floats,
    counts: Ints,
    margin: float,
    ranges: Records,
) -> None:
    """Write each set's family of ranges. A Gaussian has its own already. O(fit samples)."""
    for s in range(len(entries)):
        if entries[s]["rank"] == GAUSSIAN:
            continue
        frame, height = frames[s], ranges[s]
        drawn = _draw(rows, zs, entries[s], int(min(_MOST_MISSES / height["missed"], 1e9)))
        scores = np.full(drawn.shape[1], math.inf)
        for p in range(counts.shape[1]):
            if counts[s, p]:
                shape = shapes[s, p, : counts[s, p]]
                lower_scores(shape, frame["x"], frame["y"], drawn[0], drawn[1], scores)
        _fit_range(scores, drawn[2], frame, shapes[s], counts[s], margin, height)


@compiled
def _draw(rows: Floats, zs: Floats, entry: Entry, most: int) -> Floats:
    """Return (3, ≤ most) fit samples of equal weight, by stratified resampling."""
    own = slice(entry["start"], entry["middle"])
    xs, ys, weights, heights = rows[0, own], rows[1, own], rows[2, own], zs[own]
    count, weighted = min(len(xs), most), entry["rank"] == BY_WEIGHT
    drawn, at, passed = np.empty((3, count)), 0, weights[0]
    step = weights.sum() / count if weighted else 0.0
    for k in range(count):
        if weighted:
            target = (k + uniform(0, k)) * step
            while passed <= target and at < len(xs) - 1:
                at += 1
                passed += weights[at]
        else:
            at = scattered(k, count, len(xs))
        drawn[0, k], drawn[1, k], drawn[2, k] = xs[at], ys[at], heights[at]
    return drawn


@compiled
def _fit_range(
    scores: Floats,
    zs: Floats,
    frame: GridFrame,
    shapes: Floats,
    counts: Ints,
    margin: float,
    height: Record,
) -> None:
    misses = min(int(height["missed"] * len(zs)), len(zs) - 1)
    farthest = _extremes(scores, -1.0, misses + 1)
    lowest, highest = _extremes(zs, 1.0, misses + 1), _extremes(zs, -1.0, misses + 1)
    outside, ends = np.zeros(len(zs), np.bool_), np.empty((2, misses + 1))
    least, trials, metres = math.inf, max(min(misses, _TRIALS), 1), margin + LEAST_REACH
    for trial in range(trials + 1):
        own = trial * misses // trials
        for i in range(own):
            outside[farthest[i]] = True
        _inside(zs, lowest, outside, ends[0])
        _inside(zs, highest, outside, ends[1])
        low, high = _shortest(ends[0], ends[1], misses - own)
        area, amount = 0.0, scores[farthest[own]]
        for p in range(len(counts)):
            if counts[p]:
                area += shape_area(moved(shapes[p, : counts[p]], amount, metres))
        doubt = _DOUBT * (trial / trials - height["share"]) ** 2 / math.sqrt(misses + 1)
        volume = area * (high - low + 2 * metres) * (1 + doubt)
        if trial == 0 or volume < least:
            least, height["low"], height["high"], height["at"] = volume, low, high, amount
    low, high = height["low"], height["high"]
    pace = height["pace"] = (high - low + 2 * LEAST_REACH) / _SPREADS
    # A mode that calibration may need holds most of the misses, and a few spikes do not.
    down = height["to_mode"][0] = max(pace, 2 * (low - zs[lowest[misses // 4]]))
    up = height["to_mode"][1] = max(pace, 2 * (zs[highest[misses // 4]] - high))
    height["to_stray"] = max(down, up, frame["spread_u"])
    height["centre"] = min(max(ranked(zs, (len(zs) + 1) // 2), low), high)


@compiled
def _extremes(values: Floats, sign: float, count: int) -> Ints:
    """Return the indices of the `count` least of `sign * values`, the least first.

    It sorts by insertion, because `count` is at most `_MOST_MISSES` + 1.
    """
    signed = np.empty(len(values))
    for i in range(len(values)):
        signed[i] = sign * values[i]
    limit, order, found = ranked(signed, count), np.zeros(count, np.int64), 0
    for i in range(len(values)):
        if sign * values[i] < limit and found < count:
            at, found = found, found + 1
            while at and sign * values[order[at - 1]] > sign * values[i]:
                order[at], at = order[at - 1], at - 1
            order[at] = i
    for i in range(len(values)):
        if sign * values[i] == limit and found < count:
            order[found], found = i, found + 1
    return order


@allocation_free
def _inside(zs: Floats, order: Ints, outside: Bools, kept: Floats) -> None:
    """Write the z of the samples in `order` that the polygon holds."""
    count = 0
    for i in order:
        kept[count] = zs[i]
        count += not outside[i]


@allocation_free
def _shortest(lows: Floats, highs: Floats, misses: int) -> tuple[float, float]:
    """Return the shortest range that leaves out `misses` of the lowest and the highest z."""
    best = 0
    for i in range(1, misses + 1):
        if highs[misses - i] - lows[i] < highs[misses - best] - lows[best]:
            best = i
    return lows[best], highs[misses - best]
