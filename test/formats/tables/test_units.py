"""Units, axes and gaps: what the numbers of a table mean."""

import numpy as np
import pytest
from tabular import POINTS, assert_reads, read, rows, short

from prs_node import PrsError

MOTIVE = (
    "Format Version,1.25,Take Name,walk,Export Frame Rate,100.000000,Total Exported Frames,40,"
    "Length Units,Centimeters,Coordinate Space,Global\n\n"
)
TRC = (
    "PathFileType\t4\t(X/Y/Z)\ta.trc\n"
    "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits\tOrigDataRate\n60\t60\t40\t1\tmm\t60\n"
)
QUALISYS = (
    "NO_OF_FRAMES\t40\nNO_OF_CAMERAS\t6\nTIME_STAMP\t2026-02-03, 09:00:00\t5.5\n"
    "DATA_INCLUDED\t3D\nMARKER_NAMES\ttop\n"
)


@pytest.mark.parametrize(
    "head",
    [
        *("Xcm,Ycm", "xCM,yCM", "posXcm,posYcm", "cm_x,cm_y", "x_cm_est,y_cm_est", "x/cm,y/cm"),
        *("x in cm,y in cm", "X (cm) raw,Y (cm) raw", "x [centimetres],y [centimetres]"),
        *("eastcm,northcm", "x [cm],y", "x,y\nin cm,in cm", "x,y\n# cm,cm"),
        *("# unit=cm\nx,y", "UNITS;CM\nx,y", "Positions in centimeters\n\nx,y", "Run 7 (cm)\nx,y"),
        *("# cm", "% all values cm\nx,y", "# x, y, z in cm\nx,y", "# Einheit: cm\nx,y"),
        *("# units are in cm\nx,y", "# t in s, positions in cm, speed in m/s\nx,y"),
        "# height in m\n# length_unit: cm\nx,y",
        "# units: m\nx_cm,y_cm",
        "xoffsetcm,yoffsetcm",
        "# units: cm\nPose\n1,0,0\n0,1,0\n0,0,1\nx,y",
        "# units: cm\nLab, west\ngain,1,2\nx,y",
    ],
)
def test_a_unit_counts_wherever_it_is_written(head):
    assert "from cm to metres" in " ".join(assert_reads(f"{head}\n{rows()}", POINTS / 100).notes)


@pytest.mark.parametrize(
    "title",
    [
        *("# antenna 30 cm above the floor", "Lens: 35mm", "# dates are dd/mm/yyyy", "left foot"),
        *("# speed in km/h", "# altitude in ft", "# accuracy (mm): 3", "Taken in the hall"),
        *("# units: m", "# time unit: ms", "# heading in degrees", "# x right, y up"),
    ],
)
def test_other_quantities_units_do_not_count(title):
    assert not assert_reads(f"{title}\nx,y\n{rows()}").notes


def test_units_below_the_rows_and_in_a_column():
    assert_reads(f"x,y\n{rows()}# units: km\n", POINTS * 1000)
    text = "x,y,Unit\n" + rows("{x},{y},mm") + rows("{x},{y},m")
    assert_reads(text, np.vstack([POINTS / 1000, POINTS]))
    assert_reads("x,y,unit\n" + rows("{x},{y},rover"))


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        *((head, "pixels.*--unit") for head in ("x_px,y_px", "pixel_x,pixel_y", "Xpx,Ypx")),
        *((head, "pixels.*--unit") for head in ("# units: pixels\nx,y", "u (px),v (px)")),
        *((head, "Polar") for head in ("Range,Bearing", "r,theta", "distance [m],azimuth [deg]")),
        ("# x in mm, y in cm\nx,y", "several units.*--unit"),
        ("# units: cubits\nx,y", "cubits.*--unit"),
        ("# from export_mm.csv\nx,y", "--unit"),
        ("# Localisation accuracy in mm\nx,y", "--unit"),
        ("# 1 px = 2 mm\nx,y", "--unit"),
        ("img_x,img_y", "pixels.*--unit"),
        ("x [nm],y [nm]", "nautical"),
        ("long,lat", "not metres.*--unit"),
        ("long_err,lat_err", "lateral.*--unit"),
    ],
)
def test_what_is_no_length_is_refused(head, cause):
    with pytest.raises(PrsError, match=cause):
        read(f"{head}\n{rows()}")


def test_the_unit_flag_settles_it():
    assert_reads("x_px,y_px\n" + rows(), POINTS / 20, unit="0.05")
    assert_reads("# units: cubits\nx,y\n" + rows(), POINTS / 1000, unit="MM")
    assert_reads("lat_err,long_err\n" + rows("{y},{x}"), unit="m")
    with pytest.raises(PrsError, match="--unit must be"):
        read(rows(), unit="-1")


def test_units_typed_into_the_cells():
    found = assert_reads("x,y\n" + rows("{x} mm,{y}mm") + "1 km,2 km\n", POINTS / 1000)
    assert found.skipped == {"x has another unit": [42]}
    assert_reads("x_cm;y_cm\n1,5 cm;2\n3;4\n5;6", np.array([[1.5, 2], [3, 4], [5, 6]]) / 100)


@pytest.mark.parametrize(
    "text",
    [
        "t,Lateral,Longitudinal\n" + rows("{i},{y},{x}"),
        "t,lat (m),lon (m)\n" + rows("{i},{y},{x}"),
        "t,cross_track,along_track\n" + rows("{i},{y},{x}"),
        "# ground truth\n# timestamp tx ty tz qx qy qz qw\n" + rows("{i} {x} {y} 0 0 0 0 1"),
        "dx,dy,east,north\n" + rows("1,2,{x},{y}"),
        "t,robot.px,robot.py\n" + rows("{i},{x},{y}"),
        "range,bearing,x,y\n" + rows("1,2,{x},{y}"),
        "x_px,y_px,x_m,y_m\n" + rows("1,2,{x},{y}"),
    ],
    ids=short,
)
def test_other_names_of_the_axes(text):
    assert_reads(text)


def test_motive_has_y_up_and_rotations_first():
    head = (
        ",Type" + ",Rigid Body" * 7 + "\n,Name" + ",cart" * 7 + "\n,ID" + ",1" * 7 + "\n"
        ",,Rotation,Rotation,Rotation,Rotation,Position,Position,Position\n"
        "Frame,Time (Seconds),X,Y,Z,W,X,Y,Z\n"
    )
    found = assert_reads(MOTIVE + head + rows("{i},0,0,0,0,1,{x},9,{y}"), POINTS / 100)
    assert found.columns == {"x": "cart Position X", "y": "cart Position Z"}
    with pytest.raises(PrsError, match=r"is the height; give --x"):
        read(MOTIVE + head + rows("{i},0,0,0,0,1,{x},{y},9"))
    assert_reads(MOTIVE + head + rows("{i},0,0,0,0,1,{x},{y},9"), POINTS / 100, x="6", y="7")


def test_trc_files():
    one = TRC + "Frame#\tTime\ttop\t\t\n\t\tX1\tY1\tZ1\n\n"
    assert_reads(one + rows("{i}\t0\t{x}\t{y}\t9"), POINTS / 1000)
    with pytest.raises(PrsError, match="is the height"):
        read(one + rows("{i}\t0\t{x}\t9\t{y}"))
    two = TRC + "Frame#\tTime\ttop\t\t\tleg\n\t\tX1\tY1\tZ1\tX2\tY2\tZ2\n"
    for name in ("X2", "leg X2"):
        assert_reads(two + rows("{i}\t0\t1\t2\t3\t{x}\t{y}\t9"), POINTS / 1000, x=name)


@pytest.mark.parametrize("header", ["", "top X\ttop Y\ttop Z\n"])
def test_qualisys_is_in_millimetres(header):
    assert_reads(QUALISYS + header + rows("{x}\t{y}\t9"), POINTS / 1000)


def test_a_flat_y_is_pointed_out():
    assert "--y 'z'" in read("x,y,z\n" + rows("{x},1.5,{y}")).notes[0]
    assert_reads("# y-up\nx,y,z\n" + rows("{x},1.5,{y}"))


def test_gaps_of_zeros_are_said_and_can_be_left_out():
    text = "x,y\n0,0\n" + rows() + "0.000,-0.000\n"
    found = read(text)
    assert len(found.samples) == 42
    assert "2 of 42 rows" in found.notes[0]
    assert "--skip-zeros" in found.notes[0]
    assert assert_reads(text, skip_zeros=True).skipped == {"x and y are 0": [2, 43]}


def test_a_huge_weight_is_passed_on():
    assert read("x,y,w\n1,2,1e119\n3,4,1", weight="w").weights.tolist() == [1e119, 1]
