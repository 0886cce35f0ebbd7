"""One set of a scene: its samples, its times and its last result."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from prs_node.core.requests import FitRequest, FitResults, WarmStart
from prs_node.records import SECOND, SetArrays
from prs_node.records.clouds import Cloud
from prs_node.records.set_arrays import STALE
from prs_node.settings import Settings
from prs_node.stream.stable_order import in_order_of
from prs_node.stream.stream import Stream
from prs_node.stream.timeline import Timeline, Verdict
from prs_node.stream.window import WEIGHT, positions


def window_size(count: int, settings: Settings) -> int:
    """Return what a window that is given `count` samples counts against the scene's limit."""
    return min(count, settings.window) + settings.grid**2 // 4


class LiveSet:
    """Holds either the last replacing cloud or a stream. Times are in nanoseconds."""

    def __init__(self, track_id: str, horizon: int) -> None:
        self.track_id = track_id
        self.horizon = horizon
        self.stamp = self.arrival = 0
        self.timeline = Timeline()
        self.source: Cloud | Stream | None = None
        self.path: list[LiveSet] | None = None
        """The steps that are certified together, this one among them."""
        self.size = 0
        """What the set counts against the scene's limit on samples."""
        self.issued: SetArrays | None = None
        """The last result, without its times."""
        self.changed = True
        self.rough = False
        """The last tick had no time for this set's thorough descent."""
        self._offer: tuple[WarmStart, Cloud] | None = None

    @property
    def cloud(self) -> Cloud:
        """The samples as they stand."""
        if isinstance(self.source, Stream):
            samples = self.source.window.samples
            return Cloud(positions(samples), samples[WEIGHT])
        assert self.source is not None
        return self.source

    def replace(self, cloud: Cloud, stamp: int, now: int) -> None:
        """Take a cloud in place of the samples."""
        if self.path:
            self.leave_path()
        self.source, self.size = cloud, cloud.points.shape[1]
        self.stamp, self.arrival, self.changed = stamp or now, now, True

    def add(self, cloud: Cloud, stamp: int, now: int, verdict: Verdict, settings: Settings) -> int:
        """Add a cloud to the window. Return how many of its samples were too old for that."""
        self.leave_path()
        late = verdict is Verdict.LATE
        seconds = stamp / SECOND if late else self.timeline.newest
        if not isinstance(self.source, Stream):
            earlier, self.source = self.source, Stream(settings)
            if earlier is not None and earlier.factor is None:
                self.source.add(earlier, self.stamp / SECOND)
        # A stamp is only `AHEAD` if it has gained on the time of arrival.
        old = self.source.add(cloud, seconds, verdict, recent=True)
        self.size = window_size(len(self.source), settings)
        self.stamp = self.stamp if late else stamp or now
        if not old:
            self.arrival, self.changed = now, True
        return old

    def configure(self, settings: Settings) -> None:
        """Take new settings, and keep the samples."""
        self.changed, self._offer = True, None
        if not settings.joint:
            self.leave_path()
        if isinstance(self.source, Stream):
            self.source.configure(settings)
            self.size = window_size(len(self.source), settings)

    def leave_path(self) -> None:
        """End the joint claim of all steps. Each step's own coverage still holds."""
        for step in self.path or ():
            step.path = None

    def request(self) -> FitRequest:
        """Return what the pipeline needs."""
        if isinstance(self.source, Stream):
            return self.source.request()
        assert self.source is not None
        steps = 1 if self.path is None else len(self.path) * (self.path[0] is self)
        return FitRequest(self.source, steps, self._take_offer() if self._offer else None)

    def offer(self, shape: WarmStart, seen: Cloud) -> None:
        """Let the next cloud's fit start from a shape that was found for the samples `seen`."""
        self._offer = shape._replace(origin=None), seen

    def _take_offer(self) -> WarmStart | None:
        """A sample that the shape has seen may have come again, and would now calibrate."""
        assert self._offer is not None
        (shape, seen), self._offer = self._offer, None
        if seen.factor is None and np.isin(self.cloud.points[0], seen.points[0]).any():
            return None
        return shape

    def issue(self, fits: FitResults, s: int) -> None:
        """Keep the pipeline's set s."""
        if isinstance(self.source, Stream):
            self.source.issue(fits, s)
            self.issued = self.source.issued
        else:
            self.issued = in_order_of(self.issued, fits.sets, s)
        self.changed = False


def published(live_sets: Sequence[LiveSet], fresh_from: int) -> SetArrays:
    """Return the last results with their times. Those whose input came before then are stale."""
    arrays = SetArrays.concatenate([live.issued for live in live_sets if live.issued])
    sets = arrays.sets
    sets["stamp"] = [live.stamp for live in live_sets]
    sets["horizon"] = [live.horizon for live in live_sets]
    sets["joint"] = [live.path is not None for live in live_sets]
    if stale := [s for s, live in enumerate(live_sets) if live.arrival < fresh_from]:
        sets["status"][stale] = STALE
    return arrays
