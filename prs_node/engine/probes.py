"""Discs or balls at which the risk is asked for, and whether an object then touched them.

Where and when a probe is depends on the published sets and on chance, never on what follows.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from prs_node.arrays import Bools, Floats, Ints
from prs_node.planning.packed import Packed
from prs_node.records.set_arrays import OK

_FOR_EACH_TRACK, _LEAST, _MOST = 24, 64, 384  # Probes at one time.
_SIZE_SHARE = 0.9  # A set's size is the mean radius of the ellipse that holds this.
_RADIUS_SHARE = 0.5  # Of the sets' mean size. Such a probe meets risks in every band.
# The probes scatter about a centre by 0.3 to 2 times the distance at which contact is rare.
_LOG_SCATTER = math.log(0.3), math.log(2.0)
_EVEN_PART = 4  # One probe in so many lies anywhere in the scene.


class Probes(NamedTuple):
    """Those of one time."""

    time: int
    """Nanoseconds."""
    at_step: bool
    radius: float
    points: Floats
    """(M, D)."""
    tracks: Ints
    """(M,): the track about which each was placed."""


def place_probes(
    packed: Packed, margin: float, radius: float | None, random: np.random.Generator
) -> Iterator[Probes]:
    """Yield probes for one of the newest sets' steps, and for a time between two of them."""
    counts = packed.set_counts.astype(np.int64)
    ends, owners = counts.cumsum(), np.repeat(np.arange(len(counts)), counts)
    times = packed.stamps + packed.horizons
    centres, sizes = _centres_and_sizes(packed, random)
    if radius is None:
        settled = sizes[packed.statuses == OK, 0]
        radius = _RADIUS_SHARE * float((settled if len(settled) else sizes[:, 0]).mean())
    bodies = radius + margin + np.hypot(packed.footprints[:, 0], packed.footprints[:, 1]) / 2
    newest = packed.stamps.argmax()
    steps = np.unique(times[owners == owners[newest]]).tolist()
    ahead = [time for time in steps if time > packed.stamps[newest]] or steps
    chosen = [(ahead[random.integers(len(ahead))], True)]
    if len(steps) > 1:
        chosen.append((int(random.integers(steps[0], steps[-1])) + 1, False))
    count = min(max(_FOR_EACH_TRACK * len(counts), _LEAST), _MOST)
    for time, at_step in chosen:
        tracks = random.integers(len(counts), size=count)
        passed = np.bincount(owners, times < time).astype(np.int64)
        later = np.minimum(ends - counts + passed, ends - 1)
        earlier = np.maximum(later - 1, ends - counts)
        shares = (time - times[earlier]) / np.maximum(times[later] - times[earlier], 1)
        middles = centres[earlier] + shares.clip(0, 1)[:, None] * (
            centres[later] - centres[earlier]
        )
        reaches = bodies[:, None] + sizes[later]
        scatter = np.exp(random.uniform(*_LOG_SCATTER, (count, 1))) * reaches[tracks]
        points = middles[tracks] + scatter * random.standard_normal(scatter.shape)
        low, high, even = (
            (middles - reaches).min(0),
            (middles + reaches).max(0),
            points[::_EVEN_PART],
        )
        even[:] = low + (high - low) * random.random(even.shape)
        yield Probes(time, at_step, radius, points, tracks)


def touched(points: Floats, reach: float, positions: Floats, footprints: Floats) -> Bools:
    """Return which of (M, D) points lie within `reach` of one of the objects at (N, D) positions.

    `footprints` is (N, 4): length, width, yaw and height. A yaw of NaN covers every yaw.
    """
    hit, halves = np.zeros(len(points), bool), footprints[:, [0, 1, 3]] / 2
    near = cdist(points, positions) <= reach + np.linalg.norm(halves, axis=1)
    rows, own = near.nonzero()
    if halves.any():
        offsets, yaws, halves = points[rows] - positions[own], footprints[own, 2], halves[own]
        flat = (offsets[:, 0] + 1j * offsets[:, 1]) * np.exp(-1j * np.nan_to_num(yaws))
        beyond = np.maximum(np.abs([flat.real, flat.imag]) - halves[:, :2].T, 0)
        swept = np.maximum(np.abs(flat) - np.hypot(halves[:, 0], halves[:, 1]), 0)
        aside = np.where(np.isnan(yaws), swept, np.hypot(*beyond))
        above = np.maximum(np.abs(offsets[:, 2:]) - halves[:, 2:], 0).sum(axis=1)
        rows = rows[np.hypot(aside, above) <= reach]
    hit[rows] = True
    return hit


def _centres_and_sizes(packed: Packed, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Return those of one part of each set, both (S, D)."""
    counts = packed.part_counts.astype(np.int64)
    parts = counts.cumsum() - 1 - (counts * random.random(len(counts))).astype(np.int64)
    levels = packed.levels[packed.level_rows, np.abs(packed.level_shares - _SIZE_SHARE).argmin()]
    flat = np.sqrt((packed.spreads[parts, 0] + packed.spreads[parts, 2]) / 2)
    centres, sizes = [*packed.centres[parts].T], [flat, flat]
    if len(packed.z_centres):
        centres, sizes = [*centres, packed.z_centres], [*sizes, packed.z_spreads]
    return np.transpose(centres), np.transpose(sizes).astype(np.float64) * levels[:, None]
