"""The live tracks, each in a slot of some arrays."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np

from prs_node.arrays import Floats, Ints, Points, Records
from prs_node.limits import MAX_TRACKS
from prs_node.tracking.intervals import INTERVALS, note_intervals
from prs_node.tracking.motion import LAG, LAGS, MOTION, describe, positions_at
from prs_node.tracking.noise import PositionNoise
from prs_node.tracking.observations import Observations
from prs_node.tracking.rare_detections import RareDetections

_HISTORY = 96
_SPACING = 0.024  # Mean seconds between kept positions, so that a history spans all the lags.
_BURST = 3  # So many may come closer together, as from several sensors.
_LONG_TERM = 5.0  # Seconds.
_GAP, _GAP_INTERVALS = 1.2, 2.5  # No path is drawn across more seconds, or usual intervals.

_TRACK = np.dtype(
    [
        ("stamp", "f8"),  # Of the newest position; NaN while it has none.
        ("active", "f8"),  # When it was last observed or predicted; infinite for a free slot.
        ("reported", "c16"),  # The tracker's own velocity, or NaN.
        ("size", "f8", 3),
        ("pull", "c16"),  # See `neighbours.interactions_of`.
        ("push", "c16"),
        ("crowding", "f8"),
        ("since", "f8"),  # When its history began.
        ("mean_velocity", "c16"),  # Its mean velocity over several seconds,
        ("velocity_spread", "f8"),  # and the mean distance of its velocity from that.
        ("jumps", "f8"),  # How often it has lately jumped, as of `stamp`.
        ("succeeded", "?"),  # Whether a new id has turned up where it was expected.
        ("served", "?"),
        ("linked", "?"),  # Whether it goes on by position, and not by id.
    ],
    align=True,
)


class Tracks:
    """Names, labels and recent positions. Memory is touched only for the slots in use."""

    def __init__(self) -> None:
        self.slots: dict[str, int] = {}
        self.names: list[str] = []
        self.labels: list[str] = []
        self.table: Records = np.zeros(MAX_TRACKS, _TRACK)
        self.motion: Records = np.zeros(MAX_TRACKS, MOTION)
        """As of each track's newest position."""
        self.counts: Ints = np.zeros(MAX_TRACKS, np.int64)
        self.intervals: Records = np.zeros(MAX_TRACKS, INTERVALS)
        self.interval = math.nan
        """The usual seconds between two positions, for a track that has had only one."""
        self.noise = PositionNoise()
        self.seen_once: dict[str, float] = {}
        """When ended tracks had their only position. Their next one gives the input's interval."""
        self.rare = RareDetections()
        self._times: Floats = np.zeros((0, _HISTORY))
        self._positions: Points = np.zeros((0, _HISTORY), np.complex128)
        self._free: list[int] = []

    @property
    def gap(self) -> float:
        """The longest silence across which some track's path is still known."""
        longest = self.intervals["longest"][: len(self.names)].max(initial=0.0)
        return max(_GAP, _GAP_INTERVALS * max(float(longest), self.interval))  # NaN never wins.

    def intervals_of(self, slots: Ints, which: str = "median") -> Floats:
        """Return a statistic of each track's `INTERVALS`, or else the usual interval, or NaN."""
        own = self.intervals[which][slots]
        return np.where(own > 0, own, self.interval)

    def gaps(self, slots: Ints) -> Floats:
        """Return the longest silence across which each track's path is still known."""
        return np.fmax(_GAP, _GAP_INTERVALS * self.intervals_of(slots, "longest"))

    def seen(self) -> Ints:
        """Return the slots of the tracks that have a position."""
        return self.counts[: len(self.names)].nonzero()[0]

    def find(self, names: Sequence[str]) -> Ints:
        """Return each name's slot, or -1."""
        return np.array([self.slots.get(name, -1) for name in names], np.int64)

    def open(self, name: str, stamp: float, served: bool) -> int:
        """Return a slot for a new track. There must be room."""
        if self._free:
            slot = heapq.heappop(self._free)
        else:
            slot = len(self.names)
            self.names.append("")
            self.labels.append("")
            if slot == len(self._times):
                more = ((0, max(slot, 32)), (0, 0))
                self._times, self._positions = (
                    np.pad(self._times, more),
                    np.pad(self._positions, more),
                )
        self.slots[name], self.names[slot], self.labels[slot] = slot, name, ""
        self.table[slot] = 0
        table = self.table[slot]
        table["stamp"], table["active"], table["served"] = math.nan, stamp, served
        return slot

    def close(self, slots: Ints) -> None:
        """Free these slots."""
        once = slots[(self.intervals["count"][slots] == 0) & (self.counts[slots] > 0)]
        self.rare.remember(once[self.table["linked"][once]])
        for slot in once.tolist():
            if len(self.seen_once) >= MAX_TRACKS:
                del self.seen_once[next(iter(self.seen_once))]
            self.seen_once[self.names[slot]] = float(self.table["stamp"][slot])
        self.counts[slots], self.table["active"][slots], self.intervals[slots] = 0, math.inf, 0
        self.noise.forget(slots)
        for slot in slots.tolist():
            del self.slots[self.names[slot]]
            heapq.heappush(self._free, slot)

    def rename(self, slot: int, name: str, served: bool) -> None:
        """Let a track go on under a name that no other has."""
        del self.slots[self.names[slot]]
        self.slots[name], self.names[slot], self.table["served"][slot] = slot, name, served

    def note_intervals(self, slots: Ints, intervals: Floats) -> None:
        """Take the seconds since each track's last position. `interval` follows slowly."""
        if len(intervals):
            note_intervals(self.intervals, slots, intervals)
            middle, usual = float(np.sort(intervals)[len(intervals) // 2]), self.interval
            self.interval = (
                middle if math.isnan(usual) else min(max(middle, usual / 1.2), usual * 1.1)
            )

    def extend(self, slots: Ints, stamp: float, seen: Observations) -> None:
        """Add one position to each of these tracks, later than its last."""
        counts, times = self.counts[slots], self._times
        self._measure_noise(slots[counts > 1], stamp, seen.positions[counts > 1])
        last, earlier = (times[slots, (counts - back) % _HISTORY] for back in (1, 1 + _BURST))
        counts += (counts <= _BURST) | (last - earlier >= _BURST * _SPACING)
        self.counts[slots], newest = counts, (counts - 1) % _HISTORY
        times[slots, newest], self._positions[slots, newest] = stamp, seen.positions
        table, motion = self.table, self.motion_until(slots, stamp)
        self.motion[slots] = motion
        table["since"][slots[counts == 1]] = stamp
        span = np.clip(stamp - table["since"][slots], 1e-9, _LONG_TERM)
        share = np.fmin((stamp - table["stamp"][slots]) / span, 1.0)
        change = motion["short_velocity"] - table["mean_velocity"][slots]
        table["mean_velocity"][slots] += share * change
        table["velocity_spread"][slots] += share * (
            (1 - share) * np.abs(change) - table["velocity_spread"][slots]
        )
        table["stamp"][slots] = table["active"][slots] = stamp
        table["reported"][slots], table["size"][slots] = seen.velocities, seen.sizes
        for slot, label in zip(slots.tolist(), seen.labels, strict=True):
            self.labels[slot] = label

    def motion_until(self, slots: Ints, time: float) -> Records:
        """Return how these tracks moved, as far as was known at `time`."""
        motion = np.zeros(len(slots), MOTION)
        lags = np.fmax(LAG, self.intervals_of(slots))
        describe(self._times, self._positions, self.counts, slots, time, lags, motion)
        return motion

    def positions_at(self, slots: Ints, times: Floats) -> Points:
        """Return where each track was at its own time; NaN outside its history."""
        return positions_at(self._times, self._positions, self.counts, slots, times)

    def trail(self, slot: int) -> Floats:
        """Return the (n, 2) positions that a track's forecast rests on, oldest first."""
        order = np.arange(max(self.counts[slot] - _HISTORY, 0), self.counts[slot]) % _HISTORY
        span = 1.01 * LAGS * self.motion["lag"][slot]
        recent = self._times[slot, order] >= self.table["stamp"][slot] - span
        places = self._positions[slot, order[recent]]
        return np.column_stack([places.real, places.imag])

    def _measure_noise(self, slots: Ints, stamp: float, positions: Points) -> None:
        """Take the residual of each track's newest position, now that the next one is known."""
        first, middle = ((slots, (self.counts[slots] - back) % _HISTORY) for back in (2, 1))
        weights = (self._times[middle] - self._times[first]) / (stamp - self._times[first])
        line = self._positions[first] + weights * (positions - self._positions[first])
        spread = np.sqrt(1 + weights**2 + (1 - weights) ** 2)
        self.noise.add(slots, np.abs(self._positions[middle] - line) / spread)
