"""The entry to tracking. It deals with time, and leaves the rows to `track_manager.py`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.limits import MAX_TRACKS
from prs_node.stream.timeline import Timeline, Verdict
from prs_node.tracking.observations import Observations, fits
from prs_node.tracking.track_manager import TrackManager
from prs_node.tracking.tracks import Tracks
from prs_node.tracking.units import Units

_FIRST_GAP = 5.0  # Seconds of silence that raise no suspicion before the interval is known.
_OVERDUE, _ENDED = 1.5, 2.5  # Intervals after which a report is overdue, and two have been missed.
_LATEST = 10.0  # Seconds. Stamps further behind are of another clock, and place nothing.


class _LateSensor:
    """Tells a second sensor that lags far from a stray stamp, or a clock that started over.

    Its stamps rise, and the newest stamp of all has risen between two of them.
    """

    def __init__(self) -> None:
        self._stamp = self._newest = -math.inf  # At its last message.
        self._known = False

    def claims(self, stamp: float, newest: float, gap: float) -> bool:
        """Take any stamp. Return whether it is such a sensor's, and over `gap` seconds behind."""
        if not (stamp and gap < newest - stamp <= _LATEST):
            return False
        rose = 0 < stamp - self._stamp <= _LATEST
        self._known = rose and (self._known or newest > self._newest)
        self._stamp, self._newest = stamp, newest
        return self._known


class Tracker:
    """`ended(slots, freed)` is called when tracks' pasts no longer tell of their futures."""

    def __init__(self, units: Units, ended: Callable[[Ints, bool], None]) -> None:
        self.units = units
        self.dropped: Counter[str] = Counter()
        """Rows of input that were left out, by reason."""
        self.events: Counter[str] = Counter()
        self.manager = TrackManager(units, self._end, self.dropped, self.events)
        self._ended, self._timeline = ended, Timeline()
        self._suspended: Tracks | None = None
        self._late = _LateSensor()

    @property
    def tracks(self) -> Tracks:
        """The live tracks."""
        return self.manager.tracks

    @property
    def now(self) -> float:
        """The newest stamp in seconds, or minus infinity."""
        return self._timeline.newest

    @property
    def provisional(self) -> bool:
        """Whether the tracks are those of one message whose stamp lay far ahead.

        The next message shows whether that was a fault. Until then nothing is learned.
        """
        return self._suspended is not None

    def update(self, stamp: float, seen: Observations, link: str) -> tuple[Ints, Ints] | None:
        """Take one message. Return the rows that were used and their slots, or None if too late."""
        if not self._follow_clock(stamp, len(seen.ids)):
            return None
        return self.manager.admit(stamp, stamp if self.provisional else self.now, seen, link)

    def slots_of(self, names: list[str], now: float) -> Ints:
        """Return the slots of a predictor's tracks, which need not have been observed; or -1."""
        manager, tracks = self.manager, self.tracks
        slots = tracks.find(names)
        if (slots < 0).any():
            new = [name for name in dict.fromkeys(names) if name not in tracks.slots and fits(name)]
            manager.make_room(len(new), slots[slots >= 0])
            for name in new:
                manager.open(name, now)
            slots = tracks.find(names)
            if (slots < 0).any():
                self.dropped["name too long"] += int((slots < 0).sum())
        tracks.table["active"][slots[(slots >= 0) & (tracks.counts[slots] == 0)]] = now
        return slots

    def overdue_after(self, slots: Ints) -> Floats:
        """Return the seconds of silence after which each track's report is overdue, or NaN."""
        return _OVERDUE * self.tracks.intervals_of(slots, "longest")

    def lifetimes(self, slots: Ints, forget_after: float, horizon: float) -> Floats:
        """Return the seconds of silence that end each track: more for one that is seldom seen.

        An interval counts up to `horizon`, so that an id that flickers leaves no lasting ghost.
        """
        own = np.minimum(self.tracks.intervals["longest"][slots], horizon)
        least = max(forget_after or math.inf, _OVERDUE * self.tracks.interval)
        return np.asarray(np.maximum(least, _ENDED * own))

    def expire(self, now: float, forget_after: float, horizon: float) -> None:
        """End the tracks that have outlasted their `lifetimes`."""
        slots = np.arange(len(self.tracks.names))
        self.manager.expire(now, self.lifetimes(slots, forget_after, horizon))

    def forget(self, name: str) -> None:
        """End one track, if it is there."""
        slots = self.tracks.find([name])
        self.manager.close(slots[slots >= 0])

    def start_over(self) -> None:
        """End all tracks, and take the next stamp as it comes."""
        self._end_all()
        self.manager.tracks, self._timeline = Tracks(self.units), Timeline()

    def _follow_clock(self, stamp: float, count: int) -> bool:
        """Act on what the timeline makes of a stamp. Return whether its `count` rows are of use."""
        tracks, before, gap = self.tracks, self.now, self.tracks.gap
        if not self.provisional and self._late.claims(stamp, before, gap):
            return True
        usual = _FIRST_GAP * self.units.patience if math.isnan(tracks.interval) else gap
        verdict = self._timeline.place(stamp, reach=gap)
        late = verdict is Verdict.LATE and (self.provisional or before - stamp > gap)
        if late or verdict is Verdict.UNSET:
            self.dropped["late stamp" if late else "stamp of zero"] += count
            return False
        if verdict is Verdict.RESTARTED:
            self.events["clock started over"] += 1
            self._end_all()
            self.manager.tracks = Tracks(self.units)
        elif self._suspended and verdict is Verdict.RETURNED:
            self.dropped["stamp far ahead"] += len(tracks.slots)
            self.manager.tracks, self._suspended = self._suspended, None
        elif self._suspended and stamp > before:  # It was a silence, which no old track outlasts.
            self._end_all()
        elif verdict is Verdict.AHEAD and stamp - before > usual:
            self._suspended, self.manager.tracks = tracks, Tracks(self.units)
        return True

    def _end_all(self) -> None:
        self._suspended, self._late = None, _LateSensor()
        self._ended(np.arange(MAX_TRACKS), True)

    def _end(self, slots: Ints, freed: bool) -> None:
        if not self.provisional:
            self._ended(slots, freed)
