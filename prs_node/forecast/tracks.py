"""The live tracks, each in a slot of some arrays."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.forecast.motion import LAG, LAGS, MOTION, describe, positions_at
from prs_node.forecast.observations import Observations
from prs_node.forecast.types import Points, Table
from prs_node.limits import MAX_TRACKS

_HISTORY = 96
_SPACING = 0.024  # Seconds between kept positions, so that a history spans all the lags.
_HABIT = 5.0  # Seconds.
_GAP, _GAP_INTERVALS = 1.2, 2.5  # No path is drawn across more seconds, or usual intervals.

_TRACK = np.dtype(
    [
        ("stamp", "f8"),  # Of the newest position; NaN while it has none.
        ("active", "f8"),  # When it was last observed or predicted; infinite for a free slot.
        ("reported", "c16"),  # The tracker's own velocity, or NaN.
        ("size", "f8", 3),
        ("company", "c16"),  # See `neighbours.company_of`.
        ("push", "c16"),
        ("crowding", "f8"),
        ("since", "f8"),  # When its history began.
        ("habit", "c16"),  # Its mean velocity over several seconds,
        ("unrest", "f8"),  # and the mean distance of its velocity from that.
        ("turn", "f8"),  # When its next forecast is to be remembered.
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
        self.facts: Table = np.zeros(MAX_TRACKS, _TRACK)
        self.motion: Table = np.zeros(MAX_TRACKS, MOTION)
        """As of each track's newest position."""
        self.counts: Ints = np.zeros(MAX_TRACKS, np.int64)
        self.interval = math.nan
        """The usual seconds between two positions of a track."""
        self._times: Floats = np.zeros((0, _HISTORY))
        self._places: Points = np.zeros((0, _HISTORY), np.complex128)
        self._free: list[int] = []

    @property
    def gap(self) -> float:
        """The longest silence across which a track's path is still known."""
        return max(_GAP, _GAP_INTERVALS * self.interval)  # A NaN in second place never wins.

    @property
    def lag(self) -> float:
        """Seconds over which velocities are measured."""
        return max(LAG, self.interval)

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
                self._times, self._places = np.pad(self._times, more), np.pad(self._places, more)
        self.slots[name], self.names[slot], self.labels[slot] = slot, name, ""
        self.facts[slot] = 0
        facts = self.facts[slot]
        facts["stamp"], facts["active"], facts["served"] = math.nan, stamp, served
        return slot

    def close(self, slots: Ints) -> None:
        """Free these slots."""
        self.counts[slots], self.facts["active"][slots] = 0, math.inf
        for slot in slots.tolist():
            del self.slots[self.names[slot]]
            heapq.heappush(self._free, slot)

    def note_intervals(self, intervals: Floats) -> None:
        """Follow the usual interval, slowly enough that one long silence is still a gap."""
        if len(intervals):
            middle, usual = float(np.sort(intervals)[len(intervals) // 2]), self.interval
            self.interval = (
                middle if math.isnan(usual) else min(max(middle, usual / 1.2), usual * 1.1)
            )

    def extend(self, slots: Ints, stamp: float, seen: Observations) -> None:
        """Add one position to each of these tracks, later than its last."""
        counts, times = self.counts[slots], self._times
        spaced = times[slots, (counts - 1) % _HISTORY] - times[slots, (counts - 2) % _HISTORY]
        counts += (counts < 2) | (spaced >= _SPACING)
        self.counts[slots], newest = counts, (counts - 1) % _HISTORY
        times[slots, newest], self._places[slots, newest] = stamp, seen.positions
        facts, motion = self.facts, self.motion_until(slots, stamp)
        self.motion[slots] = motion
        facts["since"][slots[counts == 1]] = stamp
        span = np.clip(stamp - facts["since"][slots], 1e-9, _HABIT)
        share = np.fmin((stamp - facts["stamp"][slots]) / span, 1.0)
        change = motion["quick"] - facts["habit"][slots]
        facts["habit"][slots] += share * change
        facts["unrest"][slots] += share * ((1 - share) * np.abs(change) - facts["unrest"][slots])
        facts["stamp"][slots] = facts["active"][slots] = stamp
        facts["reported"][slots], facts["size"][slots] = seen.velocities, seen.sizes
        for slot, label in zip(slots.tolist(), seen.labels, strict=True):
            self.labels[slot] = label

    def motion_until(self, slots: Ints, time: float) -> Table:
        """Return how these tracks moved, as far as was known at `time`."""
        motion = np.zeros(len(slots), MOTION)
        describe(self._times, self._places, self.counts, slots, time, self.lag, motion)
        return motion

    def positions_at(self, slots: Ints, times: Floats) -> Points:
        """Return where each track was at its own time; NaN outside its history."""
        return positions_at(self._times, self._places, self.counts, slots, times)

    def trail(self, slot: int) -> Floats:
        """Return the (n, 2) positions that a track's forecast rests on, oldest first."""
        order = np.arange(max(self.counts[slot] - _HISTORY, 0), self.counts[slot]) % _HISTORY
        recent = self._times[slot, order] >= self.facts["stamp"][slot] - 1.01 * LAGS * self.lag
        places = self._places[slot, order[recent]]
        return np.column_stack([places.real, places.imag])
