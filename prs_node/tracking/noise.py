"""The noise of the reported positions, which sizes the set for the present.

A report's residual is its distance from the straight line between the reports before and after
it, divided by sqrt(1 + w² + (1 - w)²), where w is the weight of the interpolation. For white noise
that has the distribution of the noise itself. Acceleration only adds to it.
"""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points
from prs_node.limits import MAX_TRACKS

WILDEST = 10.0
"""Scales. Even noise with an exponential tail exceeds this only once in 20,000 times."""

_LEAST = 1e-3  # Metres. No tracker resolves less.
_PRIOR = 2  # A track's scale starts from that of all tracks, which weighs as so many residuals,
_MEMORY = 20  # and follows its own last so many.
_ALTERNATING = -0.88  # The correlation of neighbouring residuals is then -1; of noise, -2/3.
_KEPT = 5000  # Scores: enough for a coverage of 0.999.


class PositionNoise:
    """Each track's scale, and the scores of all: each residual over the scale that preceded it."""

    def __init__(self) -> None:
        self._typical = _LEAST  # Metres: about the median residual of all tracks.
        self._means: Floats = np.zeros(MAX_TRACKS)
        self._counts: Floats = np.zeros(MAX_TRACKS)
        self._last: Points = np.zeros(MAX_TRACKS, np.complex128)
        self._echoes: Floats = np.zeros(
            (2, MAX_TRACKS)
        )  # Σ r·r' of neighbours, and Σ of their squares.
        self.scores: Floats = np.empty(0)

    def forget(self, slots: Ints) -> None:
        """Free the slots of tracks that have ended."""
        self._means[slots] = self._counts[slots] = self._last[slots] = self._echoes[:, slots] = 0

    def add(self, slots: Ints, vectors: Points) -> Floats:
        """Take one residual, in metres, for each of these tracks.

        Return how many had one before, and the sums of those pairs' products and mean squares, each
        pair scaled to count alike.
        """
        if not len(slots):
            return np.zeros(3)
        residuals, last, self._last[slots] = np.abs(vectors), self._last[slots], vectors
        echoes = (vectors * last.conj()).real, (residuals**2 + np.abs(last) ** 2) / 2
        self._echoes[:, slots] = (1 - 1 / _MEMORY) * self._echoes[:, slots] + echoes
        middle = max(float(np.sort(residuals)[len(residuals) // 2]), _LEAST)
        weight = max(len(slots) / (len(self.scores) + len(slots)), 1 / _MEMORY)
        self._typical += weight * (middle - self._typical)
        scales = self.scales(slots)
        self.scores = np.append(self.scores, residuals / scales)[-_KEPT:]
        counts = self._counts[slots] = np.minimum(self._counts[slots] + 1, _MEMORY)
        change = np.minimum(residuals, WILDEST * scales) - self._means[slots]
        self._means[slots] += change / counts
        paired = (counts > 1) & (echoes[1] > 0)
        weights = 1 / (echoes[1][paired] + scales[paired] ** 2)
        return np.array([paired.sum(), echoes[0][paired] @ weights, echoes[1][paired] @ weights])

    def alternating(self, slots: Ints) -> Bools:
        """Return which tracks are reported in turn by two sensors that disagree."""
        products, squares = self._echoes[:, slots]
        return np.asarray((self._counts[slots] >= _MEMORY) & (products < _ALTERNATING * squares))

    def scales(self, slots: Ints) -> Floats:
        """Return about each track's mean residual, in metres."""
        counts = self._counts[slots]
        own = (counts * self._means[slots] + _PRIOR * self._typical) / (counts + _PRIOR)
        return np.maximum(own, _LEAST)
