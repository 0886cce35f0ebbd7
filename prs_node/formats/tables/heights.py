"""The column of z: which it is, and its unit."""

from __future__ import annotations

from collections.abc import Sequence

from prs_node.column_names import (
    METRES,
    is_geographic,
    may_be_position,
    stem,
    third_axis,
    unit_of,
    words,
)
from prs_node.errors import PrsError
from prs_node.formats.tables.columns import find, label, listed
from prs_node.formats.tables.table import Choices, Section

FLIGHT_LEVEL = "fl"
"""The unit of a hundred feet."""

_ALTITUDES = {"alt", "altitude", "elevation", "ele", "elev", "msl", "amsl", "agl", "hae"}
_ALTITUDES |= {"geoaltitude", "baroaltitude", "fl", "flightlevel"}
_NO_ALTITUDES = {"err", "error", "accuracy", "target", "selected", "setpoint"}
_LONG = {"km", "mi", "nmi"}  # Heights beside these are often in metres or in feet.


def choose_height(section: Section, choices: Choices, roles: dict[str, int]) -> dict[str, int]:
    """Return the roles with that of z, if the sets are to have heights."""
    names, taken = section.names, set(roles.values())
    z = find(choices.z, "--z", names)
    if choices.dimensions != 3:
        if z is not None:
            section.notes.append("--z is not used; --dimensions 3 gives the sets a height.")
        return roles
    if z in taken:
        raise PrsError("--z and the other columns' flags must name different columns")
    if z is None:
        free = [i for i, numeric in enumerate(section.numeric) if numeric and i not in taken]
        found = _candidates(names, roles["x"], free)
        if len(found) != 1:
            cause = "several columns could be z" if found else "no column of numbers is named as z"
            raise PrsError(
                f"--dimensions 3 needs a height, but {cause}; choose with --z. {listed(names)}"
            )
        z = found[0]
    return roles | {"z": z}


def height_unit(
    section: Section, roles: dict[str, int], choices: Choices, plane: str
) -> str | None:
    """Return the unit of z, or None if it is that of x, which is `plane`. Refuse a doubt."""
    if choices.z_unit:
        return choices.z_unit
    name = section.names[roles["z"]]
    own, beside = (
        unit_of(section.names[roles[axis]], section.unit_cells.get(roles[axis], ""))
        for axis in "zx"
    )
    if not own and _is_flight_level(name):
        return FLIGHT_LEVEL
    if own in METRES:
        return None if own == beside else own
    is_length = not section.in_degrees and not (beside in _LONG and plane == beside)
    if is_length and own in ("", beside) and _ALTITUDES.isdisjoint(words(name)):
        return None
    raise PrsError(
        f"the unit of {label(section.names, roles['z'])} is not stated, and an altitude may be in "
        "metres, feet or flight levels; give --z-unit m, --z-unit ft or --z-unit FL"
    )


def _is_flight_level(name: str) -> bool:
    own = words(name)
    return bool({"fl", "flightlevel"} & set(own)) or own[-2:] == ("flight", "level")


def _candidates(names: Sequence[str], x: int, free: list[int]) -> list[int]:
    """Return the columns that fit best: named like x, or as a height, or the last unnamed one."""
    if not names[x]:
        return [i for i in free if not names[i]]
    if (third := third_axis(names, x)) in free:
        return [third]
    own = stem(names[x])
    # Beside x and y, a `height` is as often the object's own.
    upward = {"z", "up", "zpos"} | ({"height"} if is_geographic(names[x]) else set())
    like_x = [i for i in free if any(stem(names[i]) == each for each in _renamed(own, upward))]
    altitudes = [
        i
        for i in free
        if (_ALTITUDES & set(words(names[i])) or _is_flight_level(names[i]))
        and may_be_position(names[i])
        and _NO_ALTITUDES.isdisjoint(words(names[i]))
    ]
    plain = [i for i in altitudes if stem(names[i]) in (("alt",), ("altitude",))]
    if third is not None:  # The plane is x and z, so the height is y.
        like_x += [i for i in free if stem(names[i]) in _renamed(own, {"y", "ty", "py"})]
    return plain or like_x or altitudes


def _renamed(own: tuple[str, ...], axes: set[str]) -> list[tuple[str, ...]]:
    """Return a name's words with any one of them replaced by an axis."""
    return [(*own[:at], axis, *own[at + 1 :]) for at in range(len(own)) for axis in axes]
