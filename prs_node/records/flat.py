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
_fill = object.__setattr__  # A frozen class's own `__init__` makes one such call for each member.


def head_of(flat: FlatSet) -> tuple[float, ...]:
    """Return the numbers before the polygons."""
    return _head(flat)


def result_of(flat: FlatSet, *, stale: bool = False) -> ReachableSet:
    """Return the result. Its arrays are read-only views of the bytes."""
    head, values, at, polygons = _head(flat), np.frombuffer(flat), HEAD, []
    for _ in range(int(head[PARTS])):
        sides, area = _pair(flat, 8 * at)
        count = int(sides)
        offsets = at + 2 + 2 * count
        polygon = object.__new__(Polygon)
        members = {
            "A": values[at + 2 : offsets].reshape(count, 2),
            "b": values[offsets : offsets + count],
            "vertices": values[offsets + count : offsets + 3 * count].reshape(count, 2),
            "area": area,
        }
        _fill(polygon, "__dict__", members)
        polygons.append(polygon)
        at = offsets + 3 * count
    result = object.__new__(ReachableSet)
    members = {
        "polygons": tuple(polygons),
        "area": head[TOTAL_AREA],
        "coverage": head[COVERAGE],
        "confidence": head[CONFIDENCE],
        "guarantee": GUARANTEES[int(head[GUARANTEE])],
        "method": METHODS[int(head[METHOD])],
        "status": "stale" if stale else STATUSES[int(head[STATUS])],
        "sample_count": int(head[SAMPLES]),
        "dropped_count": int(head[DROPPED]),
        "margin": head[MARGIN],
        "widening": head[WIDENING],
        "observed_coverage": head[OBSERVED],
    }
    _fill(result, "__dict__", members)
    return result
