"""One set, fed by a stream."""

from __future__ import annotations

import math
import numbers
import time
from typing import Any

from numpy.typing import ArrayLike

from prs_node.core import pipeline
from prs_node.core.samples import as_rows, clean, finite
from prs_node.core.warming import prepare_stream
from prs_node.errors import PrsError, quoted
from prs_node.sets import ReachableSet
from prs_node.settings import Settings
from prs_node.stream.stream import Stream


class Estimator:
    """Keeps a window of the newest samples, and the set that the next sample will fall in.

    >>> import numpy as np
    >>> estimator = Estimator(solver="descent", window=500)
    >>> estimator.add(np.random.default_rng(0).normal(size=(800, 2)))
    >>> estimator.estimate().sample_count
    500
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = Settings.of(settings)
        prepare_stream(self._settings)
        self.reset()

    def reset(self) -> None:
        """Forget all samples, the widening and the observed coverage."""
        self._stream = Stream(self._settings)
        self._result: ReachableSet | None = None

    def add(
        self, samples: ArrayLike, weights: ArrayLike | None = None, stamp: float | None = None
    ) -> None:
        """Add (M, 2) samples in O(M). `stamp` is in seconds, and defaults to `time.time()`.

        Samples that are not finite are counted and left out, even if that is all of them.
        After a `PrsError` the estimator is as it was.
        """
        if stamp is None:
            stamp = time.time()
        elif not isinstance(stamp, numbers.Real) or not math.isfinite(stamp):
            raise PrsError(f"stamp must be a finite number of seconds, not {quoted(stamp)}")
        points, weighed = as_rows(samples, weights)
        try:
            cloud = clean(points, weighed)
        except PrsError:
            if finite(points).any() or (weighed is not None and weighed.shape != points.shape[1:]):
                raise
            self._stream.dropped += points.shape[1]
        else:
            self._stream.add(cloud, float(stamp))
        self._result = None

    def estimate(self) -> ReachableSet | None:
        """Return the set for the window, or None before the first sample."""
        if self._result is None and len(self._stream):
            deadline = time.monotonic() + self._settings.time_budget
            request = self._stream.request()
            flat = pipeline.run([request], self._settings, deadline)[0]
            self._result = self._stream.issue(request, flat)
        return self._result
