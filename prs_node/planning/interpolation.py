"""Which of a track's sets describe it at a given time, and how they are blended.

Between two steps, a set is the Minkowski blend (1 - w) P + w Q of theirs. That holds the straight
way between any two of their points. Before the first step it goes back at its velocity, as far as
the stamp. Past the last step it goes on at its velocity, and its uncertainty keeps growing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.planning.packed import Packed

_INSTANT = 1e-6  # Seconds within which a time is a step's. A float64 of today's date resolves 2e-7.
_GROWTH = 1.5  # Errors grow with this power of the time when the velocity does a random walk.
_MOST_GROWTH = 1e9  # It keeps all numbers finite at any time.
_NO_HORIZON = 1.0  # Seconds. A set for the present alone grows as if it were for this far ahead.


class Index(NamedTuple):
    """Where things are in a `Packed`. A row is one polygon of a track, followed through time."""

    first_sets: Ints
    """(N + 1,), by track."""
    first_parts: Ints
    """(S + 1,), by set."""
    first_vertices: Ints
    """(P + 1,), by part."""
    times: Floats
    """(S,): stamp plus horizon, in seconds from the epoch of the `Obstacles`."""
    rows: Ints
    """(R, 2): a track, and which of its polygons. A track has as many as its largest union."""


class Blend(NamedTuple):
    """One row at one time: `share` of the way from one part to another, and then grown."""

    earlier_set: int
    later_set: int
    earlier: int
    later: int
    """Parts. They are the same at a step, before the first and past the last."""
    share: float
    growth: float
    """The factor on the uncertainty: 1 until the last step."""
    weight: float
    """The row's share of its track's probability. It is 0 where the row repeats another."""
    x: float
    y: float
    z: float
    """The centre."""


@compiled
def index_of(packed: Packed, order: Ints, epoch: int) -> Index:
    """Return the index, with the tracks' rows in this order. `epoch` is in nanoseconds."""
    first_sets = _starts(packed.set_counts.astype(np.int64))
    first_parts = _starts(packed.part_counts.astype(np.int64))
    first_vertices = _starts(packed.vertex_counts.astype(np.int64))
    times = (packed.stamps - epoch) / 1e9 + packed.horizons / 1e9
    rows, count = np.empty((len(packed.weights), 2), np.int64), 0
    for track in order:
        for polygon in range(packed.part_counts[first_sets[track] : first_sets[track + 1]].max()):
            rows[count, 0], rows[count, 1], count = track, polygon, count + 1
    return Index(first_sets, first_parts, first_vertices, times, rows[:count].copy())


@compiled
def _starts(counts: Ints) -> Ints:
    starts = np.zeros(len(counts) + 1, np.int64)
    for i in range(len(counts)):
        starts[i + 1] = starts[i] + counts[i]
    return starts


@allocation_free
def blend_at(packed: Packed, index: Index, row: int, time: float) -> Blend:
    """Return a row at `time`, in seconds from the epoch."""
    track, polygon = index.rows[row, 0], index.rows[row, 1]
    before, after = _around(index, track, time + _INSTANT)
    if before >= 0 and after >= 0 and time > index.times[before] + _INSTANT:
        share = (time - index.times[before]) / (index.times[after] - index.times[before])
        earlier, later, weight = _pair(packed, index, before, after, polygon)
        x, y, z = _centre(packed, before, after, earlier, later, share)
        return Blend(before, after, earlier, later, share, 1.0, weight, x, y, z)

    own = before if before >= 0 else after
    count, horizon = packed.part_counts[own], packed.horizons[own] / 1e9
    part = index.first_parts[own] + min(polygon, count - 1)
    weight = float(packed.weights[part]) if polygon < count else 0.0
    elapsed, growth, other = max(time - index.times[own], -horizon), 1.0, -1
    if elapsed > _INSTANT:
        growth = min((1 + elapsed / (horizon if horizon else _NO_HORIZON)) ** _GROWTH, _MOST_GROWTH)
        other = _around(index, track, index.times[own] - _INSTANT)[0]
    elif elapsed < -_INSTANT:
        other = _around(index, track, index.times[own] + _INSTANT)[1]
    nearest, share = part, 0.0
    if other >= 0:
        nearest = _nearest(packed, index, part, other)
        share = elapsed / (index.times[other] - index.times[own])
    x, y, z = _centre(packed, own, own if other < 0 else other, part, nearest, share)
    return Blend(own, own, part, part, 0.0, growth, weight, x, y, z)


@allocation_free
def _around(index: Index, track: int, time: float) -> tuple[int, int]:
    """Return the track's latest set up to `time`, and its earliest after that; or -1."""
    before = after = -1
    latest, earliest = -math.inf, math.inf
    for s in range(index.first_sets[track], index.first_sets[track + 1]):
        if latest <= index.times[s] <= time:
            before, latest = s, index.times[s]
        elif time < index.times[s] < earliest:
            after, earliest = s, index.times[s]
    return before, after


@allocation_free
def _pair(
    packed: Packed, index: Index, before: int, after: int, polygon: int
) -> tuple[int, int, float]:
    """Return a row's part in each of two sets, and its weight.

    Each part of the set with more of them goes with the nearest part of the other.
    """
    leader = before if packed.part_counts[before] > packed.part_counts[after] else after
    count = packed.part_counts[leader]
    part = index.first_parts[leader] + min(polygon, count - 1)
    weight = float(packed.weights[part]) if polygon < count else 0.0
    if leader == after:
        return _nearest(packed, index, part, before), part, weight
    return part, _nearest(packed, index, part, after), weight


@allocation_free
def _nearest(packed: Packed, index: Index, part: int, among: int) -> int:
    best, least, centres = index.first_parts[among], math.inf, packed.centres
    for other in range(index.first_parts[among], index.first_parts[among + 1]):
        dx, dy = centres[other, 0] - centres[part, 0], centres[other, 1] - centres[part, 1]
        if dx * dx + dy * dy < least:
            best, least = other, dx * dx + dy * dy
    return int(best)


@allocation_free
def _centre(
    packed: Packed, first_set: int, second_set: int, first: int, second: int, share: float
) -> tuple[float, float, float]:
    centres, heights, z = packed.centres, packed.z_centres, 0.0
    if len(heights):
        z = heights[first_set] + share * (heights[second_set] - heights[first_set])
    x = centres[first, 0] + share * (centres[second, 0] - centres[first, 0])
    return x, centres[first, 1] + share * (centres[second, 1] - centres[first, 1]), z
