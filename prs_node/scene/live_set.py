"""One set of a scene: its samples, its times and its last result."""

from __future__ import annotations

from prs_node.core.packing import Request
from prs_node.core.samples import Cloud
from prs_node.records import SECOND, PublishedSet
from prs_node.records.flat import FlatSet
from prs_node.settings import Settings
from prs_node.stream.order import in_order_of
from prs_node.stream.stream import Stream
from prs_node.stream.window import WEIGHT


def window_size(count: int, settings: Settings) -> int:
    """Return what a window that is given `count` samples counts against the scene's limit."""
    return min(count, settings.window) + settings.grid**2 // 4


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
        self.size = 0
        """What the set counts against the scene's limit on samples."""
        self.flat: FlatSet | None = None
        self.changed = True
        self.rough = False
        """The last tick had no time for this set's thorough descent."""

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
        if self.path:
            self.leave_path()
        if whole:
            self.source, self.size = cloud, cloud.points.shape[1]
        else:
            if not isinstance(self.source, Stream):
                earlier, self.source = self.source, Stream(settings)
                if earlier is not None and earlier.factor is None:
                    self.source.add(earlier, self.stamp / SECOND)
            self.source.add(cloud, stamp / SECOND)
            self.size = window_size(len(self.source), settings)
        if stamp >= self.stamp:
            self.stamp, self.advanced = stamp, now
        self.arrival, self.changed = now, True

    def configure(self, settings: Settings) -> None:
        """Take new settings, and keep the samples."""
        self.changed = True
        if not settings.joint:
            self.leave_path()
        if isinstance(self.source, Stream):
            self.source.configure(settings)
            self.size = window_size(len(self.source), settings)

    def leave_path(self) -> None:
        """End the joint claim of all steps. Each step's own coverage still holds."""
        for step in self.path or ():
            step.path = None

    def request(self) -> Request:
        """Return what the pipeline needs."""
        if isinstance(self.source, Stream):
            return self.source.request()
        assert self.source is not None
        steps = 1 if self.path is None else len(self.path) * (self.path[0] is self)
        return Request(self.source, steps)

    def issue(self, request: Request, flat: FlatSet) -> None:
        """Keep the pipeline's result."""
        if isinstance(self.source, Stream):
            self.source.issue(request, flat)
            self.flat = self.source.issued
        else:
            self.flat = in_order_of(self.flat, flat)
        self.changed = False

    def tracked(self, fresh_from: int) -> PublishedSet:
        """Return the last result, for publishing. It is stale if its input came before then."""
        assert self.flat is not None
        joint, stale = self.path is not None, self.arrival < fresh_from
        return PublishedSet(self.track_id, self.horizon, self.stamp, self.flat, joint, stale)
