"""What a scene gives out. Times are integer nanoseconds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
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


class SetTable(Sequence[PublishedSet]):
    """Many sets in a few arrays, so that a crowd needs no object for each."""

    def __init__(self, track_ids: Sequence[str], notes: Ints, values: Floats, bounds: Ints) -> None:
        self.track_ids = track_ids
        """One for each set."""
        self.notes = notes
        """(4, S): the stamps, the horizons, and 1 where a set is joint or stale."""
        self.values = values
        self.bounds = bounds
        """Set s is the flat row `values[bounds[s] : bounds[s + 1]]`."""

    @classmethod
    def of(cls, sets: Sequence[PublishedSet]) -> SetTable:
        """Return the sets as a table, which they may be already."""
        if isinstance(sets, SetTable):
            return sets
        tracks, horizons, stamps, flats, joint, stale = list(zip(*sets, strict=True)) or [()] * 6
        notes = np.array([stamps, horizons, joint, stale], np.int64)
        bounds = np.array([0, *accumulate(map(len, flats))]) // 8
        return cls(tracks, notes, np.frombuffer(bytearray().join(flats)), bounds)

    @property
    def horizons(self) -> Ints:
        """(S,)"""
        return np.asarray(self.notes[1])

    @property
    def stale(self) -> Bools:
        """(S,)"""
        return np.asarray(self.notes[3] > 0)

    def column(self, place: int) -> Floats:
        """Return one number of every set's head."""
        return self.values[self.bounds[:-1] + place]

    def __len__(self) -> int:
        return len(self.track_ids)

    def __getitem__(self, index: Any) -> Any:
        at = range(len(self))[index]
        if isinstance(at, range):
            return [self[each] for each in at]
        stamp, horizon, joint, stale = self.notes[:, at].tolist()
        flat = FlatSet(self.values[self.bounds[at] : self.bounds[at + 1]].tobytes())
        return PublishedSet(self.track_ids[at], horizon, stamp, flat, joint > 0, stale > 0)


class Tick(NamedTuple):
    """Every live set at one time, ordered by track and horizon."""

    time: int
    frame_id: str
    sets: Sequence[PublishedSet]
    shard: int = 0
    shards: int = 1
    cloud_of: Callable[[PublishedSet], Cloud | None] = lambda _: None
    """Gives a set's samples, if it has any, until the next message is taken."""
