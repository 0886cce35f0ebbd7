"""The live tracks, each in a slot of some arrays."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points, Records
from prs_node.limits import MAX_TRACKS
from prs_node.tracking.histories import KEPT, Histories
from prs_node.tracking.intervals import INTERVALS, note_intervals
from prs_node.tracking.motion import LAGS
from prs_node.tracking.observations import Observations
from prs_node.tracking.rare_detections import RareDetections
from prs_node.tracking.units import Units

_SPACING = 0.06  # Mean lags between kept positions, so that a history spans all the lags.
_BURST = 3  # So many may come closer together, as from several sensors.
_LONG_TERM = 12.5  # Lags over which a track's mean velocity is taken.
_GAP, _GAP_INTERVALS = 1.2, 2.5  # No path is drawn across more seconds, or usual intervals.
_FALL, _RISE = 1.2, 1.1  # The most by which one message moves the usual interval.

_TRACK = np.dtype(
    [
        ("stamp", "f8"),  # Of the newest position; NaN while it has none.
        ("active", "f8"),  # When it was last observed or predicted; infinite for a free slot.
        ("footprint", "f8", 4),  # Length, width, yaw and height.
        ("since", "f8"),  # When its history began.
        ("jumps", "f8"),  # How often it has lately jumped, as of `stamp`.
        ("spiked", "?"),  # Whether its last report was dropped for its height.
        ("succeeded", "?"),  # Whether a new id has turned up where it was expected.
        ("served", "?"),
        ("linked", "?"),  # Whether it goes on by position, and not by id.
    ],
    align=True,
)


class Tracks:
    """Names, labels and recent positions. Memory is touched only for the slots in use."""

    def __init__(self, units: Units) -> None:
        self.units = units
        self.slots: dict[str, int] = {}
        self.names: list[str] = []
        self.labels: list[str] = []
        self.table: Records = np.zeros(MAX_TRACKS, _TRACK)
        self.projections = [Histories() for _ in units.speeds]
        """The plane, and with `dimensions` 3 the height."""
        self.plane = self.projections[0]
        self.counts: Ints = np.zeros(MAX_TRACKS, np.int64)
        self.intervals: Records = np.zeros(MAX_TRACKS, INTERVALS)
        self.interval = math.nan
        """The usual seconds between two positions, for a track that has had only one."""
        self.seen_once: dict[str, float] = {}
        """When ended tracks had their only position. Their next one gives the input's interval."""
        self.rare = RareDetections()
        self._times: Floats = np.zeros((0, KEPT))
        self._free: list[int] = []

    @property
    def gap(self) -> float:
        """The longest silence across which some track's path is still known."""
        longest = self.intervals["longest"][: len(self.names)].max(initial=0.0)
        usual = max(float(longest), self.interval)  # NaN never wins.
        return max(_GAP * self.units.patience, _GAP_INTERVALS * usual)

    def intervals_of(self, slots: Ints, which: str = "median") -> Floats:
        """Return a statistic of each track's `INTERVALS`, or else the usual interval, or NaN."""
        own = self.intervals[which][slots]
        return np.where(own > 0, own, self.interval)

    def gaps(self, slots: Ints) -> Floats:
        """Return the longest silence across which each track's path is still known."""
        return np.fmax(
            _GAP * self.units.patience, _GAP_INTERVALS * self.intervals_of(slots, "longest")
        )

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
                self._times = np.pad(self._times, more)
                for own in self.projections:
                    own.positions = np.pad(own.positions, more)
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
        for own in self.projections:
            own.noise.forget(slots)
            own.traits[slots] = 0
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
                middle if math.isnan(usual) else min(max(middle, usual / _FALL), usual * _RISE)
            )

    def extend(self, slots: Ints, stamp: float, seen: Observations) -> None:
        """Add one position to each of these tracks, later than its last."""
        counts, times, table, lag = self.counts[slots], self._times, self.table, self.units.lag
        self._measure_noise(slots[counts > 1], stamp, seen.positions[counts > 1])
        last, earlier = (times[slots, (counts - back) % KEPT] for back in (1, 1 + _BURST))
        counts += (counts <= _BURST) | (last - earlier >= _BURST * _SPACING * lag)
        self.counts[slots], newest = counts, (counts - 1) % KEPT
        times[slots, newest], table["since"][slots[counts == 1]] = stamp, stamp
        elapsed = stamp - table["stamp"][slots]
        shares = np.fmin(
            elapsed / np.clip(stamp - table["since"][slots], 1e-9, _LONG_TERM * lag), 1
        )
        for projection, own in enumerate(self.projections):
            own.positions[slots, newest] = seen.positions[:, projection]
            motion = self.motion_until(slots, stamp, projection)
            own.follow(slots, motion, seen.velocities[:, projection], shares)
            self.units.add(projection, motion, np.fmin(elapsed, motion["lag"]))
        table["stamp"][slots] = table["active"][slots] = stamp
        table["footprint"][slots] = seen.sizes
        for slot, label in zip(slots.tolist(), seen.labels, strict=True):
            self.labels[slot] = label

    def motion_until(self, slots: Ints, time: float, projection: int = 0) -> Records:
        """Return how these tracks moved, as far as was known at `time`."""
        lags = np.fmax(self.units.lag, self.intervals_of(slots))
        return self.projections[projection].motion_until(
            self._times, self.counts, slots, time, lags
        )

    def positions_at(self, slots: Ints, times: Floats, projection: int = 0) -> Points:
        """Return where each track was at its own time; NaN outside its history."""
        return self.projections[projection].at(self._times, self.counts, slots, times)

    def outcomes_at(self, slots: Ints, times: Floats, other: Bools, projection: int) -> Points:
        """Like `positions_at`. But where two sensors alternate, `other` asks the one not in turn.

        A step is often a multiple of their period, and each would only ever be judged by itself.
        """
        found, own = self.positions_at(slots, times, projection), self.projections[projection]
        if len(rows := (other & self.plane.noise.alternating(slots)).nonzero()[0]):
            slots, before = slots[rows], (self.counts[slots[rows]] - 2) % KEPT
            ahead = times[rows] - self._times[slots, before]
            found[rows] = own.positions[slots, before] + own.motion["long_velocity"][slots] * ahead
        return found

    def trail(self, slot: int) -> Floats:
        """Return the (n, 2 or 3) positions that a track's forecast rests on, oldest first."""
        order = np.arange(max(self.counts[slot] - KEPT, 0), self.counts[slot]) % KEPT
        span = 1.01 * LAGS * self.plane.motion["lag"][slot]
        order = order[self._times[slot, order] >= self.table["stamp"][slot] - span]
        plane, *height = (own.positions[slot, order] for own in self.projections)
        return np.column_stack([plane.real, plane.imag, *(each.real for each in height)])

    def _measure_noise(self, slots: Ints, stamp: float, positions: Points) -> None:
        first, middle = ((self.counts[slots] - back) % KEPT for back in (2, 1))
        start = self._times[slots, first]
        weights = (self._times[slots, middle] - start) / (stamp - start)
        for own, new in zip(self.projections, positions.T, strict=True):
            sums = own.measure_noise((slots, first, middle), weights, new)
            if own is self.plane:
                self.units.note_noise(sums, self.interval)
