"""`Obstacles`: what a planner asks of all sets of one tick, at any place and time."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prs_node.arrays import Floats
from prs_node.errors import PrsError, quoted
from prs_node.planning.chance_planes import chance_planes
from prs_node.planning.clearance import clearances, separating_planes
from prs_node.planning.interpolation import index_of
from prs_node.planning.messages import read_messages
from prs_node.planning.packed import Packed
from prs_node.planning.risk import risks
from prs_node.records import SECOND

_FARTHEST, _LATEST = 1e15, 1e12  # Metres and seconds. A time in nanoseconds lies beyond.


class Obstacles:
    """The sets of all tracks at one moment. It never changes, and any thread may call it.

    Get one from `Obstacles.from_msg` or from `Forecaster.obstacles`. Points are metres in the
    sets' frame, and times are seconds on the clock of their stamps. The last axis of points has 2
    numbers, or 3 with `dimensions` 3. `radius` is that of the robot's disc or ball.

    >>> from prs_node import Forecaster
    >>> forecaster = Forecaster(margin=0.25)
    >>> for tick in range(200):
    ...     ids = forecaster.observe(0.4 * tick, ["ann"], [[0.4 * tick, 0.0]])
    >>> here_and_aside = [[[81.0, 0.0]], [[81.0, 5.0]]]
    >>> forecaster.obstacles().risk(here_and_aside, times=[81.0], radius=0.3).round(2).tolist()
    [[1.0], [0.0]]
    """

    def __init__(
        self, track_ids: Sequence[str], packed: Packed, stamp: float, frame_id: str, dimensions: int
    ) -> None:
        order = sorted(range(len(track_ids)), key=track_ids.__getitem__)
        self.track_ids = [track_ids[track] for track in order]
        """Sorted."""
        self.stamp = stamp
        """Seconds: the time of the tick, or of the oldest among the shards'."""
        self.frame_id, self.dimensions = frame_id, dimensions
        # Times count from a whole second near the stamps, so that they lose no precision. It is
        # rounded toward zero, so its nanoseconds fit 64 bits whatever the stamp.
        self._epoch = int(int(packed.stamps[0]) / SECOND) if len(packed.stamps) else 0
        self._packed, self._names = packed, list(track_ids)
        self._index = index_of(packed, np.array(order, np.int64), self._epoch * SECOND)

    @classmethod
    def from_msg(cls, *messages: Any) -> Obstacles:
        """Return those of a `PackedSets` or a `ReachableSetArray`; give one for each shard."""
        names, packed, frame_id, dimensions, stamp = read_messages(messages)
        return cls(names, packed, stamp, frame_id, dimensions)

    @property
    def row_ids(self) -> list[str]:
        """The track of each row of `constraints`. A union has several rows."""
        return [self._names[track] for track in self._index.rows[:, 0].tolist()]

    def risk(self, points: ArrayLike, times: ArrayLike, radius: float = 0.0) -> Floats:
        """Return the (..., T) chances that some object touches a disc at the (..., T, 2) points.

        An object is its footprint plus its margin. Without those and a radius, the chance is 0.
        """
        flat, seconds, shape = self._query(points, "points", times)
        return risks(self._packed, self._index, flat, seconds, _radius(radius)).reshape(shape)

    def clearance(self, points: ArrayLike, times: ArrayLike, radius: float = 0.0) -> Floats:
        """Return the (..., T) metres from each disc to the nearest set.

        That is negative inside one, and infinite when there is none.
        """
        (flat, seconds, shape), reach = self._query(points, "points", times), _radius(radius)
        return clearances(self._packed, self._index, flat, seconds).reshape(shape) - reach

    def constraints(
        self, path: ArrayLike, times: ArrayLike, radius: float = 0.0, risk: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """Return `A`, (T, N, 2) with unit rows, and `b`, (T, N): keep `A[t] @ p[t] <= b[t]`.

        `path` is (T, 2), such as the last plan, and decides on which side each object is passed.
        Without `risk`, each row keeps the disc clear of one polygon, as `separate` does. With a
        chance, or one for each time, it is the half-plane that the object crosses with that chance.
        """
        flat, seconds, shape = self._query(path, "path", times)
        if len(shape) != 1:
            wanted = (len(seconds), self.dimensions)
            raise PrsError(f"path must have shape {wanted}, not {(*shape, self.dimensions)}")
        query = self._packed, self._index, flat[0], seconds, _radius(radius)
        if risk is None:
            return separating_planes(*query)
        chances = _floats(risk, "risk")
        if chances.shape not in ((), seconds.shape) or not ((chances > 0) & (chances < 1)).all():
            text = f"a number above 0 and below 1, or one for each of the {len(seconds)} times"
            raise PrsError(f"risk must be {text}, not {quoted(risk)}")
        return chance_planes(*query, chances * np.ones(len(seconds)))

    def _query(
        self, points: ArrayLike, name: str, times: ArrayLike
    ) -> tuple[Floats, Floats, tuple[int, ...]]:
        """Return (M, T, D) points, (T,) seconds from the epoch, and the shape of the answer."""
        places, seconds = _floats(points, name), _floats(times, "times")
        if seconds.ndim != 1:
            raise PrsError(f"times must have shape (T,), not {seconds.shape}")
        if places.shape[-2:] != (len(seconds), self.dimensions):
            wanted = f"(..., {len(seconds)}, {self.dimensions})"
            text = f"{name} must have shape {wanted} for {len(seconds)} times, not {places.shape}"
            raise PrsError(text)
        for array, limit, what in ((places, _FARTHEST, name), (seconds, _LATEST, "times")):
            if array.size and not -limit < array.min() <= array.max() < limit:
                wrong = array[~(np.abs(array) < limit)][0]
                raise PrsError(f"{what} must be finite and below {limit:g}, but one is {wrong:g}")
        flat = places.reshape(math.prod(places.shape[:-2]), *places.shape[-2:])
        return (
            np.require(flat, requirements=("C", "A", "W")),
            seconds - self._epoch,
            places.shape[:-1],
        )


def _floats(values: ArrayLike, name: str) -> Floats:
    try:
        array = values.filled(math.nan) if np.ma.isMA(values) else np.asarray(values)
        if array.dtype.kind in "fiu":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        pass
    raise PrsError(f"{name} must be an array of real numbers, not {quoted(values)}")


def _radius(radius: float) -> float:
    if not (isinstance(radius, numbers.Real) and 0 <= radius < _FARTHEST):
        raise PrsError(f"radius must be a finite number that is not negative, not {quoted(radius)}")
    return float(radius)
