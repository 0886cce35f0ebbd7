"""One set of a scene: its samples, its times and its last result."""

from __future__ import annotations

from dataclasses import replace

from prs_node.pipeline import Problem
from prs_node.records import SECOND, TrackedSet
from prs_node.samples import Cloud
from prs_node.sets import ReachableSet
from prs_node.settings import Settings
from prs_node.stream.stream import Stream, in_order_of
from prs_node.stream.window import WEIGHT


class LiveSet:
    """Holds either the last replacing cloud or a stream. Times are in nanoseconds."""

    def __init__(self, track_id: str, horizon: int, stamp: int, now: int) -> None:
        self.track_id = track_id
        self.horizon = horizon
        self.stamp = stamp
        self.arrival = now
        self.advanced = now
        """When `stamp` last grew."""
        self.source: Cloud | Stream | None = None
        self.path: list[LiveSet] | None = None
        """The steps that are certified together, this one among them."""
        self.result: ReachableSet | None = None
        self.changed = True
        self.rough = False
        """The last tick had no time for more than this set's box."""
        self._stale: ReachableSet | None = None

    @property
    def size(self) -> int:
        """What the set counts against the scene's limit on samples."""
        if isinstance(self.source, Stream):
            return len(self.source) + self.source.settings.grid**2 // 4
        return 0 if self.source is None else self.source.points.shape[1]

    @property
    def cloud(self) -> Cloud:
        """The samples as they stand."""
        if isinstance(self.source, Stream):
            samples = self.source.window.samples
            return Cloud(samples[:WEIGHT], samples[WEIGHT])
        assert self.source is not None
        return self.source

    def take(self, cloud: Cloud, stamp: int, now: int, settings: Settings, *, whole: bool) -> None:
        """Replace the samples with a `whole` cloud, or add it to the window."""
        if whole:
            self.source = cloud
        else:
            if not isinstance(self.source, Stream):
                earlier, self.source = self.source, Stream(settings)
                if earlier is not None and earlier.factor is None:
                    self.source.add(earlier, self.stamp / SECOND)
            self.source.add(cloud, stamp / SECOND)
        if stamp >= self.stamp:
            self.stamp, self.advanced = stamp, now
        self.arrival, self.changed = now, True

    def leave_path(self) -> None:
        """End the joint claim of all steps. Each step's own coverage still holds."""
        for step in self.path or ():
            step.path = None

    def problem(self) -> Problem:
        """Return what the pipeline needs."""
        if isinstance(self.source, Stream):
            return self.source.problem()
        steps = 1 if self.path is None else len(self.path) * (self.path[0] is self)
        return Problem(self.cloud, steps)

    def issue(self, problem: Problem, result: ReachableSet) -> None:
        """Keep the pipeline's result."""
        if isinstance(self.source, Stream):
            self.result = self.source.issue(problem, result)
        else:
            self.result = in_order_of(self.result, result)
        self.changed, self._stale = False, None

    def tracked(self, *, stale: bool) -> TrackedSet:
        """Return the last result for publishing."""
        assert self.result is not None
        if stale and self._stale is None:
            self._stale = replace(self.result, status="stale")
        result = self._stale if stale and self._stale else self.result
        return TrackedSet(self.track_id, self.horizon, self.stamp, result, self.path is not None)
