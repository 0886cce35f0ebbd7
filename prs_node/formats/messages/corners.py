"""The corners of a tick's polygons, for the encoders that draw them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.kernels.compiled import lean
from prs_node.records.flat import HEAD, PARTS
from prs_node.records.ticks import SetTable


class Corners(NamedTuple):
    """P convex polygons, with V corners in all."""

    points: Floats
    """(V, 2), in metres. Each polygon's run counter-clockwise."""
    starts: Ints
    """(P + 1,): polygon p is `points[starts[p] : starts[p + 1]]`."""
    sets: Ints
    """(P,): the index of each polygon's set in the table."""


def corners_of(table: SetTable, chosen: Bools) -> Corners:
    """Return the polygons of the sets that an (S,) mask chooses."""
    count = int(table.column(PARTS)[chosen].sum())
    room = int(np.diff(table.bounds)[chosen].sum()) // 5  # A row has five numbers for each corner.
    points, starts = np.empty((room, 2)), np.zeros(count + 1, np.int64)
    sets = np.empty(count, np.int64)
    _gather(table.values, table.bounds[:-1][chosen], np.flatnonzero(chosen), points, starts, sets)
    return Corners(points[: starts[-1]], starts, sets)


@lean
def _gather(
    rows: Floats, heads: Ints, chosen: Ints, points: Floats, starts: Ints, sets: Ints
) -> None:
    polygon = 0
    for index in range(len(chosen)):
        at = heads[index] + HEAD
        for _ in range(int(rows[heads[index] + PARTS])):
            sides, first = int(rows[at]), starts[polygon]
            at += 2 + 3 * sides
            for corner in range(first, first + sides):
                points[corner, 0], points[corner, 1] = rows[at], rows[at + 1]
                at += 2
            sets[polygon], starts[polygon + 1] = chosen[index], first + sides
            polygon += 1
