"""Columns of latitude and longitude: which they are, and their projection to metres."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from prs_node.arrays import Floats
from prs_node.column_names import LATITUDES, LONGITUDES, is_geographic, may_be_position, stem, words
from prs_node.errors import PrsError
from prs_node.formats import projection
from prs_node.formats.tables.table import ParsedRows
from prs_node.settings import Origin

ANGLES = {"deg": 1.0, "dege7": 1e-7, "rad": 180 / math.pi}
"""The degrees in each unit of a latitude. MAVLink counts in ten millionths."""

AT_SEA = 5
"""Degrees. Nearer to (0, 0) there is little but ocean, while metres are common there."""

_ALSO_LENGTHS = {"lat", "lon", "long"}  # Lateral and longitudinal.
_APART = 4  # A site is this many of its own spreads from the equator and from Greenwich.
_STRAYS = 0.01  # The share of rows that may be faults. More out of reach make a wide scene.
_CANDIDATES = 1000  # Rows from which the middle of a scene is found.


def geographic_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return each longitude's column with that of the latitude whose name is otherwise the same."""

    def places(own: set[str]) -> dict[tuple[str, ...], int]:
        return {
            tuple(word for word in stem(name) if word not in own): index
            for index, name in enumerate(names)
            if own & set(words(name)) and is_geographic(name) and may_be_position(name)
        }

    longitudes, latitudes = places(LONGITUDES), places(LATITUDES)
    rests = [rest for rest in longitudes if rest in latitudes]
    return [(longitudes[rest], latitudes[rest]) for rest in ([()] if () in rests else rests)]


def are_degrees(names: Sequence[str], x: Floats, y: Floats) -> bool:
    """Return whether a longitude and a latitude with no unit are surely degrees.

    `lon` and `lat` may also be a longitudinal and a lateral length. They are degrees if their
    values lie on the globe, well away from (0, 0).
    """
    spoken = {word for name in names for word in words(name)}
    if not geographic_pairs(names) or spoken & {"err", "error"}:
        return False
    if spoken & (LATITUDES | LONGITUDES) - _ALSO_LENGTHS:
        return True
    usable = projection.on_globe(x, y) & ((x != 0) | (y != 0))
    if 2 * usable.sum() <= len(x):
        return False
    values = np.abs([x[usable], y[usable]])
    low, middle, high = np.percentile(values, [16, 50, 84], axis=1)
    apart = middle > _APART * (high - low) / 2
    return bool(middle.max() > AT_SEA and (apart[1] or (apart[0] and middle[0] > 90)))


def project(rows: ParsedRows, given: Origin | None) -> tuple[Origin, str]:
    """Turn longitudes x and latitudes y into metres. Return the origin, and the note on it.

    Rows that name no place, or lie beyond the plane's reach, are skipped.
    """
    rows.skip((rows.columns["x"] == 0) & (rows.columns["y"] == 0), "0, 0 stands for no fix")
    placed = projection.on_globe(rows.columns["x"], rows.columns["y"])
    finite = np.isfinite(rows.columns["x"] + rows.columns["y"])
    if (finite & ~placed).sum() > placed.sum():
        raise PrsError(
            "most values are no latitude from -90 to 90 with a longitude. Give the longitude as "
            "--x and the latitude as --y, or another unit with --unit, such as degE7 or m"
        )
    rows.skip(~placed, "no latitude and longitude")
    if not len(rows.lines):
        return given or Origin(0.0, 0.0), ""
    longitudes, latitudes = rows.columns["x"], rows.columns["y"]
    origin = given or _first_place(longitudes, latitudes, rows.columns.get("time"))
    points = projection.to_metres(origin, longitudes, latitudes)
    far, reach = ~projection.within_reach(points), f"over {projection.REACH / 1000:,.0f} km"
    if far.all() and given:
        raise PrsError(f"every row is {reach} from --origin {origin}, which is latitude,longitude")
    if far.sum() > max(1, _STRAYS * len(far)) and not given:
        raise PrsError(
            f"the scene is too wide for one plane: {far.sum():,} of {len(far):,} rows are {reach} "
            f"from {origin}. Give --origin LATITUDE,LONGITUDE to keep those around that place"
        )
    rows.columns["x"], rows.columns["y"] = points
    rows.skip(far, f"{reach} from the origin")
    how = "" if given else "; --origin sets another"
    return origin, f"Projected degrees to metres east and north of the origin {origin}{how}."


def _first_place(longitudes: Floats, latitudes: Floats, times: Floats | None) -> Origin:
    """Return an origin near the first position that is no stray: that is, near the middle one."""
    some = slice(None, None, len(latitudes) // _CANDIDATES + 1)
    around, up = np.radians(longitudes[some]), np.radians(latitudes[some])
    directions = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    middle = int((np.median(directions, axis=1) @ directions).argmax())
    centre = projection.origin_near(longitudes[some][middle], latitudes[some][middle])
    near = np.flatnonzero(
        projection.within_reach(projection.to_metres(centre, longitudes, latitudes))
    )
    first = near[0 if times is None else np.argsort(times[near], kind="stable")[0]]
    return projection.origin_near(longitudes[first], latitudes[first])
