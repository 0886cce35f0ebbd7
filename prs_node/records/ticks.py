"""What a scene gives out. Times are integer nanoseconds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from prs_node.records.clouds import Cloud
from prs_node.records.flat import FlatSet, result_of
from prs_node.sets import ReachableSet


class PublishedSet(NamedTuple):
    """A set with its key and the stamp of its newest input."""

    track_id: str
    horizon: int
    stamp: int
    flat: FlatSet
    joint: bool = False
    stale: bool = False

    @property
    def result(self) -> ReachableSet:
        """Built anew on each use."""
        return result_of(self.flat, stale=self.stale)


class Tick(NamedTuple):
    """Every live set at one time, ordered by track and horizon."""

    time: int
    frame_id: str
    sets: Sequence[PublishedSet]
    shard: int = 0
    shards: int = 1
    cloud_of: Callable[[PublishedSet], Cloud | None] = lambda _: None
    """Gives a set's samples, if it has any, until the next message is taken."""
