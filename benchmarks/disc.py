"""The rival: an online conformal disc, as the planning literature uses it."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

GAINS = (0.01, 0.003, 0.001, 0.0003)
_LEAST, _WINDOW = 30, 1000


class Disc:
    """The radius for one horizon: a quantile of the newest errors, with feedback on the misses."""

    def __init__(self, coverage: float = 0.9, gain: float = 0.001) -> None:
        self.coverage, self.gain = coverage, gain
        self._errors: deque[float] = deque(maxlen=_WINDOW)
        self._excess = 0.0
        self._radius: float | None = None

    @property
    def radius(self) -> float:
        """Metres. Infinite until enough errors are known."""
        if self._radius is None:
            known = len(self._errors) >= _LEAST
            size = float(np.quantile(self._errors, self.coverage)) if known else math.inf
            self._radius = size * math.exp(min(self.gain * self._excess, 50))
        return self._radius

    def learn(self, error: float, radius: float) -> None:
        """Take the distance of a true position from the centre of the disc issued for it."""
        self._errors.append(error)
        if radius < math.inf:
            self._excess += (error > radius) - (1 - self.coverage)
        self._radius = None


def radii(stamps, errors, horizon: float, coverage: float, gain: float) -> np.ndarray:
    """Return the radius issued at each ascending stamp. An error is known `horizon` later."""
    disc, issued, known = Disc(coverage, gain), np.empty(len(stamps)), 0
    for i, stamp in enumerate(stamps):
        while stamps[known] + horizon <= stamp + 1e-6:
            disc.learn(errors[known], issued[known])
            known += 1
        issued[i] = disc.radius
    return issued


def best_in_hindsight(stamps, centres, horizon: float, scored, coverage: float = 0.9):
    """Return the least mean area over the `scored` forecasts, and the share that it held.

    `centres` holds the errors of each choice of centre. Centre and gain are chosen in hindsight,
    among those that hold within 0.01 of `coverage`; if none does, the one that holds most.
    """
    tried = []
    for errors in centres:
        for gain in GAINS:
            issued = radii(stamps, errors, horizon, coverage, gain)
            counted = scored & np.isfinite(issued)
            area = float(np.pi * np.mean(issued[counted] ** 2))
            tried.append((area, float(np.mean((errors <= issued)[counted]))))
    holding = [pair for pair in tried if pair[1] >= coverage - 0.01]
    return min(holding) if holding else max(tried, key=lambda pair: pair[1])
