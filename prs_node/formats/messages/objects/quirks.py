"""What some known types need beyond field paths.

Each function asks for further columns, and returns what mends a message's rows with them.
"""

from __future__ import annotations

from itertools import islice

import numpy as np

from prs_node.arrays import Bools, Floats
from prs_node.formats.messages.objects.columns import (
    COVARIANCE,
    POSITION,
    QUATERNION,
    SIZE,
    VELOCITY,
    YAW,
)
from prs_node.formats.messages.objects.outlines import largest
from prs_node.formats.messages.objects.paths import shown
from prs_node.formats.messages.objects.query import Filter, ListQuery, Mend

_BOUNDING_BOX, _CYLINDER, _POLYGON = range(3)  # Autoware's `Shape.type`.
_UNAVAILABLE = 0  # Autoware's `orientation_availability`.
_BOX, _SPHERE, _UPRIGHT, _PRISM = 1, 2, (3, 4), 5  # `SolidPrimitive.type`; cylinder and cone.
_TRACKING_OFF = 0  # ZED's `tracking_state`.


def autoware_shape(query: ListQuery) -> Mend:
    """A cylinder's x is its diameter. A polygon, in the object's frame, gets a box around it."""
    kind = query.number("shape.type")
    outline = query.members("shape.footprint.points", "x", "y").own

    def mend(tables: list[Floats], frame: str) -> None:
        rows, points = tables[1], tables[outline]
        np.copyto(rows[:, SIZE + 1], rows[:, SIZE], where=rows[:, kind] == _CYLINDER)
        if len(points):
            owners = points[:, -1].astype(np.int64)
            reach = largest(abs(points[:, :2]), owners, len(rows))
            np.copyto(rows[:, SIZE : SIZE + 2], 2 * reach, where=rows[:, kind, None] == _POLYGON)

    return mend


def autoware_heading(query: ListQuery) -> Mend:
    """A box with no orientation may point anywhere. A polygon's points are measured, and stay."""
    if not query.has(availability := "kinematics.orientation_availability"):
        return lambda tables, frame: None
    available, kind = query.number(availability), query.number("shape.type")

    def mend(tables: list[Floats], frame: str) -> None:
        rows = tables[1]
        rows[(rows[:, available] == _UNAVAILABLE) & (rows[:, kind] == _BOUNDING_BOX), YAW] = np.nan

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
    """`dimensions` is a box's sides, a sphere's radius, a height and a radius, or a height.

    The last is a prism's, whose base is a polygon in the object's frame.
    """
    kind = query.number("shape.type")
    places = filter(query.has, ("shape.polygon.points", "polygon.points"))
    bases = [query.members(place, "x", "y").own for place in islice(places, 1)]

    def mend(tables: list[Floats], frame: str) -> None:
        kinds, sizes = tables[1][:, kind], tables[1][:, SIZE : SIZE + 3]
        if (kinds > _BOX).any():
            sphere, upright, prism = kinds == _SPHERE, np.isin(kinds, _UPRIGHT), kinds == _PRISM
            sizes[sphere] = 2 * sizes[sphere, :1]
            sizes[upright] = sizes[upright][:, [1, 1, 0]] * [2, 2, 1]
            sizes[prism] = sizes[prism, :1] * [0, 0, 1]
            for points in (tables[base] for base in bases):
                reach = largest(abs(points[:, :2]), points[:, -1].astype(np.int64), len(kinds))
                sizes[prism, :2] = 2 * reach[prism]

    return mend


def zed_corners(query: ListQuery) -> Mend:
    """The size comes from the box's corners, because `dimensions_3d` has no orientation."""
    index = query.members("bounding_box_3d.corners", "kp[0]", "kp[1]", "kp[2]").own

    def mend(tables: list[Floats], frame: str) -> None:
        rows, corners = tables[1], tables[index]
        owners = corners[:, -1].astype(np.int64)
        offsets = abs(corners[:, :3] - rows[owners, POSITION : POSITION + 3])
        offsets[~corners[:, :3].any(axis=1)] = 0  # Left unset.
        rows[:, SIZE : SIZE + 3] = 2 * largest(offsets, owners, len(rows))

    return mend


def zed_valid(query: ListQuery) -> Filter:
    """While tracking runs, the state OFF marks an object as not valid. Otherwise all have it."""
    if not query.has("tracking_state"):
        return lambda tables: np.ones(len(tables[1]), np.bool_)
    state = query.number("tracking_state")
    flags = [query.number("tracking_available")] if query.has("tracking_available") else []

    def valid(tables: list[Floats]) -> Bools:
        tracked = tables[1][:, state] != _TRACKING_OFF
        return np.asarray(tracked | ~(tables[1][:, flags].any(axis=1) | tracked.any()))

    return valid


def box_or_hypothesis(query: ListQuery) -> Mend:
    """Where `bbox` is unset or in pixels, as depthai's is, the best hypothesis has the position."""
    taken = (shown(path[:2]) for path in query.selection.spans if path[0] == "results")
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
