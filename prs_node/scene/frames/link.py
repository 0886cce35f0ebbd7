"""One frame's poses in its parent, over time."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.records import SECOND
from prs_node.scene.frames.rigid import RigidTransform, between

HISTORY = 10 * SECOND
"""How far a frame's poses reach behind its own newest stamp, as in tf2."""


class Link:
    """Poses in the order of their stamps. A static link has one, which holds at all times."""

    __slots__ = ("_checked", "largest_jump", "parents", "poses", "stamps", "static")

    def __init__(self, static: bool) -> None:
        self.static = static
        self.stamps = array("q")
        self.poses = array("d")
        """Seven numbers for each stamp."""
        self.parents: list[str] = []
        self.largest_jump = 0.0
        """Metres, among the poses that were checked."""
        self._checked = 0

    def extend(self, parent: str, stamps: array[int], poses: array[float]) -> None:
        """Add poses whose stamps rise, and are newer than all that are here."""
        self.stamps += stamps
        self.poses += poses
        self.parents += [parent] * len(stamps)

    def insert(self, parent: str, stamp: int, pose: array[float]) -> bool:
        """Sort a pose in, unless it is an exact repeat. Return False if it is too old to keep."""
        if self.stamps and stamp < self.stamps[-1] - HISTORY:
            return False
        place = bisect_right(self.stamps, stamp)
        same = range(bisect_left(self.stamps, stamp, max(place - 8, 0), place), place)
        if not any((self.parents[each], self._pose(each)) == (parent, pose) for each in same):
            self.stamps.insert(place, stamp)
            self.poses[7 * place : 7 * place] = pose
            self.parents.insert(place, parent)
        return True

    def trim(self, most: int) -> None:
        """Keep at most `most` poses. Those past `HISTORY` go in bulk, as that moves all others."""
        stamps = self.stamps
        if len(stamps) > most or stamps[-1] - stamps[0] > 2 * HISTORY:
            old = max(bisect_left(stamps, stamps[-1] - HISTORY), len(stamps) - most)
            del stamps[:old], self.poses[: 7 * old], self.parents[:old]

    @property
    def oldest(self) -> int:
        """The first stamp that is within `HISTORY`."""
        return self.stamps[bisect_left(self.stamps, self.stamps[-1] - HISTORY)]

    def covers(self, stamp: int) -> bool:
        """Return whether there is a pose for a time, without extrapolation."""
        return self.static or self.oldest <= stamp <= self.stamps[-1]

    def parent_at(self, stamp: int) -> str:
        """Return the parent at a time that is covered, or the newest for a later one."""
        return self.parents[0 if self.static else bisect_right(self.stamps, stamp) - 1]

    def transform_at(self, stamp: int) -> RigidTransform:
        """Return the way into the parent, at a time that is covered."""
        older = 0 if self.static else bisect_right(self.stamps, stamp) - 1
        pose, start = self._pose(older).tolist(), self.stamps[older]
        if not self.static and start != stamp and self.parents[older] == self.parents[older + 1]:
            pose = between(
                pose, self._pose(older + 1), (stamp - start) / (self.stamps[older + 1] - start)
            )
        a, b, c, x, y, z, w = pose
        return RigidTransform((a, b, c), (x, y, z, w), not self.static)

    def unchecked(self) -> tuple[Ints, Floats]:
        """Return the stamps and (T, 7) poses since the last call, after the three before them."""
        start = max(bisect_right(self.stamps, self._checked) - 3, 0)
        self._checked = self.stamps[-1]
        return np.array(self.stamps[start:]), np.array(self.poses[7 * start :]).reshape(-1, 7)

    def _pose(self, index: int) -> array[float]:
        return self.poses[7 * index : 7 * index + 7]
