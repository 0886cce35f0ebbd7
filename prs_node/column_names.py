"""What a column's name says: which axis it is, and in which unit. For files and frames alike."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

METRES = {
    **{"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "um": 1e-6, "km": 1000.0},
    **{"ft": 0.3048, "in": 0.0254, "yd": 0.9144, "mi": 1609.344, "nmi": 1852.0},
}
UNITS = {
    **{unit: unit for unit in METRES},
    **{
        f"{prefix}met{end}": unit
        for prefix, unit in zip(
            ("", "deci", "centi", "milli", "micro", "kilo"), METRES, strict=False
        )
        for end in ("er", "re", "ers", "res", "ern")
    },
    **{"\u00b5m": "um", "\u03bcm": "um", "micron": "um", "microns": "um", "zentimeter": "cm"},
    **{"feet": "ft", "foot": "ft", "inch": "in", "inches": "in", "yards": "yd", "miles": "mi"},
    **dict.fromkeys(("deg", "degree", "degrees", "°", "rad", "radians"), "deg"),
    **dict.fromkeys(("px", "pix", "pixel", "pixels"), "px"),
    "nm": "nm",  # Nanometres or nautical miles.
}
"""By spelling, a key of `METRES`, or what is not one: "deg" for any angle, "px" and "nm"."""

ALSO_WORDS = {"m", "in", "mi", "dm", "um", "nm", "yd", "foot", "feet", "meter", "rad", "degree"}
"""Units that are also words or initials, and count only where a unit is expected."""

NOT_POSITIONS = {
    *("orientation", "quaternion", "quat", "rotation", "q", "angular", "linear", "twist", "v"),
    *("vel", "velocity", "acc", "accel", "acceleration", "cov", "var", "std", "sigma", "gyro"),
    *("velocities", "covariance", "force", "moment"),
}
"""Words for other quantities that have an x and a y, in names, titles and comments."""

_NOT_IN_POSITION_NAMES = NOT_POSITIONS | {
    *("speed", "speeds", "spd", "rate", "jerk", "accelerations", "wind"),
    *("mps", "kph", "kmh", "mph", "knots", "kts", "size", "extent", "variance", "stddev"),
}
_PER_TIME = re.compile(  # Such as `x [m/s]` and `x_dot`.
    r"(?<![a-z])(?:(?:[mck]?m|ft)(?: ?/ ?|[_ ]per[_ ]|_)(?:s|sec|second|h|min)|[xy][_ ]?d?dot)"
    r"(?![a-z])",
    re.I,
)
_LEADING_AXIS = re.compile(r"(?<![A-Za-z])([xyXY])(?=[A-Z][a-z]|cent(?:er|re|roid))")

_PARTNERS = {"x": "y", "east": "north", "easting": "northing", "px": "py", "xpos": "ypos"}
_WEAKER_PARTNERS = {
    **{f"{p}x": f"{p}y" for p in ("t", "d", "e", "pos", "position", "err", "error", "coord")},
    **{f"x{p}": f"y{p}" for p in ("s", "position", "err", "error", "coord", "est")},
    **{"longitudinal": "lateral", "along": "across", "alongtrack": "crosstrack"},
    **{"downrange": "crossrange", "long": "lat", "lon": "lat"},
}
_VECTORS = {"position", "pos", "xy", "xyz", "point", "translation", "location"}
LATITUDES, LONGITUDES = {"lat", "latitude"}, {"lon", "lng", "long", "longitude"}
_GLOBE = LATITUDES | LONGITUDES
_DIRECTIONS = {"bearing", "azimuth", "az", "theta", "phi", "angle", "heading", "yaw", "θ", "φ"}
_RANGES = {"range", "r", "rho", "radius", "distance", "dist"}
_JOINED = re.compile(
    r"\b((?:pos|position|err|error|[tpde])?[xyz](?:pos|err)?|(?:east|north)(?:ing)?"
    r"|(?:[xy][a-z]{2,}|[a-z]{3,}[xy])(?=[mck]m\b))"
    r"(m|[mcku\u00b5]m|ft|px|pix|deg|inch|feet|pixels?|(?:milli|centi)?met(?:er|re)s?)\b"
)


@lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    """Return a name's words in lower case: `posX [mm]` and `posXmm` give pos, x, mm."""
    camel = r"(?<=[a-z]{2})(?=[XYZ](?:mm|cm|km|m|ft|px)?(?![a-z])|I[dD]\b|[MNU]s\b)"
    spaced = " ".join(re.findall(r"[^\W\d_]+|\d+|°", re.sub(camel, " ", name[:400]).lower()))
    return tuple(_JOINED.sub(r"\1 \2", spaced).split())


def unit_of(name: str, below: str = "") -> str:
    """Return the unit in the cell below a name, or else in the name. See `UNITS`."""
    for word in words(below)[:2]:
        if word in UNITS and (word != "in" or len(words(below)) == 1):
            return UNITS[word]
    at = _unit_at(name)
    return "" if at is None else UNITS[words(name)[at]]


@lru_cache(4096)
def stem(name: str) -> tuple[str, ...]:
    """Return a name's words without its unit."""
    own, at = words(name), _unit_at(name)
    if at is None:
        return own
    return own[: at - (at > 1 and own[at - 1] == "in")] + own[at + 1 :]


def is_geographic(name: str) -> bool:
    """Return whether the name may be that of a latitude or a longitude."""
    return not _GLOBE.isdisjoint(words(name)) and unit_of(name) not in METRES


def may_be_position(name: str) -> bool:
    """Return False for the name of a speed, a rotation, a size or the like, or with a unit m/s."""
    spoken = words(_axis_apart(name))
    return _NOT_IN_POSITION_NAMES.isdisjoint(spoken) and not _PER_TIME.search(name)


def is_direction(name: str) -> bool:
    """Return whether the name is that of an angle, such as a bearing."""
    own = set(words(name))
    return bool(own & _DIRECTIONS) and own.isdisjoint({*_PARTNERS, *_PARTNERS.values(), "z"})


def is_polar(names: Sequence[str]) -> bool:
    """Return whether there is a range and a direction among the names."""
    return any(map(is_direction, names)) and any(_RANGES & set(words(name)) for name in names)


def pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return the columns whose names differ only by x and y, east and north, or the like."""
    plain = _paired(names, _PARTNERS)
    if any(may_be_position(names[x]) for x, _ in plain):
        return plain
    weaker = [
        (x, y)
        for x, y in _paired(names, _WEAKER_PARTNERS) + _paired(names, {"along": "cross"})
        if not is_geographic(names[x]) or {"err", "error"} & set(words(names[x]))
    ]
    listed = [
        (x, y)
        for x, y in _paired(names, {"0": "1"})
        if stem(names[x])[-1] == "0" and _VECTORS & set(stem(names[x])[-2:])
    ]
    joined = _paired(list(map(_axis_apart, names)), {"x": "y"})
    return list(dict.fromkeys(plain + weaker + listed + joined))


def best_pairs(names: Sequence[str], among: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return the pairs called plain x and y, or else those named as a position, or else all."""
    exact = [pair for pair in among if stem(names[pair[0]]) == ("x",)]
    placed = [pair for pair in among if {"position", "pos"} & set(words(names[pair[0]]))]
    measured = [pair for pair in exact if not {unit_of(names[i]) for i in pair} & {"px", "deg"}]
    return measured or placed or exact or list(among)


def position_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return the `pairs` that are not velocities, rotations or the like."""
    return [pair for pair in pairs(names) if may_be_position(names[pair[0]])]


def third_axis(names: Sequence[str], x: int) -> int | None:
    """Return the column that is named like `x`, but with z."""
    found = _paired(names, {"x": "z", "tx": "tz", "px": "pz"})
    return min((z for first, z in found if first == x and z > x), default=None)


def _axis_apart(name: str) -> str:
    """Return `xCenter` as `x Center`."""
    return _LEADING_AXIS.sub(r"\1 ", name)


def _unit_at(name: str) -> int | None:
    own = words(name)
    bracketed = {word for text in re.findall(r"[(\[]([^)\]]*)", name[:400]) for word in words(text)}
    for at in reversed(range(len(own) if len(own) > 1 else 0)):
        word = own[at]
        expected = word in bracketed or (at == len(own) - 1 and word not in ("in", "foot"))
        if word == "px" and {"x", "y", "z", "u", "v"}.isdisjoint(own) and word not in bracketed:
            continue  # The x of a position, as in `robot.px`.
        if word in UNITS and (expected or word not in ALSO_WORDS):
            return at
    return None


def _paired(names: Sequence[str], partners: dict[str, str]) -> list[tuple[int, int]]:
    places: dict[tuple[str, ...], list[int]] = {}
    for index, name in enumerate(names):
        places.setdefault(stem(name), []).append(index)
    return [
        (first, second)
        for own, firsts in places.items()
        for at, word in enumerate(own)
        if word in partners
        for second in places.get((*own[:at], partners[word], *own[at + 1 :]), ())[:2]
        for first in firsts[:2]
    ]
