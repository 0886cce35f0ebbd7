"""What some known types need beyond field paths.

Each function asks for further columns, and returns what mends a message's rows with them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.formats.messages.objects.columns import (
    COVARIANCE,
    POSITION,
    QUATERNION,
    SIZE,
    VELOCITY,
)
from prs_node.formats.messages.objects.extractor import Selection
from prs_node.formats.messages.objects.fields import number_at
from prs_node.formats.messages.objects.paths import bad_fields, field_at, parse_path, shown
from prs_node.formats.messages.objects.schema import Struct

Mend = Callable[[list[Floats], str], None]
"""Takes a message's tables, of which the second is the objects', and its frame."""


class ListQuery(NamedTuple):
    """Adds to what is read from each member of a list."""

    struct: Struct
    table: Selection
    tables: list[Selection]

    def number(self, text: str, default: float = np.nan) -> int:
        """Return the column of a number."""
        return self.table.number(number_at(self.struct, parse_path(text), "field"), default)

    def members(self, text: str, *numbers: str) -> tuple[int, ListQuery]:
        """Return the index of a new table for a list, whose first columns are `numbers`."""
        path = parse_path(text)
        kind, count = field_at(self.struct, path)
        if count is None or not isinstance(kind, Struct):
            raise bad_fields(f"{text} is no list of messages")
        inner = ListQuery(kind, Selection((*self.table.path, *path)), self.tables)
        for number in numbers:
            inner.number(number)
        self.tables.append(inner.table)
        return len(self.tables) - 1, inner


def autoware_shape(query: ListQuery) -> Mend:
    """A cylinder's x is its diameter. A polygon, in the object's frame, gets a box around it."""
    kind = query.number("shape.type")
    outline, _ = query.members("shape.footprint.points", "x", "y")

    def mend(tables: list[Floats], frame: str) -> None:
        rows, points = tables[1], tables[outline]
        np.copyto(rows[:, SIZE + 1], rows[:, SIZE], where=rows[:, kind] == 1)
        if len(points):
            owners = points[:, -1].astype(np.int64)
            reach = _largest(abs(points[:, :2]), owners, len(rows))
            np.copyto(rows[:, SIZE : SIZE + 2], 2 * reach, where=rows[:, kind, None] == 2)

    return mend


def autoware_flags(query: ListQuery) -> Mend:
    """A detection says whether its twist and its covariance are set."""
    twist = query.number("kinematics.has_twist")
    covariance = query.number("kinematics.has_position_covariance")

    def mend(tables: list[Floats], frame: str) -> None:
        rows = tables[1]
        rows[rows[:, twist] == 0, VELOCITY] = np.nan
        rows[rows[:, covariance] == 0, COVARIANCE] = np.nan

    return mend


def solid_primitive(query: ListQuery) -> Mend:
    """`dimensions` is a box's sides, a sphere's radius, or a height and a radius."""
    kind = query.number("shape.type")

    def mend(tables: list[Floats], frame: str) -> None:
        kinds, sizes = tables[1][:, kind], tables[1][:, SIZE : SIZE + 3]
        if (kinds > 1).any():
            sphere, upright = kinds == 2, (kinds == 3) | (kinds == 4)
            sizes[sphere] = 2 * sizes[sphere, :1]
            sizes[upright] = sizes[upright][:, [1, 1, 0]] * [2, 2, 1]

    return mend


def zed_corners(query: ListQuery) -> Mend:
    """The size comes from the box's corners, because `dimensions_3d` has no orientation."""
    index, _ = query.members("bounding_box_3d.corners", "kp[0]", "kp[1]", "kp[2]")

    def mend(tables: list[Floats], frame: str) -> None:
        rows, corners = tables[1], tables[index]
        owners = corners[:, -1].astype(np.int64)
        offsets = abs(corners[:, :3] - rows[owners, POSITION : POSITION + 3])
        offsets[~corners[:, :3].any(axis=1)] = 0  # Left unset.
        rows[:, SIZE : SIZE + 3] = 2 * _largest(offsets, owners, len(rows))

    return mend


def box_or_hypothesis(query: ListQuery) -> Mend:
    """Where `bbox` is unset or in pixels, as depthai's is, the best hypothesis has the position."""
    taken = (shown(path[:2]) for path in query.table.spans if path[0] == "results")
    member = next(taken, "results[best]")
    first, _, _ = (query.number(f"{member}.pose.pose.position.{axis}", 0) for axis in "xyz")

    def mend(tables: list[Floats], frame: str) -> None:
        rows = tables[1]
        flat = rows[:, POSITION + 2] == 0
        if not flat.any():
            return
        centres, poses = rows[:, POSITION : POSITION + 3], rows[:, first : first + 3]
        posed = np.asarray(poses.any(axis=1))
        apart = posed & (abs(poses[:, :2] - centres[:, :2]).max(axis=1) > 1e-3)
        # Nothing that a camera sees has a z of 0 in its optical frame.
        if "optical" in frame or (flat & apart).any():
            pixels = flat & centres.any(axis=1)
            rows[pixels, QUATERNION : SIZE + 3] = 0
            centres[flat] = np.where(posed[flat, None], poses[flat], np.nan)

    return mend


def any_heading(tables: list[Floats], frame: str) -> None:
    """A box whose heading is unknown becomes the square that holds it at every heading."""
    sizes = tables[min(1, len(tables) - 1)][:, SIZE : SIZE + 2]
    sizes[:] = np.hypot(sizes[:, :1], sizes[:, 1:])


def _largest(values: Floats, owners: Ints, count: int) -> Floats:
    """Return the largest of each owner's rows, or 0. `owners` never falls."""
    largest = np.zeros((count, values.shape[1]))
    if len(owners):
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        largest[owners[starts]] = np.fmax.reduceat(values, starts)
    return largest
