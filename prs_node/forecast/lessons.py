"""The newest outcomes of one group and horizon, kept raw so that each refit scores them anew."""

from __future__ import annotations

import numpy as np

from prs_node.forecast.questions import CUES, HINTS
from prs_node.forecast.types import Table

LESSON = np.dtype(
    [
        ("error", "<c8"),  # From the question's origin to the true position, in its frame.
        ("cues", "<c8", CUES),
        ("hints", "<f4", HINTS),
        ("unit", "<f4"),
        ("reach", "<f4"),
    ]
)


class Lessons:
    """A ring that takes memory only as it fills."""

    def __init__(self) -> None:
        self.count = 0
        self._ring: Table = np.empty(0, LESSON)
        self._next = 0

    @property
    def room(self) -> int:
        """How many it can hold without growing."""
        return len(self._ring)

    def add(self, lessons: Table, most: int) -> None:
        """Append. The ring grows to hold `most` at most; then the oldest go."""
        if self.count + len(lessons) > self.room and self.room < most:
            kept = self.in_order()
            self._ring = np.empty(min(2 * (self.count + len(lessons)), most), LESSON)
            self._ring[: self.count], self._next = kept, self.count
        ring, lessons = self._ring.view("V" + str(LESSON.itemsize)), lessons[-self.room :]
        fitting, raw = min(len(lessons), self.room - self._next), lessons.view(ring.dtype)
        ring[self._next : self._next + fitting] = raw[:fitting]
        ring[: len(lessons) - fitting] = raw[fitting:]
        self._next = (self._next + len(lessons)) % self.room
        self.count = min(self.count + len(lessons), self.room)

    def in_order(self) -> Table:
        """Return a copy, oldest first."""
        raw = self._ring.view("V" + str(LESSON.itemsize))
        return np.concatenate([raw[self._next : self.count], raw[: self._next]]).view(LESSON)
