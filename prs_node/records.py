"""What goes into a scene and what comes out, free of ROS. Times are integer nanoseconds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from prs_node.arrays import Floats
from prs_node.errors import InputError
from prs_node.flat import FlatSet, result_of
from prs_node.sets import ReachableSet

SECOND = 1_000_000_000


class InputBatch(NamedTuple):
    """Samples for one set, as decoded: they may be empty or not finite, or have bad weights.

    The arrays are C-contiguous and own their memory, so keeping one keeps no message alive.
    """

    track_id: str
    horizon: int
    replace: bool
    points: Floats
    """(2, M): the row of x, then the row of y."""
    weights: Floats | None = None
    """(M,), or None when all samples weigh the same."""
    covariance: Floats | None = None
    """(2, 2), positive semi-definite and not zero. With it, `points` is a Gaussian's mean."""


class InputMessage(NamedTuple):
    """One decoded message."""

    stamp: int
    """0 when the sender left it unset."""
    frame_id: str
    """Without a leading slash."""
    batches: Sequence[InputBatch]
    refused: Sequence[InputError] = ()
    """One entry for each batch that was left out."""


class TrackedSet(NamedTuple):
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
    sets: Sequence[TrackedSet]
    shard: int = 0
    shards: int = 1
