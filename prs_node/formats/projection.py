"""Latitude and longitude as metres east and north of an origin, and back.

The projection is the azimuthal equidistant one on WGS 84, by PROJ. It has no seam at the
antimeridian and no singular point at a pole. Heights are not projected: an altitude stays z.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from prs_node.arrays import Bools, Floats
from prs_node.settings import Origin

REACH = 1_500_000.0
"""Metres from the origin. Up to here the plane stretches no length by more than 1 %."""

_ORIGIN_DECIMALS = 3  # About 100 m, and short enough to type.
_PROBE = 10.0  # Metres on the ground over which the plane's directions are measured.


def on_globe(longitudes: Floats, latitudes: Floats) -> Bools:
    """Return which pairs of degrees name a place. Longitudes may run to 360."""
    return np.asarray((np.abs(latitudes) <= 90) & (np.abs(longitudes) <= 360))


def origin_near(longitude: float, latitude: float) -> Origin:
    """Return a round origin near a place."""
    wrapped = (longitude + 180) % 360 - 180
    return Origin(*(round(float(each), _ORIGIN_DECIMALS) + 0.0 for each in (latitude, wrapped)))


def to_metres(origin: Origin, longitudes: Floats, latitudes: Floats) -> Floats:
    """Return (2, N) x and y of (N,) degrees. They are not finite for what is not on the globe."""
    return np.array(_plane(origin)(longitudes.tolist(), latitudes.tolist()), np.float64)


def to_degrees(origin: Origin, points: Floats) -> Floats:
    """Return (N, 2) latitudes and longitudes of (N, 2) x and y."""
    longitudes, latitudes = _plane(origin)(*points.T.tolist(), inverse=True)
    return np.column_stack([latitudes, longitudes])


def within_reach(points: Floats) -> Bools:
    """Return which of (2, N) x and y lie within `REACH`."""
    return np.asarray(np.hypot(*points) <= REACH)


def local_axes(origin: Origin, longitude: float, latitude: float) -> Floats:
    """Return the (3, 3) matrix that takes metres east, north and up at a place to x, y and z.

    Away from the origin's meridian, north is not along y. Past a pole it is the opposite.
    """
    start = [longitude] * 3, [latitude] * 3
    ends = _ellipsoid().fwd(*start, [90.0, 0.0, 0.0], [_PROBE, _PROBE, 0.0])
    points, axes = to_metres(origin, np.array(ends[0]), np.array(ends[1])), np.eye(3)
    axes[:2, :2] = (points[:, :2] - points[:, 2:]) / _PROBE
    return axes


@lru_cache(maxsize=8)
def _plane(origin: Origin) -> Any:
    from pyproj import Proj  # It takes long to import, and most input is in metres.

    return Proj(proj="aeqd", lat_0=origin.latitude, lon_0=origin.longitude, ellps="WGS84")


@lru_cache(maxsize=1)
def _ellipsoid() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")
