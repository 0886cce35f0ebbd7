"""Which columns hold x and y, and in which unit."""

from __future__ import annotations

import re
from collections.abc import Sequence

from prs_node.errors import PrsError, printable, quoted
from prs_node.formats.tables.table import METRES, Choices

_PARTNERS = {"x": "y", "east": "north", "easting": "northing", "px": "py", "xpos": "ypos"}
_ANGLES = {"lat", "latitude", "lon", "lng", "long", "longitude"}
_DEGREES = {"deg", "degree", "degrees", "°", "rad", "radians"}
_NOT_POSITIONS = {
    *("orientation", "quaternion", "quat", "rotation", "q", "angular", "linear", "twist", "v"),
    *("vel", "velocity", "acc", "accel", "acceleration", "cov", "var", "std", "sigma", "gyro"),
}
_NOT_COORDINATES = {
    "t",
    "time",
    "timestamp",
    "stamp",
    "id",
    "index",
    "frame",
    "weight",
    "z",
    "x",
    "y",
}
_SPELLED = {
    **{f"{prefix}met{end}": unit for end in ("er", "re", "ers", "res") for prefix, unit in
       (("", "m"), ("centi", "cm"), ("milli", "mm"), ("kilo", "km"))},
    **{"feet": "ft", "foot": "ft", "inch": "in", "inches": "in"},
}  # fmt: skip


def words(name: str) -> tuple[str, ...]:
    """Return a name's words in lower case: `posX [mm]` gives pos, x, mm."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[XY](?![a-z]))", " ", name)
    return tuple(re.findall(r"[^\W\d_]+|\d+|°", spaced.lower()))


def unit_of(name: str, below: str = "") -> str:
    """Return the unit in the cell below a name, or at the name's end; "deg" for any angle."""
    ending = words(name)[1:][-1:]
    if ending == ("in",) and not re.search(r"[(\[]in[)\]]", name):
        ending = ()
    for word in (*words(below)[:1], *ending):
        if word in _DEGREES:
            return "deg"
        if _SPELLED.get(word, word) in METRES:
            return _SPELLED.get(word, word)
    return ""


def is_unit(cell: str) -> bool:
    """Return whether the cell holds a unit of length or angle and nothing else."""
    return len(words(cell)) == 1 and bool(unit_of("", cell))


def is_geographic(name: str) -> bool:
    """Return whether the name is that of a latitude or a longitude."""
    return not _ANGLES.isdisjoint(words(name))


def names_position(names: Sequence[str], choices: Choices) -> bool:
    """Return whether this row could be the header that names the wanted columns."""
    if choices.x and not choices.x.isdecimal():
        return bool(_matches(choices.x, names))
    return bool(_pairs(names)) or sum(map(is_geographic, names)) >= 2


def choose_columns(names: Sequence[str], numeric: Sequence[bool], choices: Choices) -> list[int]:
    """Return the indices of x, y and perhaps the weight. `names` are empty without a header."""
    x = None if choices.x is None else _find(choices.x, "--x", names)
    y = None if choices.y is None else _find(choices.y, "--y", names)
    weight = [] if choices.weight is None else [_find(choices.weight, "--weight", names)]
    if x is None or y is None:
        x, y = _guess(names, numeric, x, y, weight)
    if len({x, y, *weight}) < 2 + len(weight):
        raise PrsError("--x, --y and --weight must name different columns")
    return [x, y, *weight]


def label(names: Sequence[str], index: int) -> str:
    """Return a column's name for people."""
    return printable(names[index]) or f"column {index}"


def _guess(
    names: Sequence[str], numeric: Sequence[bool], x: int | None, y: int | None, taken: list[int]
) -> tuple[int, int]:
    pairs = [pair for pair in _pairs(names) if x in (None, pair[0]) and y in (None, pair[1])]
    if x is None and y is None:
        pairs = [pair for pair in pairs if _NOT_POSITIONS.isdisjoint(words(names[pair[0]]))]
    exact = [pair for pair in pairs if _stem(names[pair[0]]) == ("x",)]
    placed = [pair for pair in pairs if {"position", "pos"} & set(words(names[pair[0]]))]
    if len(best := exact or placed or pairs) == 1:
        return best[0]
    free = [i for i, is_numeric in enumerate(numeric) if is_numeric and i not in taken]
    if not pairs and any(map(is_geographic, names)) and x is None and y is None:
        raise geographic_error("the table has latitude and longitude, but no x and y")
    if len(free) == 2 and not pairs and x in (None, free[0]) and y in (None, free[1]):
        spoken = {word for i in free for word in words(names[i])}
        if spoken.isdisjoint(_NOT_COORDINATES | _NOT_POSITIONS):
            return free[0], free[1]
    if len(free) < 2 and not pairs:
        cause = "the table has fewer than two columns of numbers"
    elif pairs:
        cause = "several pairs of columns could be x and y"
    else:
        cause = "no columns are named x and y" if any(names) else "the table has no header"
    raise PrsError(f"{cause}; choose with --x and --y. {_listed(names)}")


def geographic_error(cause: str) -> PrsError:
    """Return the refusal of degrees."""
    return PrsError(f"{cause}. Degrees are not metres: project them first, for example to UTM")


def _stem(name: str) -> tuple[str, ...]:
    return words(name)[:-1] if unit_of(name) else words(name)


def _pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return the columns whose names differ only by x and y, or by east and north."""
    places: dict[tuple[str, ...], list[int]] = {}
    for index, name in enumerate(names):
        places.setdefault(_stem(name), []).append(index)
    return [
        (first, second)
        for stem, own in places.items()
        for at, word in enumerate(stem)
        if word in _PARTNERS
        for second in places.get((*stem[:at], _PARTNERS[word], *stem[at + 1 :]), ())[:2]
        for first in own[:2]
    ]


def _matches(wanted: str, names: Sequence[str]) -> list[int]:
    return (
        [i for i, name in enumerate(names) if name == wanted]
        or [i for i, name in enumerate(names) if name and name.lower() == wanted.strip().lower()]
        or [
            i
            for i, name in enumerate(names)
            if words(wanted) in (words(name), _stem(name)) and name
        ]
    )


def _find(wanted: str, flag: str, names: Sequence[str]) -> int:
    found = _matches(wanted, names)
    if len(found) == 1:
        return found[0]
    if wanted.isdecimal() and len(wanted) < 10 and int(wanted) < len(names):
        return int(wanted)
    cause = "names several columns, so give an index" if found else "is not a column"
    raise PrsError(f"{flag} {quoted(wanted)} {cause}. {_listed(names)}")


def _listed(names: Sequence[str]) -> str:
    if not any(names):
        return f"The columns are 0 to {len(names) - 1}"
    shown = ", ".join(f"{index} {quoted(name)}" for index, name in enumerate(names[:60]))
    return f"The columns are {shown}" + f" and {len(names) - 60} more" * (len(names) > 60)
