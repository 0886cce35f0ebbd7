"""The noise of the reported positions, which sizes the set for the present.

A report's residual is its distance from the straight line between the reports before and after
it, divided by sqrt(1 + w² + (1 - w)²), where w is the weight of the interpolation. For white noise
that has the distribution of the noise itself. Acceleration only adds to it.
"""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.forecast.regression import FLOOR
from prs_node.forecast.sizing import enough_for, quantile
from prs_node.limits import MAX_TRACKS

_GUESS = 0.1  # Metres: the radius until some track has three reports. It claims nothing.
_PRIOR = 2  # A track's scale starts from that of all tracks, which weighs as so many residuals,
_MEMORY = 20  # and follows its own last so many.
_WILDEST = 10.0  # Scales. Even noise with an exponential tail exceeds this once in 20,000 times.
_KEPT = 5000  # Scores: enough for a coverage of 0.999.
_WINDOW = 1000  # The newest scores that are used, unless the coverage needs more.


class PositionNoise:
    """Each track's scale, and the scores of all: each residual over the scale that preceded it."""

    def __init__(self) -> None:
        self._typical = FLOOR  # Metres: about the median residual of all tracks.
        self._means: Floats = np.zeros(MAX_TRACKS)
        self._counts: Floats = np.zeros(MAX_TRACKS)
        self._scores: Floats = np.empty(0)

    def forget(self, slots: Ints) -> None:
        """Free the slots of tracks that have ended."""
        self._means[slots] = self._counts[slots] = 0

    def add(self, slots: Ints, residuals: Floats) -> None:
        """Take one residual, in metres, for each of these tracks."""
        if not len(slots):
            return
        middle = max(float(np.sort(residuals)[len(residuals) // 2]), FLOOR)
        weight = max(len(slots) / (len(self._scores) + len(slots)), 1 / _MEMORY)
        self._typical += weight * (middle - self._typical)
        scales = self.scales(slots)
        self._scores = np.append(self._scores, residuals / scales)[-_KEPT:]
        counts = self._counts[slots] = np.minimum(self._counts[slots] + 1, _MEMORY)
        change = np.minimum(residuals, _WILDEST * scales) - self._means[slots]
        self._means[slots] += change / counts

    def scales(self, slots: Ints) -> Floats:
        """Return about each track's mean residual, in metres."""
        counts = self._counts[slots]
        own = (counts * self._means[slots] + _PRIOR * self._typical) / (counts + _PRIOR)
        return np.maximum(own, FLOOR)

    def radii(self, slots: Ints, coverage: float) -> tuple[Floats, float, int]:
        """Return each track's radius in metres, the share that it holds, and of how many scores.

        The share is `coverage` unless the scores are too few, or too many of them are wild.
        """
        enough = enough_for(coverage)
        scores = self._scores[-max(_WINDOW, enough) :]
        if not len(scores):
            return np.full(len(slots), _GUESS), 0.0, 0
        size = min(quantile(scores, coverage), _WILDEST)
        radii, held = self.scales(slots) * max(size, 1.0), float(np.mean(scores <= size))
        if len(scores) < enough:
            radii, held = np.maximum(radii, _GUESS), min(held, coverage * len(scores) / enough)
        return radii, coverage if math.isclose(held, coverage) else min(held, coverage), len(scores)
