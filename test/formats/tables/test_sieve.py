"""The fast path against the plain one, which reads line by line."""

from itertools import chain
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tabular import POINTS, assert_reads, read, rows

from prs_node.formats.tables import delimited, sieve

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
    lines=st.lists(st.lists(st.sampled_from(CELLS), max_size=6), min_size=1, max_size=30),
)
def test_both_paths_agree(separator, lines):
    plain = rows("{i},{x},{y},0", POINTS).replace(",", separator)
    odd = "".join(separator.join(cells) + "\n" for cells in lines)
    text = "t,x,y,z\n".replace(",", separator) + plain + odd + plain
    fast = read(text, section="0")
    with mock.patch.object(sieve, "sort_lines", return_value=None):
        slow = read(text, section="0")
    np.testing.assert_array_equal(fast.values, slow.values)
    assert sorted(chain(*fast.skipped.values())) == sorted(chain(*slow.skipped.values()))


@pytest.mark.parametrize("gap", ["{i},5,,", "{i},5", "{i},5,NA,NA", "", '{i},"a,b",,'])
def test_gaps_are_not_read_line_by_line(gap):
    text = "t,v,x,y\n" + rows("\n".join([gap] * 20 + ["{i},,{x},{y}"]))
    with mock.patch.object(delimited, "split", wraps=delimited.split) as slow:
        found = assert_reads(text)
    assert slow.call_count <= 8
    assert sum(map(len, found.skipped.values())) == 800 * bool(gap)


def test_positions_that_start_late():
    assert_reads("t,x,y\n" + "1.5,,\n" * 1000 + rows("{i},{x},{y}"))
