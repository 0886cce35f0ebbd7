"""Many reachable sets as three dense arrays, which kernels write and encoders read.

The dtypes are fixed, so a kernel compiles once for any number of sides. A node passes its sets
from the solver to the wire in this form, and builds no objects for them.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prs_node.arrays import Bools
from prs_node.records.inputs import SECOND
from prs_node.sets import GUARANTEES, METHODS, STATUSES, Polygon, ReachableSet

LEVELS = (0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999)
"""The shares of a set's probability that its `levels` hold. Contacts happen in the tail."""

SET = np.dtype(
    [
        ("coverage", "f8"),  # A field without a comment is as in `ReachableSet`.
        ("confidence", "f8"),
        ("observed_coverage", "f8"),
        ("margin", "f8"),
        ("widening", "f8"),
        ("area", "f8"),
        ("sample_count", "i8"),
        ("dropped_count", "i8"),
        ("stamp", "i8"),  # Nanoseconds.
        ("horizon", "i8"),  # Nanoseconds.
        ("z_range", "f8", 2),
        ("footprint", "f8", 3),  # The object's length and width in metres, and its yaw in radians.
        ("z_centre", "f8"),  # These three are for prisms: the likeliest z,
        ("z_spread", "f4"),  # the metres from it that the level 1 reaches, without the margin,
        ("height", "f4"),  # and the object's height.
        ("levels", "f4", len(LEVELS)),  # See `kernels.levels`. Zeros if nobody asked for them.
        ("guarantee", "u1"),  # This and the next two hold the constants of ReachableSet.msg.
        ("method", "u1"),
        ("status", "u1"),
        ("joint", "?"),  # The coverage holds for all of the track's joint sets at once.
    ],
    align=True,
)
PART = np.dtype(
    [
        ("sides", "i8"),  # 0 marks an unused part. Those come last.
        ("area", "f8"),  # Square metres.
        ("centre", "f8", 2),  # The densest spot, inside the polygon, in metres.
        ("weight", "f4"),  # The part's share of the set's probability.
        ("spread", "f4", 3),  # (Sxx, Sxy, Syy) of its ellipse, in m². See `kernels.levels`.
        ("skew", "f4", 2),  # From the centre to the middle of that ellipse, in metres.
    ],
    align=True,
)
EDGE = np.dtype(
    [
        ("normal", "f8", 2),  # Inside is normal · p <= offset, and the normal has length 1.
        ("offset", "f8"),
        ("vertex", "f8", 2),  # Where the edge starts. Edges run counter-clockwise.
    ],
    align=True,
)
Records = NDArray[np.void]
Record = Any

OK, FEW_SAMPLES, STALE = map(STATUSES.index, ("ok", "few_samples", "stale"))

_BLANK_SET = np.zeros(1, SET)
_BLANK_SET["confidence"] = _BLANK_SET["observed_coverage"] = math.nan
_BLANK_SET["z_range"] = -math.inf, math.inf

# numpy takes microseconds to read one record, and `struct` a tenth of that.
_read_set = struct.Struct(f"6d4q2d40x{4 * len(LEVELS)}x3B").unpack_from
_read_part = struct.Struct("qd").unpack_from
_PART_BYTES, _EDGE_NUMBERS, _FLOAT = PART.itemsize, EDGE.itemsize // 8, np.dtype(np.float64)
_fill = object.__setattr__  # A frozen class's own `__init__` makes one such call for each member.


class SetArrays:
    """S sets, each with room for P convex parts of K edges.

    Part p of set s is `edges[s, p, : parts[s, p]["sides"]]`. The arrays are C-contiguous.
    """

    __slots__ = ("edges", "parts", "sets")

    def __init__(self, sets: Records, parts: Records, edges: Records) -> None:
        self.sets = sets
        """(S,) of `SET`."""
        self.parts = parts
        """(S, P) of `PART`."""
        self.edges = edges
        """(S, P, K) of `EDGE`."""

    @classmethod
    def blank(cls, count: int = 0, parts: int = 1, sides: int = 4) -> SetArrays:
        """Return sets that have no parts yet, and no limit in height. Unknown shares are NaN."""
        return cls(
            np.ndarray(count, SET, bytearray(_BLANK_SET.tobytes()) * count),
            zero_records((count, parts), PART),
            zero_records((count, parts, sides), EDGE),
        )

    @classmethod
    def concatenate(cls, pieces: Sequence[SetArrays]) -> SetArrays:
        """Return a copy of all pieces' sets in order, padded to the most parts and sides."""
        rooms = {piece.edges.shape[1:] for piece in pieces} or {(1, 4)}
        parts, sides = map(max, zip(*rooms, strict=True))
        if len(rooms) > 1:
            pieces = [piece.padded(parts, sides) for piece in pieces]
        # `np.concatenate` compares the fields of every pair of dtypes, and is ten times as slow.
        sets = bytearray().join([piece.sets.tobytes() for piece in pieces])
        count = len(sets) // SET.itemsize
        return cls(
            np.ndarray(count, SET, sets),
            np.ndarray((count, parts), PART, bytearray().join([p.parts.tobytes() for p in pieces])),
            np.ndarray(
                (count, parts, sides), EDGE, bytearray().join([p.edges.tobytes() for p in pieces])
            ),
        )

    def __len__(self) -> int:
        return len(self.sets)

    def __getitem__(self, span: slice) -> SetArrays:
        """Return a view of consecutive sets, or a copy if the slice has a step."""
        if not isinstance(span, slice):
            raise TypeError("SetArrays takes a slice; `result(s)` gives one set")
        if span.step is not None:
            return self.take(np.arange(len(self))[span])
        return SetArrays(self.sets[span], self.parts[span], self.edges[span])

    def take(self, indices: ArrayLike) -> SetArrays:
        """Return a copy of the sets at these indices."""
        at = np.asarray(indices, np.intp)
        return SetArrays(self.sets.take(at, 0), self.parts.take(at, 0), self.edges.take(at, 0))

    def copy_of(self, s: int) -> SetArrays:
        """Return what `take([s])` does, in a third of the time."""
        own, (_, parts, sides) = slice(s, s + 1 or None), self.edges.shape
        return SetArrays(
            np.ndarray(1, SET, bytearray(self.sets[own].tobytes())),
            np.ndarray((1, parts), PART, bytearray(self.parts[own].tobytes())),
            np.ndarray((1, parts, sides), EDGE, bytearray(self.edges[own].tobytes())),
        )

    def padded(self, parts: int, sides: int) -> SetArrays:
        """Return the same sets with room for at least so many parts and sides."""
        count, own_parts, own_sides = self.edges.shape
        if parts <= own_parts and sides <= own_sides:
            return self
        wider = SetArrays.blank(count, max(parts, own_parts), max(sides, own_sides))
        wider.sets = self.sets
        wider.parts[:, :own_parts] = self.parts
        wider.edges[:, :own_parts, :own_sides] = self.edges
        return wider

    @property
    def stale(self) -> Bools:
        """(S,): whether each set's status is `stale`."""
        return np.asarray(self.sets["status"] == STALE)

    @property
    def used_edges(self) -> Bools:
        """(S, P, K): which of `edges` belong to a polygon."""
        return np.asarray(np.arange(self.edges.shape[2]) < self.parts["sides"][..., None])

    def result(self, s: int, track_id: str = "") -> ReachableSet:
        """Return set s as an object. Its arrays are read-only, and share no memory with these."""
        parts, edges = self.parts[s].tobytes(), self.edges[s].tobytes()
        return read_result(self.sets[s : s + 1 or None].tobytes(), parts, edges, track_id)

    def results(self, track_ids: Sequence[str] | None = None) -> list[ReachableSet]:
        """Return every set as an object."""
        return [self.result(s, track_ids[s] if track_ids else "") for s in range(len(self))]


def zero_records(shape: tuple[int, ...], dtype: np.dtype[np.void]) -> Records:
    """Return what `np.zeros` would, which is slow on records."""
    return np.ndarray(shape, dtype, bytearray(math.prod(shape) * dtype.itemsize))


def read_result(
    record: bytes | bytearray, parts: bytes | bytearray, edges: bytes, track_id: str = ""
) -> ReachableSet:
    """Return one set from the bytes of its three arrays. Its own arrays are views of `edges`."""
    polygons, room = [], len(parts) // _PART_BYTES
    for p in range(room):
        sides, area = _read_part(parts, p * _PART_BYTES)
        if sides:
            polygon = object.__new__(Polygon)
            rows = np.ndarray((sides, _EDGE_NUMBERS), _FLOAT, edges, p * len(edges) // room)
            arrays = {"A": rows[:, :2], "b": rows[:, 2], "vertices": rows[:, 3:], "area": area}
            _fill(polygon, "__dict__", arrays)
            polygons.append(polygon)
    fields = _read_set(record)
    coverage, confidence, observed, margin, widening, area, samples, dropped = fields[:8]
    stamp, horizon, low, high, guarantee, method, status = fields[8:]
    result = object.__new__(ReachableSet)
    members = {
        "polygons": tuple(polygons),
        "area": area,
        "coverage": coverage,
        "confidence": confidence,
        "guarantee": GUARANTEES[guarantee],
        "method": METHODS[method],
        "status": STATUSES[status],
        "sample_count": samples,
        "dropped_count": dropped,
        "margin": margin,
        "widening": widening,
        "observed_coverage": observed,
        "track_id": track_id,
        "stamp": stamp / SECOND,
        "horizon": horizon / SECOND,
        "z_range": (low, high),
    }
    _fill(result, "__dict__", members)
    return result
