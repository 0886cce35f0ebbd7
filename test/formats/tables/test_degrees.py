"""Latitude and longitude in tables."""

import gzip
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod
from tabular import POINTS, read, read_tracks, rows

from prs_node import PrsError
from prs_node.formats import projection
from prs_node.settings import Origin

EARTH = Geod(ellps="WGS84")
METRES = 30 * (POINTS - POINTS[0])


def around(latitude, longitude, points=METRES):
    """Return the longitudes and latitudes that lie so many metres east and north of a place."""
    start = np.full(len(points), longitude), np.full(len(points), latitude)
    return np.transpose(
        EARTH.fwd(*start, np.degrees(np.arctan2(*points.T)), np.hypot(*points.T))[:2]
    )


ZURICH = around(47.375, 8.54)


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(0, 360), st.floats(1, projection.REACH))
def test_lengths_are_true_within_a_hundredth_anywhere(latitude, longitude, bearing, distance):
    origin = Origin(round(latitude, 3), longitude)
    there = EARTH.fwd(origin.longitude, origin.latitude, bearing, distance)[:2]
    axes = projection.local_axes(origin, *there)
    np.testing.assert_allclose(axes @ axes.T, np.eye(3), atol=0.02)
    assert np.linalg.det(axes) > 0
    point = projection.to_metres(origin, *np.array(there)[:, None])
    assert np.hypot(*point) == pytest.approx(distance, abs=0.01)
    back = projection.to_degrees(origin, point.T)[0]
    assert EARTH.inv(*there, *back[::-1])[2] < 0.01


@pytest.mark.parametrize("place", [(47.375, 8.54), (-16.8, -180.0), (-33.9, 151.2), (89.999, 0.0)])
def test_x_is_east_and_y_north_of_the_first_position(place):
    found = read("longitude,latitude\n" + rows(points=around(*place)))
    np.testing.assert_allclose(found.samples, METRES, atol=1e-3)
    assert found.origin == place
    assert str(found.origin) in " ".join(found.notes)


@pytest.mark.parametrize(
    ("header", "scale", "choices"),
    [
        ("lon,lat", 1, {}),
        ("gps.lng,gps.lat", 1, {}),
        ("lon [rad],lat [rad]", np.pi / 180, {}),
        ("lon,lat", 1e7, {"unit": "degE7"}),
        ("x,y", 1, {"unit": "deg"}),
        ("lon,lat", 1, {"x": "lat", "y": "lon"}),
        ("# units: m\nlongitude,latitude", 1, {}),
    ],
)
def test_names_and_units_of_degrees(header, scale, choices):
    found = read(f"{header}\n" + rows(points=ZURICH * scale), **choices)
    np.testing.assert_allclose(found.samples, METRES, atol=1e-3)


@pytest.mark.parametrize(
    ("text", "choices", "cause"),
    [
        (rows(points=around(47.4, 8.5, POINTS)), {}, "--unit deg.*--unit m"),
        ("x [deg],y [deg]\n" + rows(points=ZURICH), {}, "--unit deg"),
        ("long,lat\n" + rows(), {}, "--unit deg.*--unit m"),
        ("lon_err,lat_err\n" + rows(points=ZURICH), {}, "--unit deg"),
        ("longitude,latitude\n" + rows(points=1e7 * ZURICH), {}, "degE7"),
        ("lon,lat\n" + rows(points=ZURICH), {"origin": "8.54,47.375"}, "latitude,longitude"),
        ("lon,lat\n" + rows(points=ZURICH), {"origin": "120,47"}, "latitude from -90 to 90"),
        ("longitude,latitude\n0,0\n0,0\n", {}, "no fix"),
    ],
    ids=range(8),
)
def test_a_doubt_names_its_flag(text, choices, cause):
    with pytest.raises(PrsError, match=cause):
        read(text, **choices)


def test_rows_without_a_fix_and_a_stray_first_row_do_not_move_the_origin():
    found = read("longitude,latitude\n0,0\n-70.1,-8.2\nnan,nan\n8,95\n" + rows(points=ZURICH))
    np.testing.assert_allclose(found.samples, METRES, atol=1e-3)
    assert sorted(line for lines in found.skipped.values() for line in lines) == [2, 3, 4, 5]


def test_a_scene_too_wide_for_one_plane_is_refused_until_a_part_is_chosen():
    text = "longitude,latitude\n" + rows(points=np.vstack([ZURICH, around(40.6, -73.8)]))
    with pytest.raises(PrsError, match=r"too wide for one plane.*--origin"):
        read(text)
    found = read(text, origin="40.6,-73.8")
    np.testing.assert_allclose(found.samples, METRES, atol=1e-3)
    assert len(found.skipped["over 1,500 km from the origin"]) == len(ZURICH)


def test_gzipped_json_tracks_start_at_the_earliest_position():
    records = [
        {"timestamp": 1.7e12 + 1e4 * k, "icao24": "a", "latitude": y, "longitude": x, "alt": k}
        for k, (x, y) in enumerate(ZURICH.tolist())
    ]
    found = read_tracks(
        gzip.compress(json.dumps(records[::-1]).encode()), dimensions=3, z_unit="ft"
    )
    expected = np.column_stack([METRES, 0.3048 * np.arange(len(METRES))])
    np.testing.assert_allclose(found.positions, expected, atol=1e-3)


def test_metres_beside_degrees_are_taken_as_they_are():
    found = read("latitude,longitude,x,y\n" + rows("47.1,8.2,{x},{y}"), origin="47,8")
    assert (found.samples.tolist(), found.origin) == (POINTS.tolist(), None)
