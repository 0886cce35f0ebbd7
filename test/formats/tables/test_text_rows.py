"""The blocks that numpy reads, against the plain path, which reads line by line."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tabular import POINTS, assert_reads, read, read_tracks, rows

from prs_node.formats.tables import text_rows

CELLS = [
    "1.5",
    "-2",
    "3e1",
    "",
    " ",
    "NA",
    "null",
    "nan",
    "-",
    "7x",
    '"4"',
    '"a,b"',
    "é",
    " 6 ",
    "#",
]


@settings(max_examples=60)
@given(
    separator=st.sampled_from([",", ";", "\t", " ", ", "]),
    block=st.sampled_from([1, 2, 7]),
    lines=st.lists(st.lists(st.sampled_from(CELLS), max_size=6), min_size=1, max_size=30),
)
def test_both_paths_agree(separator, block, lines):
    plain = rows("{i},{x},{y},0", POINTS).replace(",", separator)
    odd = "".join(separator.join(cells) + "\n" for cells in lines)
    text = "t,x,y,z\n".replace(",", separator) + plain + odd + plain
    with mock.patch.object(text_rows, "_BLOCK", block):
        fast = read(text, section="0")
    with mock.patch.object(np, "loadtxt", side_effect=ValueError):
        slow = read(text, section="0")
    np.testing.assert_array_equal(fast.samples, slow.samples)
    assert fast.skipped == slow.skipped


@pytest.mark.parametrize("gap", ["{i},5,,", "{i},5", "{i},5,NA,NA", "", '{i},"a,b",,'])
def test_every_gap_is_counted(gap):
    text = "t,v,x,y\n" + rows("\n".join([gap] * 20 + ["{i},,{x},{y}"]))
    found = assert_reads(text)
    assert sum(map(len, found.skipped.values())) == 800 * bool(gap)


@pytest.mark.parametrize("layout", ["{i},a,{x},{y}", '{i},"a,b","{x}","{y}"', "{i};a;{x};{y}"])
def test_clean_rows_are_left_to_numpy(layout):
    text = "t,id,x,y\n" + rows(layout)
    if ";" in layout:
        text = text.replace(",", ";").replace(".", ",")
    with mock.patch.object(text_rows, "split", wraps=text_rows.split) as slow:
        assert read_tracks(text).positions.tolist() == POINTS.tolist()
    assert slow.call_count <= 8


def test_a_quoted_cell_may_run_into_the_next_block():
    with mock.patch.object(text_rows, "_BLOCK", 1):
        assert not assert_reads("x,y,note\n" + rows('{x},{y},"one\ntwo"')).skipped


def test_a_comment_after_a_row_is_no_cell():
    assert not assert_reads("x y\n" + rows("{x} {y}") + "1 2 # last\n", [*POINTS, (1, 2)]).skipped
    assert not assert_reads("mark,tag,x,y\n" + rows("a,# 3,{x},{y}")).skipped


def test_positions_that_start_late():
    assert_reads("t,x,y\n" + "1.5,,\n" * 1000 + rows("{i},{x},{y}"))
