"""Reading and checking the messages of one tick. A fault is refused, and never reads as no risk."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from prs_node.errors import PrsError, quoted
from prs_node.kernels.compiled import allocation_free
from prs_node.planning.default_levels import with_default_levels
from prs_node.planning.packed import LAYOUT, Packed, concatenate, pack
from prs_node.records import SECOND

MAX_LEVELS = 32
"""Levels in one message."""

_FARTHEST = 1e15  # Metres. Squares of squares of this stay finite.
_DENT = 1e-6  # Of a polygon's squared extent: a corner may turn the wrong way by so much rounding.
_FAULTS = (
    "",
    "a footprint is negative or not finite",
    "a margin or a horizon is negative or not finite",
    "a set names a row of levels that is not there",
    "a range of z is empty or not finite",
    "a set's weights do not add up to 1",
    "a centre is not finite",
    "a spread and its skew are no ellipse round the centre",
    "a polygon is not finite, convex and counter-clockwise",
)


class Received(NamedTuple):
    """The messages of all shards, as one."""

    track_ids: list[str]
    packed: Packed
    frame_id: str
    dimensions: int
    stamp: float
    """Seconds: that of the oldest tick."""


def read_messages(messages: Sequence[Any]) -> Received:
    """Return the sets of one `PackedSets` or `ReachableSetArray` from each shard."""
    if not messages:
        raise PrsError("from_msg needs a message, or one for each shard")
    try:
        pieces = [_read(message) for message in messages]
        _check_shards([(int(message.shard), int(message.shards)) for message in messages])
        origins = {tuple(getattr(message, "origin", ())) for message in messages} - {()}
    except AttributeError:
        kinds = ", ".join(sorted({type(message).__name__ for message in messages}))
        raise PrsError(f"from_msg takes PackedSets or ReachableSetArray, not {kinds}") from None
    # A shard that has had no input yet knows no frame.
    busy = [piece for piece in pieces if piece.track_ids] or pieces[:1]
    for what, values in (
        ("frames", {quoted(piece.frame_id) for piece in busy}),
        ("dimensions", {piece.dimensions for piece in busy}),
        ("origins", origins),
        ("level_shares", {piece.packed.level_shares.tobytes().hex() for piece in busy}),
    ):
        if len(values) > 1:
            raise PrsError(
                f"the shards have different {what}: {', '.join(sorted(map(str, values)))}"
            )
    names = [name for piece in busy for name in piece.track_ids]
    packed, stamp = concatenate([piece.packed for piece in busy]), min(p.stamp for p in pieces)
    return Received(names, packed, busy[0].frame_id, busy[0].dimensions, stamp)


def _check_shards(numbers: list[tuple[int, int]]) -> None:
    counts, given = {max(count, 1) for _, count in numbers}, [shard for shard, _ in numbers]
    if len(counts) > 1:
        raise PrsError(f"the messages disagree on the number of shards: {sorted(counts)}")
    (count,) = counts
    if len(set(given)) < len(given) or max(given) >= count:
        raise PrsError(f"give one message for each of {count} shards, not for shards {given}")
    if len(given) < count:
        missing = next(shard for shard in range(count) if shard not in given)
        raise PrsError(f"shard {missing} of {count} is missing, and its tracks with it")


def _read(message: Any) -> Received:
    if hasattr(message, "sets"):
        (names, packed), dimensions = pack(*with_default_levels(message.sets)), 2
    else:
        names, dimensions = list(message.track_ids), int(message.dimensions)
        packed = _arrays(message, len(names), dimensions)
    if fault := _first_fault(packed):
        raise PrsError(f"the message is malformed: {_FAULTS[fault]}")
    stamp = message.header.stamp
    seconds = stamp.sec + stamp.nanosec / SECOND
    return Received(names, packed, message.header.frame_id.lstrip("/"), dimensions, seconds)


def _arrays(message: Any, tracks: int, dimensions: int) -> Packed:
    """Return copies of a `PackedSets`' arrays, if their lengths agree with their counts."""
    if dimensions not in (2, 3):
        raise PrsError(f"the message is malformed: dimensions must be 2 or 3, not {dimensions}")
    rows, arrays = {"tracks": tracks}, []
    counted = {
        "set_counts": ("sets", 1),
        "part_counts": ("parts", 1),
        "vertex_counts": ("vertices", 3),
    }
    for name, (kind, of, columns) in LAYOUT.items():
        array = np.array(getattr(message, name), kind)
        count = rows["sets"] * (dimensions == 3) if of == "prisms" else rows[of]
        if array.shape != (needed := count * (columns or 1),):
            text = f"{name} has {array.size:,} numbers, and {count:,} {of} need {needed:,}"
            raise PrsError(f"the message is malformed: {text}")
        if name in counted:
            nested, least = counted[name]
            if array.min(initial=least) < least:
                raise PrsError(f"the message is malformed: {name} must each be at least {least}")
            rows[nested] = int(array.sum(dtype=np.int64))
        arrays.append(array.reshape(count, columns) if columns else array)
    shares, levels = (np.array(a, np.float32) for a in (message.level_shares, message.levels))
    if not tracks and not len(shares):
        shares = np.array([0.5], np.float32)
    if not (0 < len(shares) <= MAX_LEVELS and (np.diff(shares, prepend=0, append=1) > 0).all()):
        text = f"level_shares must be 1 to {MAX_LEVELS} ascending numbers between 0 and 1"
        raise PrsError(f"the message is malformed: {text}")
    if len(levels) % len(shares):
        raise PrsError(f"the message is malformed: levels must come in rows of {len(shares)}")
    levels = levels.reshape(-1, len(shares))
    if not ((levels > 0) & (levels < _FARTHEST)).all() or (levels[:, 1:] < levels[:, :-1]).any():
        raise PrsError("the message is malformed: levels must be positive, finite and ascending")
    return Packed._make([*arrays, shares, levels])


@allocation_free
def _first_fault(packed: Packed) -> int:
    """Return an index of `_FAULTS`. Every test is written so that NaN fails it."""
    for size in packed.footprints:
        if not (min(size[0], size[1], size[3]) >= 0 and size[0] + size[1] + size[3] < _FARTHEST):
            return 1
        if math.isinf(size[2]):
            return 1
    part, vertex = 0, 0
    for s in range(len(packed.stamps)):
        if not (0 <= packed.margins[s] < _FARTHEST and packed.horizons[s] >= 0):
            return 2
        if packed.level_rows[s] >= len(packed.levels):
            return 3
        if len(packed.z_centres):
            low, high, middle = packed.z_ranges[s, 0], packed.z_ranges[s, 1], packed.z_centres[s]
            if not (-_FARTHEST < low <= middle <= high < _FARTHEST):
                return 4
            if not 0 < packed.z_spreads[s] < _FARTHEST:
                return 4
        total = 0.0
        for _ in range(packed.part_counts[s]):
            total += packed.weights[part] if packed.weights[part] >= 0 else math.nan
            fault = _fault_of_part(packed, part, vertex)
            if fault:
                return fault
            part, vertex = part + 1, vertex + int(packed.vertex_counts[part])
        if not abs(total - 1) < 0.01:
            return 5
    return 0


@allocation_free
def _fault_of_part(packed: Packed, part: int, first: int) -> int:
    if not abs(packed.centres[part, 0]) + abs(packed.centres[part, 1]) < _FARTHEST:
        return 6
    xx, xy = np.float64(packed.spreads[part, 0]), np.float64(packed.spreads[part, 1])
    yy, kx, ky = np.float64(packed.spreads[part, 2]), packed.skews[part, 0], packed.skews[part, 1]
    skewed = yy * kx * kx - 2 * xy * kx * ky + xx * ky * ky
    if not (0 < xx < math.inf and 0 < yy < math.inf and 0 <= skewed < xx * yy - xy * xy):
        return 7
    corners, count = packed.vertices, int(packed.vertex_counts[part])
    area = extent = dent = 0.0
    before, last = first + count - 2, first + count - 1
    for k in range(first, first + count):
        ax, ay = corners[last, 0] - corners[before, 0], corners[last, 1] - corners[before, 1]
        bx, by = corners[k, 0] - corners[last, 0], corners[k, 1] - corners[last, 1]
        area += corners[last, 0] * by - corners[last, 1] * bx
        extent, dent = (
            extent + abs(corners[k, 0]) + abs(corners[k, 1]),
            min(dent, ax * by - ay * bx),
        )
        before, last = last, k
    return 0 if area > 0 and extent < _FARTHEST and dent >= -_DENT * extent * extent else 8
