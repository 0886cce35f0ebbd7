"""One set, fed by a stream."""

from __future__ import annotations

import logging
import math
import numbers
import time
from typing import Any

from numpy.typing import ArrayLike

from prs_node.core import pipeline
from prs_node.core.samples import as_rows, clean, finite
from prs_node.errors import PrsError, quoted
from prs_node.records.clouds import Cloud
from prs_node.sets import ReachableSet
from prs_node.settings import Settings
from prs_node.stream.stream import Stream
from prs_node.stream.timeline import NOTEWORTHY, Timeline, Verdict
from prs_node.stream.warm_up import warm_up_stream


class Estimator:
    """Keeps a window of the newest samples, and the set that the next sample will fall in.

    >>> import numpy as np
    >>> estimator = Estimator(window=500)
    >>> estimator.add(np.random.default_rng(0).normal(size=(800, 2)))
    >>> estimator.estimate().sample_count
    500
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = Settings.of(settings)
        warm_up_stream(self._settings)
        self.reset()

    def reset(self) -> None:
        """Forget all samples, the widening and the observed coverage."""
        self._stream, self._timeline = Stream(self._settings), Timeline()
        self._stamp = 0.0
        self._said: set[Verdict] = set()
        self._result: ReachableSet | None = None

    def add(
        self, samples: ArrayLike, weights: ArrayLike | None = None, stamp: float | None = None
    ) -> None:
        """Add (M, `dimensions`) samples in O(M). `stamp` is in seconds; by default `time.time()`.

        Samples that are not finite, or too old for `window_duration`, are counted and left out,
        even if that is all of them. Odd stamps are treated as the node treats them, and logged.
        After a `PrsError` the estimator is as it was.
        """
        if stamp is None:
            stamp = time.time()
        elif not isinstance(stamp, numbers.Real) or not math.isfinite(stamp):
            raise PrsError(f"stamp must be a finite number of seconds, not {quoted(stamp)}")
        points, weighed = as_rows(samples, weights, self._settings.dimensions)
        try:
            cloud = clean(points, weighed)
        except PrsError:
            if finite(points).any() or (weighed is not None and weighed.shape != points.shape[1:]):
                raise
            self._stream.dropped += points.shape[1]
        else:
            self._add(cloud, float(stamp))
        self._result = None

    def estimate(self) -> ReachableSet | None:
        """Return the set for the window, or None before the first sample."""
        if self._result is None and len(self._stream):
            deadline = time.monotonic() + self._settings.time_budget
            fits = pipeline.run([self._stream.request()], self._settings, deadline, levels=False)
            self._result = self._stream.issue(fits, 0)
            vars(self._result)["stamp"] = self._stamp  # It is new, and nobody has seen it yet.
        return self._result

    def _add(self, cloud: Cloud, stamp: float) -> None:
        verdict = self._timeline.place(stamp, reach=self._settings.window_duration)
        self._stamp = self._stamp if verdict is Verdict.LATE else stamp
        old = self._stream.add(
            cloud, stamp if verdict is Verdict.LATE else self._timeline.newest, verdict
        )
        if (old or verdict in NOTEWORTHY) and verdict not in self._said:
            self._said.add(verdict)
            text = " by more than window_duration, so its samples were dropped" if old else ""
            logging.getLogger("prs_node").warning(
                "At the stamp %r: %s%s.", stamp, verdict.value, text
            )
