"""A result as the bytes of one row of float64, which kernels write and read.

A node passes its sets from the solver to the wire in this form, and builds no objects for them.
The row starts with the HEAD numbers named below. Each polygon follows as its number of sides n,
its area, A (n, 2), b (n) and its vertices (n, 2).
"""

from __future__ import annotations

import struct
from typing import NewType

import numpy as np

from prs_node.sets import GUARANTEES, METHODS, STATUSES, Polygon, ReachableSet

FlatSet = NewType("FlatSet", bytes)

# The first five and the next four are in the order of ReachableSet.msg. GUARANTEE, METHOD and
# STATUS hold the message's constants, and PARTS the number of polygons.
COVERAGE, CONFIDENCE, OBSERVED, MARGIN, WIDENING = range(5)
SAMPLES, GUARANTEE, METHOD, STATUS, DROPPED, TOTAL_AREA, PARTS = range(5, 12)
HEAD = 12

_head = struct.Struct(f"{HEAD}d").unpack_from
_pair = struct.Struct("2d").unpack_from


def head_of(flat: FlatSet) -> tuple[float, ...]:
    """Return the numbers before the polygons."""
    return _head(flat)


def result_of(flat: FlatSet, *, stale: bool = False) -> ReachableSet:
    """Return the result. Its arrays are read-only views of the bytes."""
    head, at, polygons = _head(flat), 8 * HEAD, []
    for _ in range(int(head[PARTS])):
        sides, area = _pair(flat, at)
        count = int(sides)
        normals = np.ndarray((count, 2), np.float64, flat, at + 16)
        offsets = np.ndarray((count,), np.float64, flat, at + 16 + 16 * count)
        vertices = np.ndarray((count, 2), np.float64, flat, at + 16 + 24 * count)
        polygons.append(Polygon(normals, offsets, vertices, area))
        at += 16 + 40 * count
    return ReachableSet(
        tuple(polygons),
        head[TOTAL_AREA],
        head[COVERAGE],
        head[CONFIDENCE],
        GUARANTEES[int(head[GUARANTEE])],
        METHODS[int(head[METHOD])],
        "stale" if stale else STATUSES[int(head[STATUS])],
        int(head[SAMPLES]),
        int(head[DROPPED]),
        head[MARGIN],
        head[WIDENING],
        head[OBSERVED],
    )
