"""How much the samples really tell. Uneven weights and copies tell less than their number.

A polygon that is drawn about n samples holds less of their distribution than of themselves: by a
few times 1 / n if it holds them all, and by a multiple of n^(-2/3) if it may choose which to leave
out. The multiples were measured on normal clouds, and rounded up. A set makes up for that by
holding more. Where all are not enough, its status is `few_samples`, and it claims what is left.
"""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.core.kde.grid_frame import GridFrame, GridFrames
from prs_node.core.workspace import BY_WEIGHT, GAUSSIAN, Entries, Entry, Workspace
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.records.set_arrays import FEW_SAMPLES, Records

NO_EXTENT = 3e-5
"""Metres. No robot's sensor resolves this, so samples as near to one line tell of a fault."""

_PROBES = 20  # Samples that are searched for copies, for each one that the set may miss...
_LEAST_PROBES = 512  # ...and at least. This many distinct ones need no allowance.
_DISTINCT = 0.75  # With a smaller share of distinct samples, the copies are no accident.
_LEAST_CELLS = 9  # A rounded cloud that fills fewer cells shows no distribution.


def allow_for_effective_size(work: Workspace) -> None:
    """Raise the ranks, and lower the claims, of the sets whose samples tell too little."""
    allow_in_sets(work.rows, work.entries, work.sets, work.frames, work.counts)


@compiled
def allow_in_sets(
    rows: Floats, entries: Entries, sets: Records, frames: GridFrames, counts: Ints
) -> None:
    for first in range(len(entries)):
        entry, steps = entries[first], entries[first]["steps"]
        if steps == 0 or entry["rank"] == GAUSSIAN:
            continue
        size, edges = 0.0, 0.0
        for s in range(first, first + steps):
            edges += counts[s].sum()
            if size < math.inf:  # Paths are distinct if any step tells them apart.
                size = max(size, _size_despite_copies(rows, entries[s]))
        if entry["rank"] == BY_WEIGHT:
            weights = rows[2, entry["start"] : entry["end"]]
            size = min(size, weights.sum() ** 2 / (weights * weights).sum())
        if size < math.inf:
            # The steps of a path are missed together more often than not.
            _allow_for(size, edges / math.sqrt(steps), entry, sets[first : first + steps])
    for s in range(len(entries)):
        if _lies_on_a_line(rows, entries[s], frames[s]):
            sets[s]["coverage"], sets[s]["status"] = 0.0, FEW_SAMPLES


@allocation_free
def _allow_for(size: float, edges: float, entry: Entry, sets: Records) -> None:
    """Ask enough of a set that rests on `size` independent samples, or lower its claim."""
    coverage, confidence = entry["share"], sets[0]["confidence"]
    freedom, deviation = (max(edges, 4.0) / 4) ** (1 / 3), math.sqrt(coverage * (1 - coverage))
    kept = (max(size - 3, 0.0) / (size + 2)) ** (1.2 * freedom)
    # For `pac`: by how many deviations the truth must exceed the claim. Tukey's normal quantile.
    doubt = (
        4.91 * (confidence**0.14 - (1 - confidence) ** 0.14) / math.sqrt(size)
        if confidence > 0.5
        else 0.0
    )
    unseen = min(0.014, 0.14 * (1 - coverage))  # A shortfall this small is not worth a larger set.
    most = 1 - unseen if entry["rank"] == BY_WEIGHT else 1.0
    wanted = coverage + doubt * deviation
    share = max(wanted / max(kept, 1e-9), wanted + 3.2 * freedom * deviation * size ** (-2 / 3))
    share -= unseen
    if share > most:
        share, kept = most, most * kept
        honest = max(kept - doubt * math.sqrt(kept * (1 - kept)), 0.0)
        for s in range(len(sets)):
            sets[s]["coverage"] = min(sets[s]["coverage"], honest, coverage * (1 - 1e-4))
            sets[s]["status"] = FEW_SAMPLES
    if entry["rank"] == BY_WEIGHT:
        entry["share"] = max(coverage, share)
    else:
        entry["rank"] = max(entry["rank"], math.ceil(share * (entry["end"] - entry["scored"])))


@compiled
def _size_despite_copies(rows: Floats, entry: Entry) -> float:
    """Return the effective size of a cloud with many copies, or infinity for any other.

    Rounding makes copies of independent samples too, and is told from resampling by the distinct
    points that share an x or a y. A few frequent points, as from an object that often stands still,
    take nothing from the others: every distinct point counts for a half at the least.
    """
    wanted = max(_LEAST_PROBES, int(min(_PROBES / (1 - entry["share"]), 1e9)))
    probed = slice(entry["start"], entry["end"], max(1, (entry["end"] - entry["start"]) // wanted))
    xs, ys = rows[0, probed], rows[1, probed]
    if _fewest_distinct(xs, ys) >= _DISTINCT * len(xs):
        return math.inf
    copies = _copies(xs, ys)
    distinct = np.count_nonzero(copies)
    if distinct >= _DISTINCT * len(xs):
        return math.inf
    lines = np.count_nonzero(_copies(xs, xs)), np.count_nonzero(_copies(ys, ys))
    if distinct >= _LEAST_CELLS and max(lines) < _DISTINCT * distinct:
        return math.inf
    by_shares = len(xs) ** 2 / (copies * copies).sum()
    return float(max(by_shares, distinct * (1 + distinct / len(xs)) / 2))


@allocation_free
def _hashed(x: float, y: float, bits: int) -> int:
    key = np.float64(x + 0.0).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    key = (key >> np.uint64(29)) ^ key ^ np.float64(y + 0.0).view(np.uint64)
    return int(np.int64(key * np.uint64(0xBF58476D1CE4E5B9) >> np.uint64(64 - bits)))


@allocation_free
def _table_bits(count: int) -> int:
    bits = 2
    while 1 << bits < 4 * count:
        bits += 1
    return bits


@compiled
def _fewest_distinct(xs: Floats, ys: Floats) -> int:
    """Return a lower bound on the distinct points. With no branch, it costs less than `_copies`."""
    bits, count = _table_bits(len(xs)), 0
    seen = np.zeros(1 << bits, np.bool_)
    for i in range(len(xs)):
        at = np.uint64(_hashed(xs[i], ys[i], bits))
        count += not seen[at]
        seen[at] = True
    return count


@compiled
def _copies(xs: Floats, ys: Floats) -> Ints:
    """Return how often each point occurs, at its first place, and 0 at its others. O(points)."""
    bits = _table_bits(len(xs))
    places, copies = np.zeros(1 << bits, np.int32), np.zeros(len(xs), np.int64)
    for i in range(len(xs)):
        at = _hashed(xs[i], ys[i], bits)
        while places[at] and (xs[places[at] - 1] != xs[i] or ys[places[at] - 1] != ys[i]):
            at = (at + 1) & (len(places) - 1)
        if not places[at]:
            places[at] = i + 1
        copies[places[at] - 1] += 1
    return copies


@allocation_free
def _lies_on_a_line(rows: Floats, entry: Entry, frame: GridFrame) -> bool:
    """Return whether all that the set must hold lies on the frame's first axis."""
    start, end, weighted = entry["start"], entry["end"], entry["rank"] == BY_WEIGHT
    stride = 1 if weighted else max(1, (end - start) // _LEAST_PROBES)
    total = float((end - start + stride - 1) // stride)
    if weighted:
        total = 0.0
        for i in range(start, end):
            total += rows[2, i]
    spare = total * min(1 - entry["share"], 0.1)
    near = NO_EXTENT + 1e-7 * frame["spread_u"] + 1e-14 * (abs(frame["x"]) + abs(frame["y"]))
    for i in range(start, end, stride):
        if (
            abs((rows[1, i] - frame["y"]) * frame["cos"] - (rows[0, i] - frame["x"]) * frame["sin"])
            > near
        ):
            spare -= rows[2, i] if weighted else 1.0
            if spare < 0:
                return False
    return True
