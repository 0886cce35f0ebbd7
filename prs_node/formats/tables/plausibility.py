"""Checks that the values of a table can be what their columns' names say.

For tracks, `positions` is (N, 2) and `times` is (N,), sorted by time. Detections have no `ids`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.errors import PrsError
from prs_node.formats.tables.columns import AS_DEGREES, geographic_error, listed
from prs_node.formats.tables.degrees import AT_SEA
from prs_node.formats.tables.table import TrackTable

_ENOUGH = 20  # Rows or steps. Fewer may show any pattern by chance.
_MOST_ROWS = 20_000  # That are searched for steady motion, which bounds the time it takes.
_FASTEST = 0.005  # Degrees a second: an airliner flying east at latitude 60°.
_CREEPING = 0.0005  # A second: a fast car in degrees, and in metres a snail or a machine's feed.
_ONE_SITE = 0.5  # Objects that spread further are over 50 km apart, or else are in metres.
_CROWDED = 0.005  # Metres. Several objects do not stay this close together.
_STRIDES = (1, 4, 16)  # Reports. The longer ones see motion through noise.
# In twice the time, noise goes as far, a random walk 1.4 times as far, and steady motion twice.
_STEADY = 1.7


def numbers_rows(table: TrackTable) -> bool:
    """Return whether no id comes twice, although the table has many rows and several times."""
    ids = table.ids or ()
    return len(set(ids)) == len(ids) >= _ENOUGH and bool(table.times[0] < table.times[-1])


def follows_objects(table: TrackTable) -> bool:
    """Return whether the ids come again at later times, and mostly once at each time."""
    ids = table.ids or ()
    reports = len(set(zip(ids, table.times.tolist(), strict=False)))
    return len(set(ids)) < reports and 2 * reports > len(ids)


def refuse_placeholder(
    positions: Floats,
    times: Floats,
    ids: list[str] | None,
    names: Sequence[str],
    columns: dict[str, str],
) -> None:
    """Refuse a position that several objects share at all times. One object may stand still."""
    if (positions == positions[0]).all() and _has_several_objects(times, ids):
        x, y = positions[0, :2]
        raise PrsError(
            f"every object is at ({x:g}, {y:g}) at all times, so {columns['x']} and "
            f"{columns['y']} hold a placeholder and no position. Choose other columns with --x "
            f"and --y; for pixels, give the metres in one with --unit. {listed(names)}"
        )


def check_degrees(
    positions: Floats, times: Floats, ids: list[str] | None, columns: dict[str, str]
) -> list[str]:
    """Refuse positions without a unit that make sense as degrees, and none as metres.

    Return a warning if they make sense as both: as aircraft, or as things that creep.

    A small extent is no evidence. The values must fit on the globe, lie well away from (0, 0) and
    be finer than millimetres. And as metres, the objects must either travel steadily at a few
    millimetres a second at most, or all stay within a few millimetres of each other.
    """
    near, far = np.sort(np.abs(positions).max(axis=0))
    low, middle, high = np.percentile(positions, [16, 50, 84], axis=0)
    spread = (high - low).max() / 2
    on_globe = near <= 90 and far <= 360 and np.abs(middle).max() > max(4 * spread, AT_SEA)
    if len(times) < _ENOUGH or not on_globe or (positions.round(3) == positions).all():
        return []
    speed = 0.0
    if spread < _CROWDED and _has_several_objects(times, ids) and np.diff(times).min() == 0:
        evidence = f"all objects would stay within about {1e3 * spread:.2g} mm of one point"
    elif (speed := _steady_speed(positions[:_MOST_ROWS], times, ids)) < _FASTEST:
        evidence = f"the objects would travel at no more than about {1e3 * speed:.2g} mm/s"
    else:
        return []
    doubt = f"{columns['x']} and {columns['y']} look like longitude and latitude"
    error = geographic_error(
        f"{doubt}: as metres, {evidence}",
        ". If they are metres, pass --unit m, and check the unit of the time",
    )
    if speed < _CREEPING and spread < _ONE_SITE:
        raise error
    return [f"Warning: read as metres, but {error}."]


def doubt_degrees(x: Floats, y: Floats, *, named: bool) -> list[str]:
    """Refuse unnamed columns that look like one spot on the globe; return a note on named ones."""
    some = np.column_stack([x, y])[:: len(x) // 1000 + 1]
    some = some[(np.abs(some) < 1e100).all(axis=1)]
    if len(some) < 3:
        return []
    low, middle, high = np.percentile(some, [16, 50, 84], axis=0)
    near, far = np.sort(np.abs(middle))
    # Such values lie within the globe's range, and vary in their third decimal or later.
    if not (near <= 90 and AT_SEA < far <= 180 and 0 < (high - low).max() / 2 < 1e-4 * far):
        return []
    doubt = "The values look like latitude and longitude. Degrees are not metres"
    if not named:
        raise PrsError(f"{doubt}: {AS_DEGREES}. If they are metres, pass --unit m")
    return [f"{doubt}; they are read as metres. Or, {AS_DEGREES}."]


def _has_several_objects(times: Floats, ids: list[str] | None) -> bool:
    return len(set(ids)) > 1 if ids else bool((np.diff(times) == 0).any())


def _steady_speed(positions: Floats, times: Floats, ids: list[str] | None) -> float:
    """Return the speed of the faster objects, or infinity if all motion may be noise or drift."""
    times, ids = times[: len(positions)], ids and ids[: len(positions)]

    def steps(stride: int) -> tuple[Floats, Floats]:
        start, end = _successors(positions, times, ids, stride)
        return np.hypot(*(positions[end] - positions[start]).T), times[end] - times[start]

    for stride in _STRIDES:
        (short, seconds), (long, _) = steps(stride), steps(2 * stride)
        if len(long) >= _ENOUGH * stride and long.mean() > _STEADY * short.mean():
            moved = short > 0
            return float(np.percentile(short[moved] / seconds[moved], 90)) if any(moved) else np.inf
    return np.inf


def _successors(
    positions: Floats, times: Floats, ids: list[str] | None, stride: int
) -> tuple[Ints, Ints]:
    """Return rows, and the same objects' rows `stride` reports later. Without ids, the nearest."""
    if ids:
        tracks = np.unique(ids, return_inverse=True)[1]
        order = np.argsort(tracks, kind="stable")
        start, end = order[:-stride], order[stride:]
        kept = (tracks[start] == tracks[end]) & (times[start] < times[end])
        return start[kept], end[kept]
    from scipy.spatial import KDTree  # It takes long to import, and is seldom needed.

    apart = 1000  # Between reports on a third axis: more than any distance in degrees.
    reports = np.unique(times, return_inverse=True)[1]
    points = np.column_stack([positions, apart * reports])
    start = np.flatnonzero(reports + stride <= reports[-1])
    return start, KDTree(points).query(points[start] + [0, 0, apart * stride])[1]
