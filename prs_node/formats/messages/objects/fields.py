"""The `fields` setting: which path in a type holds which part of an object."""

from __future__ import annotations

import re

from prs_node.errors import quoted
from prs_node.formats.messages.objects.paths import (
    Path,
    bad_fields,
    field_at,
    find,
    is_number,
    parse_path,
    shown,
)
from prs_node.formats.messages.objects.schema import NUMBERS, SEQUENCE, Struct

Roles = dict[str, Path | None]
"""None: it is not to be taken."""

GROUPS = (
    ("objects",),
    ("id",),
    ("label",),
    ("position", "x", "y", "z"),
    ("orientation", "yaw"),
    ("size", "length", "width", "height"),
    ("radius",),
    ("outline",),
    ("velocity", "body_velocity", "vx", "vy", "vz"),
    ("covariance",),
    ("frame",),
)
"""The roles. Those of one group are ways to give the same thing."""
ROLES = tuple(role for group in GROUPS for role in group)
UPWARD = {"z", "height", "vz"}
"""Roles that add a third number to their group, and leave its others as they are."""

_WRAPPERS = ("pose", "position", "point", "center", "twist", "linear", "translation", "vector")
_SIZES = (("length", "width", "height"), ("size_x", "size_y", "size_z"))
_MOST_CHARACTERS = 2000


def parse_fields(text: str) -> Roles:
    """Return the roles in text such as `objects=agents, position=pose.position, id=`."""
    if len(text) > _MOST_CHARACTERS:
        raise bad_fields(f"{len(text):,} characters, and the limit is {_MOST_CHARACTERS:,}")
    roles: Roles = {}
    for entry in filter(None, map(str.strip, re.split("[,;\n]", text))):
        role, equals, path = map(str.strip, entry.partition("="))
        if not equals or role not in ROLES:
            raise bad_fields(f"{quoted(entry)} is not NAME=PATH; the names are {', '.join(ROLES)}")
        if role in roles:
            raise bad_fields(f"{role} is given twice")
        roles[role] = parse_path(path) if path else None
    return roles


def overridden(base: Roles, given: Roles) -> Roles:
    """Return `base` without the groups that `given` speaks of, and with `given`."""
    replaced = {role for group in GROUPS if set(group) & (set(given) - UPWARD) for role in group}
    return {**{role: path for role, path in base.items() if role not in replaced}, **given}


def vector_at(struct: Struct, path: Path, role: str) -> list[Path]:
    """Return the paths of the two or three numbers of a point, a pose, a twist or a short array."""
    kind, count = field_at(struct, path)
    if kind in NUMBERS and count in (2, 3, SEQUENCE):
        return [(*path, index) for index in range(2 if count == 2 else 3)]
    if isinstance(kind, Struct) and count is None:
        for names in (("x", "y", "z"), *(_SIZES if role == "size" else ())):
            if all(is_number(kind.fields.get(name)) for name in names[:2]):
                return [(*path, name) for name in names if is_number(kind.fields.get(name))]
        for name in _WRAPPERS:
            if name in kind.fields:
                return vector_at(struct, (*path, name), role)
    raise bad_fields(f"{role}={shown(path)} has no x and y, and is no array of 2 or 3 numbers")


def points_at(struct: Struct, path: Path) -> tuple[Path, list[Path]]:
    """Return the path of a polygon's list of points, and those of one point's numbers."""
    kind, count = field_at(struct, path)
    if isinstance(kind, Struct) and not any(str(part)[0] in "[0123456789" for part in path):
        if count is not None:
            return path, vector_at(kind, (), "outline")
        for name in ("polygon", "points"):
            if name in kind.fields:
                return points_at(struct, (*path, name))
    raise bad_fields(f"outline={shown(path)} is no polygon, and no list of points")


def number_at(struct: Struct, path: Path, role: str) -> Path:
    """Return the path, if it leads to one number."""
    if not is_number(field_at(struct, path)):
        raise bad_fields(f"{role}={shown(path)} is not one number")
    return path


def quaternion_at(struct: Struct, path: Path) -> list[Path]:
    """Return the paths of a quaternion's x, y, z and w."""
    field_at(struct, path)
    paths: list[Path] = [(*path, name) for name in "xyzw"]
    if not all(is_number(find(struct, each)) for each in paths):
        raise bad_fields(f"orientation={shown(path)} is no quaternion; for an angle, give yaw")
    return paths


_ENTRIES = {  # By an array's length: its indices of xx, xy, yy, xz, yz and zz.
    4: (0, 1, 3),
    SEQUENCE: (0, 1, 3),
    6: (0, 1, 3, 2, 4, 5),
    9: (0, 1, 4, 2, 5, 8),
    36: (0, 1, 7, 2, 8, 14),
}


def covariance_at(struct: Struct, path: Path) -> list[Path | None]:
    """Return the paths of xx, xy, yy and perhaps xz, yz and zz. A vector holds the diagonal."""
    kind, count = field_at(struct, path)
    if kind in NUMBERS and count in _ENTRIES:
        if count != SEQUENCE or struct.name == "prs_node/Track":  # Elsewhere its size is unknown.
            return [(*path, index) for index in _ENTRIES[count]]
    elif all(is_number(find(struct, (*path, axis))) for axis in "xyz"):
        return [(*path, "x"), None, (*path, "y"), None, None, (*path, "z")]
    raise bad_fields(f"covariance={shown(path)} is no fixed array of 4, 6, 9 or 36 numbers")
