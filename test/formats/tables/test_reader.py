import io
import json

import numpy as np
import pytest
from checks import cloud
from hypothesis import given, settings
from hypothesis import strategies as st
from tabular import POINTS, read, rows

from prs_node import PrsError


def saved(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


@settings(max_examples=400)
@given(
    separator=st.sampled_from([",", ";", "\t", " ", ", ", "   ", "|"]),
    comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Größe of run 7, 2026", "# made by a logger, 1, 2"]),
    names=st.sampled_from([None, ("x", "y"), ("X", "Y"), ("Pos_X", "Pos_Y"), ("east", "north")]),
    extras=st.sets(st.sampled_from(["units", "gaps", "trailing", "quotes", "label"])),
)
def test_every_spelling_gives_the_same_samples(
    separator, comma, encoding, ending, title, names, extras
):
    comma = comma and ("," not in separator or "quotes" in extras)
    table = [
        [repr(value).replace(".", ",") if comma else repr(value) for value in row]
        for row in POINTS.tolist()
    ]
    if names:
        table = [list(names), *([["[m]", "[m]"]] * ("units" in extras)), *table]
        if "label" in extras:
            table = [["Maß", *row[::-1]] for row in table]
    quote, tail = '"' * ("quotes" in extras), separator * ("trailing" in extras)
    lines = [separator.join(quote + cell + quote for cell in row) + tail for row in table]
    if "gaps" in extras:
        lines[20:20] = ["", separator]
    found = read(ending.join([title, *lines, ""]).encode(encoding))
    assert found.samples.tolist() == POINTS.tolist()
    assert set(found.skipped) <= {"above the first row of numbers"}


@pytest.mark.parametrize(
    "text",
    [
        "# x y\n" + rows("{x:.18e} {y:.18e}"),
        "# y x\n" + rows("{y},{x}"),
        "x [m]  y [m]\n" + rows("{x}  {y}"),
        ",x,y\n" + rows("{i},{x},{y}"),
        '"x" "y"\n' + rows('"{i}" {x} {y}'),
        "sep=;\nx;y\n" + rows("{x};{y}"),
        "a,b\n" + rows().rstrip(),
        "note,x,y\n" + rows('"one, two\nthree",{x},{y}'),
        "x,y,vel_x,vel_y\n" + rows("{x},{y},1,2"),
        "%time,field.pose.orientation.x,field.pose.orientation.y,field.pose.position.x,field.pose.position.y\n"
        + rows("{i},0,0,{x},{y}"),
        rows('{{"p": {{"y": {y}, "x": {x}}}}}'),
        rows("[{x}, {y}]"),
        json.dumps(POINTS.tolist(), indent=1),
        json.dumps({"x": POINTS[:, 0].tolist(), "y": POINTS[:, 1].tolist()}),
        saved(POINTS),
        saved(np.rec.fromarrays(POINTS.T[::-1], names="y,x")),
    ],
    ids=lambda text: ascii(text[:18]),
)
def test_what_other_programs_write(text):
    found = read(text)
    assert (found.samples.tolist(), found.skipped) == (POINTS.tolist(), {})


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1 234,5", 1234.5),
        ("\u22122,5", -2.5),
        ("(2,5)", -2.5),
        ("1,5E+02", 150),
    ],
)
def test_numbers_of_other_locales(cell, value):
    assert read(f"x;y\n{cell};1\n").samples.tolist() == [[value, 1]]


def test_every_skipped_row_is_reported_also_among_many():
    lines = ("t,x,y\n" + rows("{i},{x},{y}", cloud(count=10_000))).splitlines()
    wrong = {2: "1,n/a,2", 5000: "1,2,", 5001: "1,2,5,3,5", 9000: "1,nan,2", 10_001: "Total,5,6"}
    for number, line in wrong.items():
        lines[number - 1] = line
    found = read("\n".join(lines))
    assert sorted(number for numbers in found.skipped.values() for number in numbers) == list(wrong)
    assert np.isfinite(found.samples).all(axis=1).sum() == 10_000 - len(wrong)


def test_column_numbers_are_no_sample():
    assert read("0,1\n" + rows()).samples.tolist() == POINTS.tolist()


def test_a_row_cut_short_is_not_misread():
    assert read("x,y,z\n1.5,2.25,3\n1.5,2.25,3\n1.5,2.").skipped == {"cut short": [4]}


def test_units_are_converted_and_said():
    for text in ("x (mm),y (mm)\n", "x,y\nmm,mm\n", "x_mm,y_mm\n"):
        found = read(text + rows())
        np.testing.assert_allclose(found.samples, POINTS / 1000)
        assert "from mm to metres" in found.notes[0]


def test_columns_by_name_or_index():
    found = read("W,b,A\n" + rows("2,{y},{x}"), x="a", y="1", weight="w")
    assert found.samples.tolist() == POINTS.tolist()
    assert found.columns == {"x": "A", "y": "b", "weight": "W"}
    assert found.weights.tolist() == [2] * 40


GPS = cloud("normal", 40) * 1e-4 + [47.37, 8.54]


@pytest.mark.parametrize(
    ("text", "choices", "cause"),
    [
        ("", {}, "empty"),
        ("x,y\n", {}, "no row with two numbers"),
        (rows("{i},{x},{y}"), {}, "no header; choose with --x and --y. The columns are 0 to 2"),
        ("a_x,a_y,b_x,b_y\n1,2,3,4", {}, "several pairs.*0 'a_x', 1 'a_y', 2 'b_x'"),
        ("x,y,x\n1,2,3", {}, "several pairs"),
        ("t,x\n1,2", {}, "no columns are named x and y"),
        ("x,y\n1,2", {"x": "z"}, "--x 'z' is not a column"),
        ("x,y\n1,2", {"x": "x", "y": "0"}, "different columns"),
        ("x,y\n1,5,2,5\n3,5,4,5", {}, "both the separator and the decimal mark"),
        ("x\ty\n1,234\t2,345", {}, "line 2.*--decimal"),
        ("lat,lon\n" + rows(), {"x": "lon", "y": "lat"}, "too wide for one plane"),
        ("x,y\ndeg,deg\n" + rows(), {}, "not metres"),
        (rows(points=GPS), {}, "not metres.*--unit m"),
        (b"PK\x03\x04", {}, "workbook or archive cannot be read"),
        (bytes(range(256)), {}, "binary"),
        (saved(POINTS.T), {}, "one row for each sample"),
        (saved(np.array([[{}, {}]])), {}, "cannot be read"),
        (saved(POINTS)[:200], {}, "cannot be read"),
        ("x,y\n1,2", {"encoding": "klingon"}, "--encoding"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_what_is_unclear_is_refused(text, choices, cause):
    with pytest.raises(PrsError, match=cause):
        read(text, **choices)


def test_flags_settle_what_is_unclear():
    assert read("x\ty\n1,234\t2,345", decimal=",").samples.tolist() == [[1.234, 2.345]]
    assert read("x\ty\n1,234\t2,345", decimal=".").samples.tolist() == [[1234, 2345]]
    assert read(rows(points=GPS), unit="m").samples.tolist() == GPS.tolist()


@settings(max_examples=1500)
@given(
    st.lists(
        st.sampled_from(
            [*'xy,;\t "#.-[]{}:\n\n\r', "1", "2.5", "0,1", "m", "nan", "\n1,2\n", "x,y\n", "²"]
        ),
        max_size=40,
    )
)
def test_any_text_gives_samples_or_a_refusal(pieces):
    try:
        found = read("".join(pieces))
    except PrsError:
        return
    assert found.samples.shape[1] == 2
    assert len(found.samples)
