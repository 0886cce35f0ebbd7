"""The state of one accumulating set between ticks."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.calibration.rank import calibration_count, claim_for
from prs_node.core.prisms.heights import POLYGON_SHARE
from prs_node.core.requests import FitRequest, FitResults, WarmStart, WindowState
from prs_node.records.clouds import Cloud
from prs_node.records.set_arrays import SetArrays
from prs_node.sets import ReachableSet
from prs_node.settings import Settings
from prs_node.stream.running_grid import RunningGrid
from prs_node.stream.stable_order import in_order_of
from prs_node.stream.timeline import Verdict
from prs_node.stream.widening import Widening
from prs_node.stream.window import STAMP, WEIGHT, Window, positions

_LEAST_FIT_SAMPLES = 4
_MOST_LATE = 200  # Batches.


class Stream:
    """A window, its grid, the widening and the last shape."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.dropped = 0
        """Samples that were not finite, or came too late for the window."""
        self.issued: SetArrays | None = None
        self._widening = Widening()
        self._since_weighted: int | None = None
        self._grid: RunningGrid | None = None
        self._start: WarmStart | None = None
        self._late: list[tuple[Cloud, float, int]] = []  # With how many of it were dropped.
        self._expired: Floats | None = None  # By the last stamp alone, which may be a fault.
        self.splits = 0
        """How often the samples have been split afresh."""
        self._start_over()

    def __len__(self) -> int:
        return len(self.window)

    @property
    def cloud(self) -> Cloud:
        """The window's samples, oldest first, with their weights."""
        samples = self.window.samples
        return Cloud(positions(samples), samples[WEIGHT])

    def configure(self, settings: Settings) -> None:
        """Take new settings, and keep the samples unless their dimensions change."""
        before, self.settings = self.settings, settings
        if settings.dimensions != before.dimensions:
            self._late, self._expired = [], None
            self._restart()
        self._refill()
        if settings.window_duration and len(self):
            self.window.expire(settings.window_duration)

    def add(
        self,
        cloud: Cloud,
        stamp: float,
        verdict: Verdict = Verdict.IN_TURN,
        *,
        recent: bool = False,
    ) -> int:
        """Test the samples against the set issued last, then add them. `stamp` is in seconds.

        `recent` says that the last samples are known to be so, whatever the stamps say. Returns how
        many of the new ones were left out as too old.
        """
        cloud = cloud._replace(points=cloud.points.copy())  # Contiguous, for the kernels.
        expired, self._expired = self._expired, None
        if verdict is Verdict.RESTARTED:
            self._restart()
        elif verdict is Verdict.RETURNED:
            self._refill(expired, latest=stamp)
        duration, self.dropped = self.settings.window_duration, self.dropped + cloud.dropped
        if verdict is Verdict.LATE:
            old: int = cloud.points.shape[1] * (0 < duration < self.window.newest - stamp)
            self._remember_late(cloud, stamp, old)
            if old:
                self.dropped += old
                return old
        else:
            self._late.clear()
        self._take(cloud, stamp)
        if duration and not (verdict is Verdict.AHEAD and recent):
            removed = self.window.expire(duration)
            if self._grid:
                self._grid.change(removed, -1.0)
            if verdict is Verdict.AHEAD:
                self._expired = removed.copy()
        return 0

    def request(self) -> FitRequest:
        """Return what the pipeline needs for the next set. The window is not empty."""
        settings, window = self.settings, self.window
        self._widening.update(settings.coverage, adapt=settings.adapt)
        weights = None if self._since_weighted is None else window.samples[WEIGHT]
        cloud = Cloud(window.by_side(), weights, self.dropped)
        widening = self._widening
        windowed = WindowState(widening.metres, widening.observed, z_widening=widening.z_metres)
        guarantee = settings.guarantee if weights is None else "empirical"
        claim = claim_for(
            window.calibration_count, guarantee, settings.coverage, settings.confidence
        )
        fit_count = len(window) - window.calibration_count
        if fit_count < _LEAST_FIT_SAMPLES or claim.status != "ok":
            # A fresh split makes the most of few samples. No shape is carried over from it.
            self._grid = None
            return FitRequest(cloud, windowed=windowed)
        if self._grid is None or self._grid.outdated:
            level = claim.level
            if settings.dimensions == 3:
                level = 1 - POLYGON_SHARE * (1 - level)
            self._grid = RunningGrid(window.samples, level, settings)
        windowed = windowed._replace(binned=self._grid.binned(), fit_count=fit_count)
        return FitRequest(cloud, 1, self._start, windowed)

    def issue(self, fits: FitResults, s: int) -> ReachableSet:
        """Keep the pipeline's set s in `issued`, with its parts in their old order. Return it."""
        self._start = None if s in fits.caught else fits.shapes.get(s)
        self.issued = in_order_of(self.issued, fits.sets, s)
        self._widening.issued = self.issued.result(0)
        return self._widening.issued

    def start_from(self, shape: WarmStart) -> None:
        """Let the next fit start from a shape that has seen only this split's fit samples."""
        if self._start is None or self._start.parts == 1:
            self._start = shape

    def _take(self, cloud: Cloud, stamp: float) -> None:
        count, points = cloud.points.shape[1], cloud.points
        weights = np.ones(count) if cloud.weights is None else cloud.weights
        self._widening.test(points, weights)
        if cloud.weights is not None:
            was_weighted, self._since_weighted = self._since_weighted is not None, 0
            if not was_weighted:
                self._refill()
        elif self._since_weighted is not None:
            self._since_weighted += count
        self._append(points, weights, stamp)
        if self._since_weighted is not None and self._since_weighted >= len(self):
            self._since_weighted = None
            self._refill()

    def _remember_late(self, cloud: Cloud, stamp: float, dropped: int) -> None:
        """Late samples may turn out to be the first of a clock that has started over."""
        self._late.append((cloud, stamp, dropped))
        held = sum(each.points.shape[1] for each, _, _ in self._late[1:])
        if held >= self.settings.window or len(self._late) > _MOST_LATE:
            del self._late[0]

    def _restart(self) -> None:
        self.issued, self._widening, self._since_weighted = None, Widening(), None
        self._start_over()
        for cloud, stamp, dropped in self._late:
            self.dropped -= dropped
            self._take(cloud, stamp)

    def _append(self, points: Floats, weights: Floats, stamps: float | Floats) -> None:
        if self._since_weighted is not None and not weights.all():
            kept = weights > 0  # They would only push out samples that count.
            points, weights = np.ascontiguousarray(points[:, kept]), weights[kept]
        added, removed = self.window.add(points, weights, stamps)
        if self._grid:
            self._grid.change(added, 1.0)
            self._grid.change(removed, -1.0)

    def _start_over(self) -> None:
        settings = self.settings
        guarantee = settings.guarantee if self._since_weighted is None else "empirical"
        calibrating = calibration_count(
            settings.window, guarantee, settings.coverage, settings.confidence
        )
        self.window = Window(settings.window, calibrating, settings.seed, settings.dimensions)
        self._grid = self._start = None
        self.splits += 1

    def _refill(self, earlier: Floats | None = None, latest: float = math.inf) -> None:
        """Split the samples afresh. The last shape goes too: it has seen the old fit side.

        `earlier` samples come back, and no stamp stays later than `latest`.
        """
        samples = np.hstack(
            [self.window.samples] if earlier is None else [earlier, self.window.samples]
        )
        self._start_over()
        if samples.shape[1]:
            samples = np.ascontiguousarray(samples)
            self._append(positions(samples), samples[WEIGHT], np.minimum(samples[STAMP], latest))
