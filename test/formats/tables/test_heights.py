"""The column of z in tables."""

import numpy as np
import pytest
from tabular import POINTS, read, read_tracks, rows

from prs_node import PrsError

ROWS, HEIGHTS = rows("{x},{y},{i}"), np.arange(len(POINTS))
FLIGHT = rows("8.5{i:02},47.3{i:02},{i}")


@pytest.mark.parametrize(
    ("text", "choices", "metres"),
    [
        ("x,y,z\n" + ROWS, {}, 1),
        (ROWS, {}, 1),
        ("east,north,up\n" + ROWS, {}, 1),
        ("pos.x,pos.y,pos.z,vel.z\n" + rows("{x},{y},{i},3"), {}, 1),
        ("x,y,z\n" + ROWS, {"unit": "cm"}, 0.01),
        ("# units: mm\nx,y,z\n" + ROWS, {}, 0.001),
        ("x,y,z,unit\n" + rows("{x},{y},{i},cm"), {}, 0.01),
        ("x [km],y [km],z [ft]\n" + ROWS, {}, 0.3048),
        ("x,y,depth\n" + ROWS, {"z": "depth"}, 1),
        ("x,z,y\n" + ROWS, {"z": "y"}, 1),
        ("lon,lat,alt_m\n" + FLIGHT, {}, 1),
        ("lon,lat,flight_level\n" + FLIGHT, {}, 30.48),
        ("lon,lat,altitude\n" + FLIGHT, {"z_unit": "FL"}, 30.48),
        ("lon,lat,altitude,geoaltitude\n" + FLIGHT.replace("\n", ",7\n"), {"z_unit": "ft"}, 0.3048),
    ],
    ids=range(14),
)
def test_z_is_found_and_converted(text, choices, metres):
    found = read(text, dimensions=3, **choices)
    np.testing.assert_allclose(found.samples[:, 2], metres * HEIGHTS)


@pytest.mark.parametrize(
    ("text", "choices", "cause"),
    [
        ("x,y\n" + rows(), {}, "needs a height.*--z"),
        ("x,y,height\n" + ROWS, {}, "needs a height.*--z"),
        ("x,y,alt_gps,alt_baro\n" + rows("{x},{y},{i},{i}"), {}, "several columns could be z"),
        ("x,y,altitude\n" + ROWS, {}, "--z-unit ft"),
        ("lon,lat,z\n" + FLIGHT, {}, "--z-unit ft"),
        ("x [km],y [km],z\n" + ROWS, {}, "--z-unit ft"),
        ("x,y,z\n" + rows("{x},{y},nan"), {}, "no row has a finite z"),
        ("x,y,z\n" + ROWS, {"z_unit": "deg"}, "--z-unit must be"),
        ("x,y,z\n" + ROWS, {"x": "x", "y": "y", "z": "y"}, "different columns"),
    ],
    ids=range(9),
)
def test_an_unclear_z_names_its_flag(text, choices, cause):
    with pytest.raises(PrsError, match=cause):
        read(text, dimensions=3, **choices)


def test_rows_without_z_are_skipped_only_in_three_dimensions():
    text = "t,id,x,y,z\n0,a,0,1,5\n1,a,1,1,\n2,a,2,1,nan\n3,a,3,1,6\n"
    assert read_tracks(text, dimensions=3).positions.tolist() == [[0, 1, 5], [3, 1, 6]]
    flat = read_tracks(text, z="z")
    assert flat.positions.shape == (4, 2)
    assert "--dimensions 3" in " ".join(flat.notes)


def test_a_constant_z_is_taken_and_pointed_out():
    found = read("x,y,z\n" + rows("{x},{y},0"), dimensions=3)
    assert found.samples.shape == (len(POINTS), 3)
    assert "z is 0 m in every row" in " ".join(found.notes)
