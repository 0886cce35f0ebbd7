"""Finds the objects and their parts in a type that is not known, where that is unambiguous."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from prs_node.errors import InputError, printable
from prs_node.formats.messages.objects.fields import (
    Roles,
    covariance_at,
    points_at,
    quaternion_at,
    vector_at,
)
from prs_node.formats.messages.objects.paths import (
    HIGHEST,
    Path,
    find,
    is_number,
    score_path,
    shown,
)
from prs_node.formats.messages.objects.schema import Field, Struct
from prs_node.formats.messages.objects.texts import is_name

_PLACE = re.compile(r"(.*_)?(pos|position|center|centre|centroid|location|translation|xyz?)(_.*)?")
_NO_PLACE = re.compile(
    r"(^|_)(vel|velocity|speed|twist|acc|accel|acceleration|size|scale|dims?|dimensions?|extents?"
    r"|variance|covariance|cov|std|stddev|sigma|error|orientation|rotation|direction|normal)(_|$)"
)
_PIXELS = re.compile(
    r"pixel|image|(^|[_/])(img|roi|uv)(_|$)|b(ounding)?_?box_?2d|regionofinterest|(^|_)x_?min$"
)
_NO_OBJECTS = re.compile(
    r"(.*_)?(path|poses|points|waypoints|trajectory|vertices|corners|cells|particles|transforms"
    r"|markers|keypoints|controls)"
)
_OUTLINE = re.compile(r"(.*_)?(polygon|outline|footprint|contour|hull)")
_PAIRS = ("", "pos_", "position_", "center_", "p")
_TRACK_IDS = ("track_id", "tracking_id", "tracker_id", "instance_id", "object_id", "uuid", "id")
_IDS = (*_TRACK_IDS, "obj_id", "agent_id", "person_id", "obstacle_id", "target_id", "uid", "name")
_FRAMES = (("header", "frame_id"), ("frame_id",))
_LABELS = ("label", "class_name", "classification", "class_id", "category", "object_class", "type")


def guess_list(root: Struct) -> Path:
    """Return the path of the one list whose members have a position."""
    lists = {
        path: kind
        for path, (kind, count) in _members(root)
        if count is not None and isinstance(kind, Struct)
    }
    placed = [path for path, kind in lists.items() if _positions(kind)]
    placed = placed or [path for path, kind in lists.items() if _outlines(kind)]
    likely = [path for path in placed if not _NO_OBJECTS.fullmatch(str(path[-1]))]
    name = printable(root.name)
    if len(likely) == 1:
        return likely[0]
    if likely:
        choices = " or ".join(f"objects={shown(path)}" for path in likely[:6])
        raise InputError("ambiguous type", f"{name} has several lists; set `fields` to {choices}")
    if placed:
        hint = f"if they are, set `fields` to objects={shown(placed[0])}"
        raise InputError("unusable type", f"the members of {name} seem not to be objects; {hint}")
    if len(lists) == 1:
        return next(iter(lists))  # `guess_position` says what it lacks.
    raise InputError("unusable type", f"{name} has no list of objects with positions")


def guess_position(struct: Struct, *, outlined: bool) -> Roles:
    """Return the roles that give an object's one position. An outline may stand in for it.

    `outlined` says that the user has given one.
    """
    found = _positions(struct) or ([{}] if outlined else _outlines(struct))
    name = printable(struct.name)
    if len(found) > 1:
        choices = " or ".join(map(described, found[:6]))
        raise InputError(
            "ambiguous type", f"{name} has several positions; set `fields` to {choices}"
        )
    if found:
        return found[0]
    hint = "set `fields` to position=PATH, or to x=PATH, y=PATH"
    if (
        _image_type(struct)
        or _upright(struct)
        or any(_in_pixels(path, member) for path, member in _members(struct))
    ):
        raise InputError("pixels", f"{name} is in an image's pixels. If it has metres too, {hint}")
    raise InputError("unusable type", f"{name} has no field that is plainly a position; {hint}")


def guess_rest(struct: Struct, given: Roles) -> Roles:
    """Return the other roles that are plain to see, for the position in `given`."""
    place = given.get("position")
    point = (given.get("x") or () if place is None else vector_at(struct, place, "position")[0])[
        :-1
    ]
    around = [point[:length] for length in range(len(point), -1, -1)]  # Nearest first.
    roles: Roles = {}

    def take(role: str, names: tuple[str, ...], fits: Callable[[Path], object]) -> bool:
        for path in ((*outer, name) for outer in around for name in names):
            try:
                if find(struct, path) and fits(path):
                    roles[role] = path
                    return True
            except InputError:
                continue
        return False

    def real(path: Path) -> bool:
        return is_number(find(struct, path), "f")

    def vector(path: Path) -> bool:  # A twist may be in the object's frame or in the header's.
        first = vector_at(struct, path, "size")[0]
        return len(first) == len(path) + 1 and real(first)

    def both(first: str, second: str, names: tuple[str, str]) -> None:
        if not (take(first, names[:1], real) and take(second, names[1:], real)):
            roles.pop(first, None)

    take("radius", ("radius",), real)
    take("id", _IDS, lambda path: is_name(struct, path))
    if not take("label", _LABELS, lambda path: is_name(struct, path)):
        roles.update(_best_label(struct, point))
    if not take("orientation", ("orientation",), lambda path: quaternion_at(struct, path)):
        take("yaw", ("yaw", "theta"), real)
    if not take("size", ("size", "dimensions", "dimension", "dims"), vector):
        both("length", "width", ("length", "width"))
    sized = any(each.get(role) for each in (roles, given) for role in ("size", "length"))
    if not sized and len(found := _outlines(struct)) == 1:
        roles.update(found[0])
    if not take("velocity", ("velocity", "vel", "linear_velocity"), vector):
        both("vx", "vy", ("vx", "vy"))
    for path in ((*outer, *end) for outer in around for end in _FRAMES):
        if find(struct, path) == Field("string"):
            roles.setdefault("frame", path)
    take("covariance", ("position_covariance",), lambda path: covariance_at(struct, path))
    if find(struct, (*point[:-2], "covariance")) == Field("float64", 36):
        roles["covariance"] = (*point[:-2], "covariance")
    return roles


def guess_upward(struct: Struct, roles: Roles) -> Roles:
    """Return the `height` and `vz` that stand beside the `length` and `vx` in `roles`."""
    beside = {"height": roles.get("length"), "vz": roles.get("vx")}
    paths = {role: (*path[:-1], role) for role, path in beside.items() if path}
    return {role: path for role, path in paths.items() if is_number(find(struct, path), "f")}


def described(roles: Roles) -> str:
    """Return roles as the text of a `fields` setting."""
    return ", ".join(f"{role}={shown(path)}" for role, path in roles.items() if path is not None)


def _best_label(struct: Struct, point: Path) -> Roles:
    for name, (kind, count) in struct.fields.items():
        if count is not None and isinstance(kind, Struct) and score_path(kind):
            for inner in (("label",), ("hypothesis", "class_id"), ("class_id",), ("id",)):
                if name in ("classification", "results") and is_name(kind, inner):
                    return {"label": (name, point[1] if point[:1] == (name,) else HIGHEST, *inner)}
    return {}


def _members(struct: Struct, path: Path = ()) -> Iterator[tuple[Path, Field]]:
    """Yield every field that is reached without entering a list."""
    for name, member in struct.fields.items():
        yield (*path, name), member
        if isinstance(member.kind, Struct) and member.count is None:
            yield from _members(member.kind, (*path, name))


def _image_type(kind: Struct | str) -> bool:
    return isinstance(kind, Struct) and bool(_PIXELS.search(kind.name.lower().partition("/")[2]))


def _upright(struct: Struct) -> bool:
    """A box with a width and a height, and nothing along a third axis, is an image's."""
    names = struct.fields.keys()
    deep = names & {"length", "depth", *(prefix + "z" for prefix in _PAIRS)}
    return (names >= {"width", "height"} or names >= {"w", "h"}) and not deep


def _in_pixels(path: Path, member: Field) -> bool:
    whole = path[-1] in ("x", "u") and is_number(member, "iu")
    boxed = isinstance(member.kind, Struct) and _upright(member.kind)
    return whole or boxed or _image_type(member.kind) or bool(_PIXELS.search(str(path[-1]).lower()))


def _outlines(struct: Struct) -> list[Roles]:
    """Return each way to read an outline in metres."""
    found: list[Roles] = []
    for name, member in () if _image_type(struct) else struct.fields.items():
        polygon = isinstance(member.kind, Struct) and "/Polygon" in member.kind.name
        if (polygon or _OUTLINE.fullmatch(name.lower())) and not _in_pixels((name,), member):
            try:
                where, axes = points_at(struct, (name,))
            except InputError:
                continue
            if is_number(find(struct, (*where, 0, *axes[0])), "f"):
                found.append({"outline": (name,)})
    return found


def _positions(struct: Struct, path: Path = ()) -> list[Roles]:
    """Return each way to read a position in metres."""
    found: list[Roles] = []
    if _image_type(struct):
        return found
    last = str(path[-1]) if path else "position"
    for prefix in () if _upright(struct) else _PAIRS:
        axes = [axis for axis in "xyz" if is_number(struct.fields.get(prefix + axis), "f")]
        plain = "Vector" not in struct.name and "w" not in struct.fields
        if axes[:2] == ["x", "y"] and (plain or _PLACE.fullmatch(last)):
            apart: Roles = {axis: (*path, prefix + axis) for axis in axes}
            found.append({"position": path} if path and not prefix else apart)
    for name, member in struct.fields.items():
        if _NO_PLACE.search(name.lower()) or _in_pixels((name,), member):
            continue
        if isinstance(member.kind, Struct) and member.count is None:
            found += _positions(member.kind, (*path, name))
        elif member.count in (2, 3) and is_number(Field(member.kind), "f"):
            found += [{"position": (*path, name)}] if _PLACE.fullmatch(name.lower()) else []
    return found
