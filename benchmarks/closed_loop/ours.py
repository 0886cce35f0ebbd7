"""Our forecasts in the same planner: the risk, and the polygons as walls."""

from __future__ import annotations

import numpy as np

from benchmarks.closed_loop.drive import Method
from benchmarks.closed_loop.rivals import FRAMES_AHEAD
from examples.crossing.crowd import PERSON_RADIUS, STEP
from examples.crossing.sampling import AHEAD, RADIUS, as_xy
from prs_node import Forecaster


class Risk(Method):
    """`Obstacles.risk`, from a forecaster with its defaults that learns as it goes."""

    frames_ahead = FRAMES_AHEAD

    def __init__(self, tunings, scene) -> None:
        super().__init__(tunings, scene)
        (coverage,) = set(self.column("coverage", 0.9).tolist())
        self._forecaster = Forecaster(
            horizon=self.frames_ahead * STEP, step=STEP, margin=PERSON_RADIUS, coverage=coverage
        )
        self._ids, self._obstacles = np.empty(0, int), None

    def observe(self, frame, ids, positions) -> None:
        """Drop the tracks that have ended, as the rivals do."""
        for ended in np.setdiff1d(self._ids, ids).tolist():
            self._forecaster.forget(ended)
        self._forecaster.observe(frame * STEP, ids.tolist(), as_xy(positions))
        self._ids, self._obstacles = ids, None

    @property
    def obstacles(self):
        """The forecasts from the last report."""
        if self._obstacles is None:
            self._obstacles = self._forecaster.obstacles()
        return self._obstacles

    def penalties(self, paths, now, tunings) -> np.ndarray:
        """Return the chance of contact."""
        return self.obstacles.risk(as_xy(paths), now + AHEAD, radius=RADIUS)


class Walls(Risk):
    """The sets that hold `coverage`, with the cost of the rivals' walls."""

    def penalties(self, paths, now, tunings) -> np.ndarray:
        """Return `1 + slope * depth` inside a set."""
        depths = -self.obstacles.clearance(as_xy(paths), now + AHEAD, radius=RADIUS)
        return np.where(depths > 0, 1 + self.column("slope")[tunings, None, None] * depths, 0.0)
