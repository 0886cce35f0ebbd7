"""The newest outcomes of one group and horizon, kept raw so that each refit scores them anew."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Singles
from prs_node.forecast.types import CUES, HINTS, Table

LESSON = np.dtype(
    [
        ("error", "<c8"),  # From the question's origin to the true position, in its frame.
        ("cues", "<c8", CUES),  # Moves of the anchor in that frame, which a learned blend weighs.
        ("hints", "<f4", HINTS),  # What the logarithm of the error's scale may be linear in.
        ("unit", "<f4"),  # Metres: that scale before anything is learned, up to a factor.
        ("reach", "<f4"),  # Metres: the radius of a generous set, while outcomes are few.
    ]
)
WIDTH = LESSON.itemsize // 4


def as_numbers(lessons: Table) -> Singles:
    """Return a view with one row of float32 for each lesson, which numpy copies much faster."""
    return lessons.view(np.float32).reshape(-1, WIDTH)


def as_lessons(numbers: Singles) -> Table:
    """Undo `as_numbers`."""
    return numbers.reshape(-1).view(LESSON)


class Lessons:
    """A ring that takes memory only as it fills."""

    def __init__(self) -> None:
        self.count = self.room = self._next = 0
        self._ring: Singles = np.empty((0, WIDTH), np.float32)

    def add(self, numbers: Singles, most: int) -> None:
        """Append. The ring grows to hold `most` at most; then the oldest go."""
        if self.count + len(numbers) > self.room and self.room < most:
            kept, self.room = self.in_order(), min(4 * (self.count + len(numbers)), most)
            self._ring = np.empty((self.room, WIDTH), np.float32)
            self._ring[: self.count], self._next = kept, self.count
        numbers = numbers[-self.room :]
        fitting = min(len(numbers), self.room - self._next)
        self._ring[self._next : self._next + fitting] = numbers[:fitting]
        if fitting < len(numbers):
            self._ring[: len(numbers) - fitting] = numbers[fitting:]
        self._next = (self._next + len(numbers)) % self.room
        self.count = min(self.count + len(numbers), self.room)

    def in_order(self) -> Singles:
        """Return a copy, oldest first."""
        return np.concatenate([self._ring[self._next : self.count], self._ring[: self._next]])
