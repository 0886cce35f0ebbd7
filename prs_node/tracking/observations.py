"""Checks on what a tracker reports. A bad row is dropped; only a bad shape is refused."""

from __future__ import annotations

import math
import numbers
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from prs_node.arrays import Bools, Floats, Ints, Points
from prs_node.errors import InputError, quoted
from prs_node.limits import MAX_NAME_BYTES, MAX_TRACKS
from prs_node.user_arrays import as_points

MAX_POSITION = 1e9
"""Metres from the origin. Up to here a float64 resolves a ten-thousandth of the smallest set."""
_MAX_STAMP = 1e10
_MAX_SPEED = _MAX_SIZE = 1e4


class Observations(NamedTuple):
    """The usable rows of one message."""

    rows: Ints
    """Where each stood in the message."""
    ids: list[str]
    labels: list[str]
    positions: Points
    """(N, projections): x + iy, and with `dimensions` 3 also z."""
    velocities: Points
    """Likewise. NaN: unknown."""
    sizes: Floats
    """(N, 4): length, width, yaw and height. The yaw may be NaN."""

    def only(self, kept: Bools) -> Observations:
        """Return the rows that are marked."""
        if kept.all():
            return self
        index = kept.nonzero()[0]
        ids, labels = [self.ids[i] for i in index], [self.labels[i] for i in index]
        arrays = self.positions[index], self.velocities[index], self.sizes[index]
        return Observations(self.rows[index], ids, labels, *arrays)


def seconds_of(stamp: object) -> float:
    """Return a user's stamp."""
    if not (isinstance(stamp, numbers.Real) and abs(stamp) <= _MAX_STAMP):  # type: ignore[operator]
        text = f"it must be a number of seconds up to {_MAX_STAMP:g}, not {quoted(stamp)}"
        raise InputError("bad stamp", text)
    return float(stamp)


def name_of(value: object) -> str:
    """Return a user's id or label as text. 7, 7.0 and "7" are the same; None and NaN are empty."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, float | np.floating) and (math.isnan(value) or float(value).is_integer()):
        return "" if math.isnan(value) else str(int(value))
    if value is None:
        return ""
    raise InputError("bad name", f"ids and labels are strings or integers, not {quoted(value)}")


def fits(name: str) -> bool:
    """Return whether a name is within the limit."""
    return len(name) <= MAX_NAME_BYTES and len(name.encode(errors="replace")) <= MAX_NAME_BYTES


def numbers_of(values: ArrayLike, name: str, dimensions: int = 2) -> Floats:
    """Return a user's array as float64. Named columns count by name, as they do in `fit`."""
    try:
        return as_points(values, dimensions=dimensions)
    except InputError as error:
        reason = error.reason.replace("samples", "numbers")
        raise InputError(reason, error.detail.replace("samples must", f"{name} must")) from None


def checked(
    ids: Iterable[Any] | None,
    positions: ArrayLike,
    labels: Iterable[Any] | None,
    velocities: ArrayLike | None,
    sizes: ArrayLike | None,
    yaws: ArrayLike | None,
    dropped: Counter[str],
    dimensions: int,
) -> tuple[Observations, int]:
    """Return the usable rows, and how many there were in all. Count the rest in `dropped`."""
    places = numbers_of(positions, "positions", dimensions)
    if places.size == 0:
        places = places.reshape(0, dimensions)
    if places.ndim != 2 or places.shape[1] != dimensions:
        text = f"positions must have shape (N, {dimensions}), not {places.shape}"
        raise InputError("bad shape", f"{text}, as dimensions is {dimensions}")
    count = len(places)
    if count > MAX_TRACKS:
        raise InputError("too many objects", f"{count:,}, and the limit is {MAX_TRACKS:,}")
    names, kinds = _names(ids, "ids", count), _names(labels, "labels", count)
    speeds = _column(_in_order(velocities, "xyz"), "velocities", (count, dimensions), math.nan)
    sizes = _in_order(sizes, ("length", "width", "height"))
    flat = dimensions == 2 or np.shape(sizes)[1:] == (2,)
    extents = np.pad(_column(sizes, "sizes", (count, 3 - flat), 0.0), ((0, 0), (0, flat)))
    angles = _column(yaws, "yaws", (count,), math.nan)

    speeds[~(np.abs(speeds) <= _MAX_SPEED)] = math.nan
    angles[~np.isfinite(angles)] = math.nan
    extents[np.isnan(extents)] = 0.0
    extents = np.abs(extents)
    usable, short = np.ones(count, np.bool_), np.ones(count, np.bool_)
    if 4 * max(map(len, names + kinds), default=0) > MAX_NAME_BYTES:
        short[:] = [fits(name) and fits(kind) for name, kind in zip(names, kinds, strict=True)]
    for reason, good in (
        ("bad position", (np.abs(places) <= MAX_POSITION).all(axis=1)),
        ("bad size", (extents <= _MAX_SIZE).all(axis=1)),
        ("name too long", short),
    ):
        if wrong := int(np.count_nonzero(usable & ~good)):
            dropped[reason] += wrong
            usable &= good
    seen = Observations(
        np.arange(count),
        names,
        kinds,
        _projected(places),
        _projected(speeds),
        np.column_stack([extents[:, :2], angles, extents[:, 2]]),
    )
    return seen.only(usable), count


def _names(values: Iterable[Any] | None, what: str, count: int) -> list[str]:
    if values is None:
        return [""] * count
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError("bad shape", f"{what} must be a list, not {quoted(values)}")
    names = [value if type(value) is str else name_of(value) for value in values]
    if len(names) != count:
        raise InputError("bad shape", f"{count} positions, but {len(names)} {what}")
    return names


def _projected(vectors: Floats) -> Points:
    """Return (N, 2 or 3) vectors as a complex column for the plane, and one for the height."""
    found = np.zeros((len(vectors), 2 * vectors.shape[1] - 2))
    found[:, : vectors.shape[1]] = vectors
    return found.view(np.complex128)


def _in_order(table: Any, words: Sequence[str]) -> Any:
    """Return a frame's columns in the order of the words that tell them apart, as in `vy, vx`."""
    names = [str(name).lower() for name in getattr(table, "columns", ())]
    stems = {re.sub("|".join(words), words[0], name) for name in names}
    if len(stems) != 1 or not 1 < len(names) <= len(words):
        return table
    ranks = [sum(k * name.count(word) for k, word in enumerate(words)) for name in names]
    return np.asarray(table)[:, np.argsort(ranks, kind="stable")]


def _column(values: ArrayLike | None, name: str, shape: tuple[int, ...], unknown: float) -> Floats:
    if values is None:
        return np.full(shape, unknown)
    array = numbers_of(values, name, shape[-1] if len(shape) > 1 else 2)
    if array.shape != shape and (array.size or shape[0]):
        raise InputError("bad shape", f"{name} must have shape {shape}, not {array.shape}")
    return np.array(array.reshape(shape), order="C")
