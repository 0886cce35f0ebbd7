"""A cloud, and ways to write and read it, which the tests of tables share."""

import numpy as np
from checks import cloud

from prs_node.formats.tables.reader import parse_table
from prs_node.formats.tables.table import Choices
from prs_node.formats.tables.tracks import parse_tracks

POINTS = cloud(count=40).round(4)


def read(text, **choices):
    return parse_table(text.encode() if isinstance(text, str) else text, Choices(**choices))


def read_tracks(text, **choices):
    return parse_tracks(text.encode() if isinstance(text, str) else text, Choices(**choices))


def rows(layout="{x},{y}", points=POINTS):
    return "".join(layout.format(x=x, y=y, i=i) + "\n" for i, (x, y) in enumerate(points.tolist()))


def assert_reads(text, expected=POINTS, **choices):
    found = read(text, **choices)
    np.testing.assert_allclose(found.samples, expected, rtol=1e-12)
    return found


def short(value):
    return ascii(value)[:40]
