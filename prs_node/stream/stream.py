"""The state of one accumulating set between ticks."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.calibration.rank import calibration_count, claim_for
from prs_node.core.packing import Request
from prs_node.core.samples import Cloud
from prs_node.records.flat import FlatSet, result_of
from prs_node.sets import ReachableSet
from prs_node.settings import Settings
from prs_node.stream.order import in_order_of
from prs_node.stream.running_grid import RunningGrid
from prs_node.stream.widening import Widening
from prs_node.stream.window import STAMP, WEIGHT, Window

_LEAST_FIT_SAMPLES = 4


class Stream:
    """A window, its grid, the widening and the last shape."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.dropped = 0
        self.issued: FlatSet | None = None
        self._widening = Widening()
        self._since_weighted: int | None = None
        self._grid: RunningGrid | None = None
        self._start: tuple[Floats, Floats] | None = None
        self._part_count = 0
        self._start_over()

    def __len__(self) -> int:
        return len(self.window)

    def configure(self, settings: Settings) -> None:
        """Take new settings, and keep the samples."""
        self.settings = settings
        self._refill()

    def add(self, cloud: Cloud, stamp: float) -> None:
        """Test the samples against the set issued last, then add them. `stamp` is in seconds."""
        count, points = cloud.points.shape[1], cloud.points.copy()  # Contiguous, for the kernels.
        weights = np.ones(count) if cloud.weights is None else cloud.weights
        self._widening.test(points, weights)
        self.dropped += cloud.dropped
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

    def request(self) -> Request:
        """Return what the pipeline needs for the next set. The window is not empty."""
        settings, window = self.settings, self.window
        self._widening.update(settings.coverage, adapt=settings.adapt)
        weights = None if self._since_weighted is None else window.samples[WEIGHT]
        request = Request(
            Cloud(window.by_side(), weights, self.dropped),
            streamed=True,
            widening=self._widening.metres,
            observed=self._widening.observed,
        )
        guarantee = settings.guarantee if weights is None else "empirical"
        claim = claim_for(
            window.calibration_count, guarantee, settings.coverage, settings.confidence
        )
        fit_count = len(window) - window.calibration_count
        if fit_count < _LEAST_FIT_SAMPLES or claim.status != "ok":
            # A fresh split makes the most of few samples. No shape is carried over from it.
            self._grid = None
            return request
        if self._grid is None or self._grid.outdated:
            self._grid = RunningGrid(window.samples, claim.level, settings)
        request.binned, request.fit_count = self._grid.binned(), fit_count
        request.start, request.part_count = self._start, self._part_count
        self._start = None
        return request

    def issue(self, request: Request, flat: FlatSet) -> ReachableSet:
        """Keep the pipeline's result in `issued`, with its parts in their old order. Return it."""
        self._start, self._part_count = request.start, request.part_count
        self.issued = in_order_of(self.issued, flat)
        self._widening.issued = result_of(self.issued)
        return self._widening.issued

    def _append(self, points: Floats, weights: Floats, stamps: float | Floats) -> None:
        if self._since_weighted is not None and not weights.all():
            kept = weights > 0  # They would only push out samples that count.
            points, weights = np.ascontiguousarray(points[:, kept]), weights[kept]
        added, removed = self.window.add(points, weights, stamps)
        if self._grid:
            self._grid.change(added, 1.0)
            self._grid.change(removed, -1.0)
        if self.settings.window_duration:
            removed = self.window.expire(self.settings.window_duration)
            if self._grid:
                self._grid.change(removed, -1.0)

    def _start_over(self) -> None:
        settings = self.settings
        guarantee = settings.guarantee if self._since_weighted is None else "empirical"
        calibrating = calibration_count(
            settings.window, guarantee, settings.coverage, settings.confidence
        )
        self.window = Window(settings.window, calibrating, settings.seed)
        self._grid = self._start = None
        self._part_count = 0

    def _refill(self) -> None:
        """Split the samples afresh. The last shape goes too: it has seen the old fit side."""
        samples = self.window.samples.copy()
        self._start_over()
        if samples.shape[1]:
            self._append(samples[:WEIGHT], samples[WEIGHT], samples[STAMP])
