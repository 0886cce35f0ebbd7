"""Which methods run with which tunings, and their outcomes."""

from __future__ import annotations

import hashlib
import os
from itertools import groupby
from pathlib import Path

import numpy as np

from benchmarks.closed_loop import curves, linear, ours, rivals, scenes, tuning
from benchmarks.closed_loop.drive import drive
from examples.crossing import mpc, sampling

RISK, MARGIN, BELL, DISC = "risk", "margin", "bell", "conformal disc"
WALLS, PRESENT, ORACLE = "polygons as walls", "present positions", "true future"
NESTED, ONE_WALL = "nested half-planes", "one wall"
METHODS = {
    RISK: ours.Risk,
    MARGIN: rivals.Margin,
    BELL: rivals.Bell,
    DISC: rivals.Conformal,
    WALLS: ours.Walls,
    PRESENT: rivals.Present,
    ORACLE: rivals.Oracle,
    NESTED: linear.Nested,
    ONE_WALL: linear.Walled,
}
WEIGHTS = (sampling.WEIGHT / 3, sampling.WEIGHT, 3 * sampling.WEIGHT)
CROSSINGS = 500  # In each crowd.
_REACTING = 400  # Each has people of its own, and so costs five times as much.
_SLOW = {NESTED: 100, ONE_WALL: 100, WALLS: 150}
CACHE = Path(folder) if (folder := os.environ.get("PRS_RIVALS")) else None


def tunings_of(method: str, condition: str) -> list[dict]:
    """Return what a method is run with, unless it is the risk or has a search."""
    wall = {"weight": 10.0, "slope": 15.0, "discount": 0.7}
    filtered = {"agility": 0.8} if condition == "noisy" else {}
    return {
        DISC: [
            wall | filtered | {"margin": 0.05, "coverage": coverage, "weight": weight}
            for coverage in (0.3, 0.6, 0.9)
            for weight in (0.5, 5.0)
        ],
        WALLS: [
            wall | {"coverage": coverage, "weight": weight}
            for coverage in (0.5, 0.9)
            for weight in (0.5, 5.0)
        ],
        PRESENT: [
            wall | {"core": core, "width": width, "weight": 3.0}
            for core in (0.6, 0.9)
            for width in (0.1, 0.3)
        ],
        ORACLE: [wall | {"margin": each} for each in (0.07, 0.12)],
        NESTED: [{"weight": mpc.WEIGHT * each} for each in (1 / 3, 1, 3)],
        ONE_WALL: [{"coverage": each} for each in (0.5, 0.9)],
    }[method]


class Runs:
    """Runs each method once. With a `cache` folder, those that use no forecast of ours are kept."""

    def __init__(self, cache: Path | None = CACHE, weights: tuple[float, ...] = WEIGHTS) -> None:
        self.weights, self._cache, self._done = weights, cache, {}

    def outcomes(self, method: str, crowds: str, condition: str) -> np.ndarray:
        """Return the (tunings, C) outcomes in one crowd, or in all that are `recorded`."""
        for name in _names(crowds):
            if (method, name, condition) not in self._done:
                self._done[method, name, condition] = self._run(method, name, condition)
        return np.hstack([self._done[method, name, condition] for name in _names(crowds)])

    def points(self, method: str, crowds: str, condition: str, what: str = "contact") -> np.ndarray:
        """Return their `curves.points`."""
        blocks = [
            scenes.scene(name, _count(method, name)).crossings.blocks for name in _names(crowds)
        ]
        outcomes = self.outcomes(method, crowds, condition)
        return curves.points(outcomes, curves.resampled(blocks), what)

    def ratio(
        self, rival: str, crowds: str, conditions: tuple[str, ...], what: str = "contact"
    ) -> np.ndarray:
        """Return our contacts over a rival's at equal times, summed over weights and conditions."""
        own = other = 0
        for condition in conditions:
            times, rates = self.points(RISK, crowds, condition, what)
            own += rates.sum(axis=1)
            other += curves.rates_at(times, self.points(rival, crowds, condition, what)).sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(own == other, 1.0, own / other)

    def _run(self, method: str, name: str, condition: str) -> np.ndarray:
        if method == RISK:
            groups = [[{"weight": each} for each in self.weights]]
        elif method in tuning.RIVALS:
            groups = [tuning.tuned(method, each) for each in tuning.SEARCHES[condition]]
        elif method == DISC:  # With its filter, and on exact tracks also without.
            groups = [tunings_of(DISC, each) for each in dict.fromkeys([condition, "noisy"])]
        elif method in (WALLS, ONE_WALL):  # Each coverage needs a forecaster.
            by_coverage = groupby(tunings_of(method, condition), lambda each: each["coverage"])
            groups = [list(each) for _, each in by_coverage]
        else:
            groups = [tunings_of(method, condition)]
        return np.vstack([self._drive(method, each, name, condition) for each in groups])

    def _drive(self, method: str, tunings: list[dict], name: str, condition: str) -> np.ndarray:
        kind, count = METHODS[method], _count(method, name)
        if not self._cache or issubclass(kind, ours.Risk):
            return drive(kind, tunings, name, condition, count)
        key = repr((method, tunings, name, condition, count)).encode()
        path = self._cache / f"{hashlib.sha256(key).hexdigest()[:16]}.npy"
        if not path.exists():
            self._cache.mkdir(parents=True, exist_ok=True)
            np.save(path, drive(kind, tunings, name, condition, count))
        return np.load(path)


def _names(crowds: str) -> tuple[str, ...]:
    return scenes.RECORDED if crowds == "recorded" else (crowds,)


def _count(method: str, name: str) -> int:
    return _SLOW.get(method, _REACTING if name == scenes.REACTING else CROSSINGS)
