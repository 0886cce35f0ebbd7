"""`visualization_msgs/MarkerArray` as a list of objects: which markers draw one, and its size."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.errors import InputError
from prs_node.formats.messages.objects import outlines
from prs_node.formats.messages.objects.columns import POSITION, SIZE
from prs_node.formats.messages.objects.query import Filter, ListQuery

_ARROW, _LINE_STRIP, _LINE_LIST, _TEXT = 0, 4, 5, 9
_SOLIDS = 1, 2, 3, 10  # CUBE, SPHERE, CYLINDER and MESH_RESOURCE.
_DELETE = 2  # DELETEALL follows it.
_LEAST_POINTS = {_LINE_STRIP: 4, _LINE_LIST: 8}  # A closed triangle, and a rectangle's four lines.
_PART_DISTANCE = 0.25  # Metres. The centres of two people are further apart.
_MOST_NEIGHBOURS = 32  # In the order of x. It keeps the search for parts linear.
_SLACK = 1e-3  # Metres by which a part may stick out, for rounding.


def drawn_objects(query: ListQuery) -> Filter:
    """Solids and wire frames are objects. Arrows are too, in a message that has nothing else.

    Deletions, captions and trails are none, and neither is a marker inside another.
    """
    kind, action = query.number("type"), query.number("action")
    if ("pose", "position", "x") not in query.selection.numbers:  # `fields` says what is drawn.
        return lambda tables: (tables[1][:, action] < _DELETE) & (tables[1][:, kind] != _TEXT)
    index = query.members("points", "x", "y", "z").own

    def objects(tables: list[Floats]) -> Bools:
        rows, (points, owners) = tables[1], outlines.finite_points(tables[index])
        kinds, counts = rows[:, kind], np.bincount(owners, minlength=len(rows))
        drawn = (rows[:, action] < _DELETE) & (kinds != _TEXT)
        taken: Bools = drawn & np.isin(kinds, _SOLIDS)
        if len(points):
            wires = drawn & _wire_frames(kinds, points, counts)
            _place_wire_frames(rows, wires, points[wires[owners]], owners[wires[owners]])
            taken |= wires
        if taken.any():
            taken[_parts(rows, kinds, np.flatnonzero(taken))] = False
            return taken
        arrows: Bools = drawn & (kinds == _ARROW) & (counts == 0)
        rows[arrows, SIZE : SIZE + 3] = 0  # An arrow's scale is no object's.
        if not arrows.any() and (drawn & (counts > 0) & (kinds != _LINE_STRIP)).any():
            raise InputError(
                "no object markers",
                "the markers draw only points or loose lines, not solids or wire frames; "
                "if each is one object, set `fields` to position=points[0], size=",
            )
        return arrows

    return objects


def _wire_frames(kinds: Floats, points: Floats, counts: Ints) -> Bools:
    """Return which markers are a list of lines that can be a box, or a strip that is closed."""
    lists, strips = (
        (kinds == kind) & (counts >= _LEAST_POINTS[kind]) for kind in (_LINE_LIST, _LINE_STRIP)
    )
    ends = np.cumsum(counts)[strips]
    strips[strips] = (abs(points[ends - counts[strips]] - points[ends - 1]) < _SLACK).all(axis=1)
    return np.asarray(lists | strips)


def _place_wire_frames(rows: Floats, wires: Bools, points: Floats, owners: Ints) -> None:
    """Their points are in the frame of their pose, and their scale is the lines' width."""
    lows, highs = (outlines.largest(sign * points, owners, len(rows)) for sign in (-1, 1))
    centres = (highs - lows) / 2
    shifts = np.einsum("nij,nj->ni", outlines.rotations(rows[wires]), centres[wires])
    rows[wires, POSITION : POSITION + 3] += shifts
    rows[wires, SIZE : SIZE + 3] = 0
    outlines.enclose(rows, points - centres[owners], owners)


def _parts(rows: Floats, kinds: Floats, taken: Ints) -> Ints:
    """Return the markers that lie within another's footprint, as a head does on a body.

    The other's height grows to hold them. Equal markers are separate objects.
    """
    order = taken[np.argsort(rows[taken, POSITION])]
    positions, pairs = rows[:, POSITION : POSITION + 3], [np.empty((2, 0), np.int64)]
    for step in range(1, min(len(order), _MOST_NEIGHBOURS)):
        pair = np.array([order[:-step], order[step:]])
        near = abs(positions[pair[0], :2] - positions[pair[1], :2]) <= _PART_DISTANCE
        if not near[:, 0].any():
            break
        pairs.append(pair[:, near.all(axis=1)])
    found = np.concatenate(pairs, axis=1)
    if not found.size:
        return np.empty(0, np.int64)
    whole, part = np.concatenate([found, found[::-1]], axis=1)
    halves, axes = outlines.boxes(rows)
    offsets = abs(np.einsum("nji,nj->ni", axes[whole], positions[part] - positions[whole]))
    turns = abs(np.einsum("nji,njk->nik", axes[whole], axes[part]))
    reach = offsets + np.einsum("nik,nk->ni", turns, halves[part])
    growth = (halves[whole, :2].prod(axis=1) - halves[part, :2].prod(axis=1)).round(9)
    inside = (
        (reach[:, :2] <= halves[whole, :2] + _SLACK).all(axis=1)
        & (offsets[:, 2] <= 2 * (halves[whole, 2] + halves[part, 2]) + _SLACK)
        & ((growth > 0) | ((growth == 0) & (kinds[whole] < kinds[part])))
    )
    np.maximum.at(rows[:, SIZE + 2], whole[inside], 2 * reach[inside, 2])
    return np.asarray(part[inside])
