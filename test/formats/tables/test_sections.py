import numpy as np
import pytest
from tabular import POINTS, assert_reads, read, rows, short

from prs_node import PrsError

TWICE = np.vstack([POINTS, POINTS])
VICON = (
    "Devices\n1000\n,,Plate - Force,,\nFrame,Sub Frame,Fx,Fy,Fz\n,,N,N,N\n"
    + rows("{i},0,1,2,3")
    + "\nTrajectories\n100\n,,bot:front,,,bot:rear,,\nFrame,Sub Frame,X,Y,Z,X,Y,Z\n"
    + ",,mm,mm,mm,mm,mm,mm\n"
    + rows("{i},0,7,8,9,{x},{y},9")
)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("x,y\n" + rows(), "x,y\n" + rows()),
        ("x,y\n" + rows(), "Y,X\n" + rows("{y},{x}")),
        ("x,y\n" + rows(), "\nRun 2\nt,y,x\n" + rows("{i},{y},{x}")),
        ("# x y\n" + rows("{x} {y}"), "# y x\n" + rows("{y} {x}")),
        ("x;y\n" + rows("{x};{y}"), "y;x\n" + rows("{y};{x}")),
        ("x,y\n" + rows(), "y;x\n" + rows("{y};{x}")),
        ("n,x,y\n" + rows("a,{x},{y}"), "n,y,x\n" + rows("b,{y},{x}")),
        ("x,y\n" + rows(), "x_km,y_km\n" + rows(points=POINTS / 1000)),
        ("x,y\n" + rows(), "# units: mm\nx,y\n" + rows(points=POINTS * 1000)),
        ("# units: mm\nx,y\n" + rows(points=POINTS * 1000), "x,y\n" + rows(points=POINTS * 1000)),
        ("x,y\nm,m\n" + rows(), "x,y\nm,m\n" + rows()),
    ],
    ids=short,
)
def test_each_appended_run_is_read_by_its_own_header(first, second):
    found = assert_reads(first + second, TWICE)
    assert (found.skipped, bool(found.notes)) == ({}, True)


def test_short_runs_and_many_runs():
    assert_reads("x,y\n1,2\ny,x\n4,3\nx,y\n5,6\n", [[1, 2], [3, 4], [5, 6]])
    assert len(read("".join(f"# run {i}\nx,y\n1,2\n3,4\n" for i in range(3000))).samples) == 6000


@pytest.mark.parametrize(
    "footer",
    ["\nt,vx,vy\n" + rows("{i},5,6"), "\nSummary\nmean_x,mean_y\n1,2\n", "\nspeed,load\n" + rows()],
    ids=short,
)
def test_another_table_is_left_out_and_named(footer):
    assert "--section" in assert_reads("x,y\n" + rows() + footer).notes[0]


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("a,b\n" + rows() + "b,a\n" + rows("{y},{x}"), {}),
        ("x,y\n" + rows() + "goal_x,goal_y\n" + rows("1,2"), {}),
        ("x,y\n" + rows() + "y,x\n" + rows(), {"x": "0", "y": "1"}),
        (rows() + "mean_x,mean_y\n1,2\n", {}),
    ],
    ids=short,
)
def test_sections_that_differ_are_asked_about(text, choices):
    with pytest.raises(PrsError, match="choose one with --section"):
        read(text, **choices)
    assert_reads(text, section="0", **choices)


def test_vicon():
    with pytest.raises(PrsError, match=r"several pairs.*bot:rear X"):
        read(VICON)
    assert_reads(VICON, POINTS / 1000, x="rear X")
    assert_reads(VICON, POINTS / 1000, x="5", y="6", section="trajectories")


def block(kind, subject):
    head = f"{kind}\n100\n,,{subject},,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n"
    return head + rows("{i},0,{x},{y},9") + "\n"


@pytest.mark.parametrize(
    "other",
    [("Model Outputs", "bot:centre"), ("Trajectories", "cart:top"), ("Model Outputs", "bot:top")],
)
def test_sections_about_different_things_are_not_joined(other):
    own = block("Trajectories", "bot:top")
    with pytest.raises(PrsError, match=r"different things; choose one with --section"):
        read(block(*other) + own)
    assert_reads(block(*other) + own, POINTS / 1000, section="1")
    assert_reads(own + own, TWICE / 1000)


def test_words_among_the_rows_start_no_section():
    found = assert_reads("x,y\n" + rows() + "error,timeout\n# x and y reset\n" + rows(), TWICE)
    assert found.skipped == {"x is not a number": [42]}


def test_one_row_for_each_axis():
    x, y = (",".join(map(str, axis)) for axis in POINTS.T)
    assert_reads(f"y,{y}\nx,{x}\n")
    assert_reads(f"# units: mm\n{x}\n{y}\n", POINTS / 1000, transpose=True)
    with pytest.raises(PrsError, match=r"2 rows of 40 numbers.*--transpose"):
        read(f"{x}\n{y}\n")
