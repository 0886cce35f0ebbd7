"""From calibrated shapes to results, with polygons in the world's coordinates."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.core.kde.grid_frame import GridFrame, GridFrames
from prs_node.core.workspace import BOX, Entries, Workspace
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.kernels.geometry import (
    bounding_rectangle,
    moved,
    outline,
    polygon_area,
    shape_area,
    union_area,
)
from prs_node.records.set_arrays import EDGE, PART, Records, SetArrays, zero_records

_FIRST = math.radians(-20)
"""Rows start with the first normal counter-clockwise from here. No usual axis lies near it."""

_ROUNDING = 32 * float(np.finfo(np.float64).eps)


def build_polygons(work: Workspace, sides: int) -> SetArrays:
    """Return the results. The workspace's shapes become the final ones.

    They are moved out by their amounts of paces, then by the sets' margin and widening.
    """
    room = work.shapes.shape
    parts, edges = zero_records(room[:2], PART), zero_records(room[:3], EDGE)
    build_sets(work.frames, work.shapes, work.counts, work.entries, sides, work.sets, parts, edges)
    return SetArrays(work.sets, parts, edges)


@compiled
def build_sets(
    frames: GridFrames,
    shapes: Floats,
    counts: Ints,
    entries: Entries,
    sides: int,
    sets: Records,
    parts: Records,
    edges: Records,
) -> None:
    most = shapes.shape[1]
    vertices = np.empty((most, shapes.shape[2], 2))
    for s in range(len(sets)):
        x, y, entry, one, used = frames[s]["x"], frames[s]["y"], entries[s], sets[s], 0
        metres, union = one["margin"] + one["widening"], most > 1 and counts[s, 1] > 0
        for p in range(most):
            if counts[s, p] == 0:
                continue
            shape = shapes[s, p, : counts[s, p]]
            grown, slack, entry["method"] = _grown(
                shape, frames[s], entry["amount"], metres, entry["method"], sides, union
            )
            count = counts[s, p] = outline(grown, vertices[p], slack / 2) if len(grown) else 0
            if count == 0:
                continue
            one["area"] = polygon_area(vertices[p, :count])
            parts[s, used]["sides"], parts[s, used]["area"] = count, one["area"]
            first = _first_row(grown, count)
            for k in range(count):
                row, edge = (first + k) % count, edges[s, used, k]
                a, b, c = grown[row, 0], grown[row, 1], grown[row, 2]
                shapes[s, p, row, 0], shapes[s, p, row, 1], shapes[s, p, row, 2] = a, b, c
                edge["normal"][0], edge["normal"][1], edge["offset"] = a, b, c + (a * x + b * y)
                edge["vertex"][0] = vertices[p, row, 0] + x
                edge["vertex"][1] = vertices[p, row, 1] + y
            used += 1
        if used > 1:
            one["area"] = union_area(shapes[s], vertices, counts[s])
        one["method"] = entry["method"]


@allocation_free
def _first_row(shape: Floats, count: int) -> int:
    cos, sin = math.cos(_FIRST), math.sin(_FIRST)
    for k in range(count):
        before = (k + count - 1) % count
        if (
            cos * shape[before, 1] < sin * shape[before, 0]
            and cos * shape[k, 1] >= sin * shape[k, 0]
        ):
            return k
    return 0


@compiled
def _grown(
    shape: Floats,
    frame: GridFrame,
    amount: float,
    metres: float,
    method: int,
    sides: int,
    union: bool,
) -> tuple[Floats, float, int]:
    """Return the moved shape, its rounding error and its method. An empty part has no rows."""
    # The ranked sample lies on an edge, and so may its ties. Rounding must not lose them.
    size = 0.0
    for k in range(len(shape)):
        size = max(size, abs(shape[k, 2]) + abs(amount) * shape[k, 3])
    slack = _ROUNDING * (abs(frame["x"]) + abs(frame["y"]) + size + metres)
    shape = moved(shape, amount + 1e-4, 0.0)
    if union and shape_area(moved(shape, 0.0, slack)) == 0:
        return shape[:0], slack, method
    added = metres + slack + frame["slack"]
    grown = moved(shape, 0.0, added)
    if method != BOX and shape_area(shape) > 0:
        # A sharp corner runs far out when its edges move. A triangle yields only to a box.
        upright = sides < 4 and not union
        cos, sin = (1.0, 0.0) if upright else (frame["cos"], frame["sin"])
        blunt = moved(bounding_rectangle(shape, cos, sin, 1.0), 0.0, added)
        gain = shape_area(blunt) / shape_area(grown)
        if gain < 0.9 and sides >= 4:
            return blunt, slack, method
        if gain < 0.2 and upright:
            return blunt, slack, BOX
    return grown, slack, method
