"""Where objects were lately seen, and so where they were at any time in between."""

from __future__ import annotations

import math
import statistics
from bisect import bisect_left, insort
from collections.abc import Iterable, Sequence
from itertools import pairwise, takewhile
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats

_MOST_ROWS = 500_000  # About 40 MB. Beyond it the oldest messages go, and their probes are lost.
_OVERHEAD = 8  # A message itself takes the memory of so many rows.
_RECENT = 16  # Messages from which the usual interval is taken.
_SAME_TIME = 1000  # Nanoseconds. Stamps that have been seconds in a float64 are no more exact.
_stamp_of = attrgetter("stamp")


class _Seen(NamedTuple):
    stamp: int
    ids: Sequence[str]
    positions: Floats


class Sightings:
    """The recent messages, in the order of their stamps. All times are nanoseconds."""

    def __init__(self) -> None:
        self._messages: list[_Seen] = []
        self._rows = 0

    @property
    def newest(self) -> float:
        """The latest stamp, or minus infinity."""
        return self._messages[-1].stamp if self._messages else -math.inf

    @property
    def interval(self) -> float:
        """The usual time between two stamps, or 0."""
        steps = (b.stamp - a.stamp for a, b in pairwise(self._messages[-_RECENT:]))
        return statistics.median([step for step in steps if step] or [0])

    def add(self, stamp: int, ids: Sequence[str], positions: Floats) -> None:
        """Take the (N, D) positions of one message."""
        insort(self._messages, _Seen(stamp, ids, positions), key=_stamp_of)
        self._rows += len(ids) + _OVERHEAD
        while self._rows > _MOST_ROWS:
            self._rows -= len(self._messages.pop(0).ids) + _OVERHEAD

    def forget_before(self, time: float) -> None:
        """Drop older messages, but for the few that tell the interval."""
        count = min(self._place(time), max(len(self._messages) - _RECENT, 0))
        self._rows -= sum(len(each.ids) + _OVERHEAD for each in self._messages[:count])
        del self._messages[:count]

    def seen_after(self, time: float, ids: Sequence[str]) -> bool:
        """Return whether one of these objects was seen later than this."""
        later = self._messages[self._place(time) :]
        return any(not set(ids).isdisjoint(each.ids) for each in later)

    def at(self, time: int, gap: float) -> tuple[list[str], Floats]:
        """Return the objects whose position at this time is known, and those (N, D) positions.

        It is known between two sightings that are at most `gap` apart, on the line between them.
        """
        messages = self._messages
        back = reversed(messages[: self._place(time + _SAME_TIME)])
        before, starts, first = _nearest(back, time, gap)
        after, ends, last = _nearest(messages[self._place(time - _SAME_TIME) :], time, gap)
        names = [name for name in before if name in after]
        if not names:
            return [], np.empty((0, 3))
        a, b = (np.array([rows[name] for name in names]) for rows in (before, after))
        spans = ends[b] - starts[a]
        shares = np.clip(-starts[a] / np.maximum(spans, 1), 0, 1)[:, None]
        known = (spans <= gap).nonzero()[0]
        positions = first[a] + shares * (last[b] - first[a])
        return [names[row] for row in known.tolist()], positions[known]

    def _place(self, time: float) -> int:
        return bisect_left(self._messages, time, key=_stamp_of)


def _nearest(
    messages: Iterable[_Seen], time: int, gap: float
) -> tuple[dict[str, int], Floats, Floats]:
    """Return each object's first row within `gap`, and all rows' time offsets and positions."""
    near = list(takewhile(lambda each: abs(each.stamp - time) <= gap, messages))
    ids = [name for each in near for name in each.ids]
    rows = dict(zip(reversed(ids), range(len(ids) - 1, -1, -1), strict=True))
    offsets = np.repeat(
        [float(each.stamp - time) for each in near], [len(e.ids) for e in near] or 0
    )
    return rows, offsets, np.concatenate([each.positions for each in near] or [np.empty((0, 3))])
