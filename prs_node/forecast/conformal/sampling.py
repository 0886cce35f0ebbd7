"""Which forecasts are judged. Those of one track in quick succession would repeat each other."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Records
from prs_node.limits import MAX_TRACKS
from prs_node.tracking.intervals import INTERVALS, note_intervals

GOLDEN = (5**0.5 - 1) / 2
"""Its multiples, modulo 1, spread evenly along every periodic subsequence."""

_SLACK = 1.02  # If reports are about the spacing apart, all are judged despite their jitter.


class Sampler:
    """A track's first forecast is judged, and each later one has the same chance.

    The choice ignores the time since the last forecast. Otherwise, of two sensors that report one
    after the other, only the first would ever be judged.
    """

    def __init__(self) -> None:
        self._stamps: Floats = np.full(MAX_TRACKS, math.nan)
        self._intervals: Records = np.zeros(MAX_TRACKS, INTERVALS)
        self._phases: Floats = np.zeros(MAX_TRACKS)
        self._started = 0

    def forget(self, slots: Ints) -> None:
        """Let these slots start anew."""
        self._stamps[slots], self._intervals[slots] = math.nan, 0

    def choose(self, stamp: float, slots: Ints, spacing: float) -> tuple[Bools, Ints]:
        """Return which tracks' forecasts at `stamp` are judged, and their numbers, from 1.

        On average one in `spacing` seconds is. Asking again with the same stamp changes nothing.
        """
        elapsed = np.abs(stamp - self._stamps[slots])
        first, later = slots[np.isnan(elapsed)], elapsed > 0
        self._stamps[slots] = stamp
        # Each track has a phase of its own, so that the work is spread over the messages.
        self._phases[first] = (self._started + np.arange(len(first))) * 2**0.5 % 1
        self._started += len(first)
        note_intervals(self._intervals, slots[later], elapsed[later])
        counts, chances = self._intervals["count"][slots], self._intervals["mean"][slots] / spacing
        draws = (self._phases[slots] + counts * GOLDEN) % 1
        return (counts == 0) | (draws < _SLACK * chances), counts + 1

    def spacings(self, slots: Ints, spacing: float) -> Floats:
        """Return the mean seconds between each track's judged forecasts."""
        return np.asarray(np.maximum(self._intervals["mean"][slots], spacing))
