"""A group's newest residuals with their features, kept raw so that each refit scores them anew."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Records, Singles

MEAN_FEATURES, SCALE_FEATURES = 14, 10
"""How many there are. `features.py` lists them."""

RESIDUAL = np.dtype(
    [
        ("error", "<c8"),  # Metres from the forecast's origin to the outcome, in its frame.
        ("mean_features", "<c8", MEAN_FEATURES),  # Displacements in that frame, in metres.
        ("scale_features", "<f4", SCALE_FEATURES),  # Logarithms.
        ("unit", "<f4"),  # Metres: the scale before anything is learned, up to a factor.
        ("cold_radius", "<f4"),  # Metres: of a generous set, while residuals are few.
    ]
)
_GROWTH = 4  # A ring grows by this factor, so it is copied only a few times.
WIDTH = RESIDUAL.itemsize // 4


def as_numbers(residuals: Records) -> Singles:
    """Return a view with one row of float32 for each row, which numpy copies much faster."""
    return residuals.view(np.float32).reshape(
        len(residuals), WIDTH * math.prod(residuals.shape[1:])
    )


def as_residuals(numbers: Singles) -> Records:
    """Return a view of shape (N, projections)."""
    return numbers.view(RESIDUAL)


class Residuals:
    """A ring that takes memory only as it fills."""

    def __init__(self, projections: int = 1) -> None:
        self.count = self.room = self._next = 0
        self._ring: Singles = np.empty((0, projections * WIDTH), np.float32)

    def add(self, numbers: Singles, most: int) -> None:
        """Append. The ring grows to hold `most` at most; then the oldest go."""
        if self.count + len(numbers) > self.room and self.room < most:
            kept, self.room = self.in_order(), min(_GROWTH * (self.count + len(numbers)), most)
            self._ring = np.empty((self.room, kept.shape[1]), np.float32)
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
