"""The ragged rows of float64 that the forecaster writes, and their way into `SetArrays`.

The row starts with the HEAD numbers named below. Each polygon follows as its number of sides n,
its area, A (n, 2), b (n) and its vertices (n, 2).
"""

from __future__ import annotations

from typing import NewType

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.records.set_arrays import SetArrays
from prs_node.sets import GUARANTEES, METHODS, STATUSES, Polygon, ReachableSet

FlatSet = NewType("FlatSet", bytes)

# The first five and the next four are in the order of ReachableSet.msg. GUARANTEE, METHOD and
# STATUS hold the message's constants, and PARTS the number of polygons.
COVERAGE, CONFIDENCE, OBSERVED, MARGIN, WIDENING = range(5)
SAMPLES, GUARANTEE, METHOD, STATUS, DROPPED, TOTAL_AREA, PARTS = range(5, 12)
HEAD = 12

_FIELDS = (
    *("coverage", "confidence", "observed_coverage", "margin", "widening", "sample_count"),
    *("guarantee", "method", "status", "dropped_count", "area"),
)


def arrays_of(values: Floats, bounds: Ints) -> SetArrays:
    """Return the rows `values[bounds[s] : bounds[s + 1]]`. An empty row gives a set of no parts."""
    rows = np.flatnonzero(np.diff(bounds))
    heads = values[bounds[rows, None] + np.arange(HEAD)]
    arrays = SetArrays.blank(len(bounds) - 1, int(heads[:, PARTS].max(initial=1)))
    for column, name in enumerate(_FIELDS):
        arrays.sets[name][rows] = heads[:, column]
    starts = bounds[rows] + HEAD
    for p in range(arrays.parts.shape[1]):
        sides = np.zeros(len(rows), np.int64)
        left = heads[:, PARTS] > p
        sides[left] = values[starts[left]]
        arrays = arrays.padded(1, int(sides.max(initial=0)))
        arrays.parts["sides"][rows, p] = sides
        arrays.parts["area"][rows[left], p] = values[starts[left] + 1]
        numbers = arrays.edges[..., None].view(np.float64)
        for n in np.flatnonzero(np.bincount(sides[left])):
            k, alike = np.arange(n)[:, None], sides == n
            places = 2 + np.hstack([2 * k, 2 * k + 1, 2 * n + k, 3 * n + 2 * k, 3 * n + 2 * k + 1])
            numbers[rows[alike], p, :n] = values[starts[alike, None, None] + places]
        starts = starts + 2 + 5 * sides
    return arrays


def result_of(flat: FlatSet) -> ReachableSet:
    """Return one row as an object."""
    values = np.frombuffer(flat)
    head = values[:HEAD].tolist()
    polygons, at = [], HEAD
    for _ in range(int(head[PARTS])):
        n, rest = int(values[at]), values[at + 2 :]
        normals, vertices = rest[: 2 * n].reshape(n, 2), rest[3 * n : 5 * n].reshape(n, 2)
        polygons.append(Polygon(normals, rest[2 * n : 3 * n], vertices, float(values[at + 1])))
        at += 2 + 5 * n
    return ReachableSet(
        tuple(polygons),
        head[TOTAL_AREA],
        head[COVERAGE],
        head[CONFIDENCE],
        GUARANTEES[int(head[GUARANTEE])],
        METHODS[int(head[METHOD])],
        STATUSES[int(head[STATUS])],
        int(head[SAMPLES]),
        int(head[DROPPED]),
        head[MARGIN],
        head[WIDENING],
        head[OBSERVED],
    )
