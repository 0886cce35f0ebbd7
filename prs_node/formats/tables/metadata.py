"""What the titles, comments and attributes around a table say of its unit, axes and frame rate."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from prs_node.column_names import ALSO_WORDS, NOT_POSITIONS, UNITS, words
from prs_node.errors import PrsError, quoted

_WORD = re.compile(r"[^\W\d_]+")
_CELLS = re.compile(r" *[,;\t|] *| +")
_KEY = re.compile(r"(?:\b|_)(?:units?|einheit(?:en)?|unités?|unidad(?:es)?)\W*(?:(?:are|is|of) )?$")
_ONLY_A_KEY = re.compile(r"\W*(?:length.)?units?\W*[:=]\W*([^\W\d_]+)\W*")
_NO_LENGTHS = {"si", "metric", "s", "ms", "us", "ns", "sec", "seconds", "none"}
_POSITIONS = {"x", "y", "xy", "xyz", "position", "positions", "coordinates", "coords", "length"}
_QUALITIES = {"accuracy", "precision", "residual", "std", "sigma"}  # The table may hold these.
_OTHER_THINGS = (NOT_POSITIONS - _QUALITIES) | {
    *("z", "height", "altitude", "alt", "elevation", "depth", "speed", "resolution", "size"),
    *("focal", "radius", "diameter", "width", "baseline"),
    *("angle", "angles", "heading", "yaw", "date", "yyyy", "hh"),
}
_MOTIVE = re.compile(r"format version\W.*\btake name\b", re.I)
_QUALISYS = {"NO_OF_CAMERAS", "DATA_INCLUDED"}  # Its exports are in millimetres, unsaid.
_MAP_AXES = re.compile(r"\bx\W+(?:\w+ )?(?:right|left|east)\b", re.I)  # "x right, y up"
_Y_UP = re.compile(
    r"\by(?:.axis)?(?: is| points)?(?: the)?[- _](?:up|height|vertical)\b|\bup(?:.?axis)?\W+y\b",
    re.I,
)
_RATE = r"(?<![\d./])(\d+(?:[.,]\d+)?)(?![\d/]|[.,]\d| ?k)"
_FRAME_RATES = [
    re.compile(pattern, re.I | re.M)
    for pattern in (
        rf"(?:frame.?rate|\bfps|frames.per.second|sampl(?:e|ing).?(?:rate|frequency)"
        rf"|^\W*(?:rate|frequency))(?:\W*(?:hz|fps))?[^\w\n-]*(?:(?:is|of) )?{_RATE}",
        rf"{_RATE} ?(?:fps|frames(?: per second|/s))\b(?! *[:=])",
        rf"^(?:trajectories|objects|model outputs)\W*\n{_RATE}\W*$",  # Vicon's blocks.
    )
]


def json_metadata(value: Any, depth: int = 0) -> list[str]:
    """Return the members of a JSON object that may give a unit or a frame rate, as lines."""
    lines = []
    for key, inner in islice(value.items(), 100) if isinstance(value, dict) else ():
        spoken = set(words(key))
        if isinstance(inner, str) and spoken & {"comment", "description", "title"}:
            lines.append(inner)
        elif isinstance(inner, int | float) and stated_frame_rate([f"{key}: {inner}"]):
            lines.append(f"{key}: {inner}")
        elif spoken & {"unit", "units"} and isinstance(inner, dict):
            lines += [f"{name} {key}: {u}" for name, u in inner.items() if isinstance(u, str)]
        elif spoken & {"unit", "units"}:
            units = inner[:10] if isinstance(inner, list) else [inner]
            lines += [f"{key}: {unit}" for unit in units if isinstance(unit, str)]
        elif depth < 2 and spoken & {"meta", "metadata", "header", "info", "attrs"}:
            lines += json_metadata(inner, depth + 1)
    return lines


def stated_frame_rate(metadata: Sequence[str]) -> float | None:
    """Return the frames a second that the metadata gives, if any. Refuse several."""
    text = "\n".join(line[:2000] for line in metadata)
    found = {float(rate.replace(",", ".")) for each in _FRAME_RATES for rate in each.findall(text)}
    rates = sorted(rate for rate in found if 0 < rate < math.inf)
    if len(rates) > 1:
        raise PrsError(
            f"the text around the table names several frame rates ({rates[0]:g}, {rates[1]:g}); "
            "give the seconds in one frame with --time-scale"
        )
    return rates[0] if rates else None


def stated_unit(metadata: Sequence[str]) -> str:
    """Return the unit that the metadata gives for positions, if any. Refuse if in doubt."""
    sure: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    folded = [unicodedata.normalize("NFKC", line[:2000]).lower() for line in metadata]
    for line, own, below in zip(metadata, folded, [*folded[1:], ""], strict=False):
        for unit, certain in _mentions(own, below):
            (sure if certain else doubtful).setdefault(unit, line)
    if len(sure) > 1:
        raise PrsError(
            f"the text around the table names several units ({', '.join(sure)}); "
            "give that of x and y with --unit"
        )
    if not sure and _QUALISYS.issubset(line[:13].upper() for line in metadata):
        return "mm"
    if not sure and doubtful:
        line = quoted(next(iter(doubtful.values())))
        raise PrsError(f"{line} may name the unit of x and y; give it with --unit")
    return next(iter(sure), "")


def says_y_up(metadata: Sequence[str]) -> bool:
    """Return whether the height is y and the ground is x and z, as in OptiTrack's Motive."""
    if any(_MAP_AXES.search(line[:400]) and "z" not in words(line) for line in metadata):
        return False
    return any(_MOTIVE.search(line[:400]) or _Y_UP.search(line[:400]) for line in metadata)


def may_be_y_up(metadata: Sequence[str]) -> bool:
    """Return whether this is a TRC file, which some programs write with y up and some with z."""
    return any(line.lower().startswith("pathfiletype") for line in metadata)


def _mentions(line: str, below: str) -> Iterator[tuple[str, bool]]:
    """Yield each unit that the line may give for positions, and whether it surely does."""
    keys, values = _CELLS.split(line.strip()), _CELLS.split(below.strip())
    for key, value in zip(keys, values, strict=False):
        if key in ("unit", "units") and value in UNITS and len(keys) == len(values):
            yield UNITS[value], True
    if (only := _ONLY_A_KEY.fullmatch(line)) and only[1] not in {*UNITS, *_NO_LENGTHS}:
        yield only[1], False
    spoken = set(words(line))
    elsewhere = bool(spoken & _OTHER_THINGS) and not spoken & _POSITIONS
    unsure = bool(spoken & _QUALITIES) and not spoken & _POSITIONS
    if re.search(r"(px|pixel)s? *=|(per |/)(px|pixel)", line):
        yield "px", False
    for found in _WORD.finditer(line):
        word, before, after = found[0], line[: found.start()][-60:], line[found.end() :][:20]
        if word not in UNITS or re.match(r"\s*(/|per |\^|s-1)|\d", after):
            continue
        if UNITS[word] == "deg" and not _ONLY_A_KEY.fullmatch(line):
            continue
        if key_found := _KEY.search(before):
            about = words(re.split(r"[,;\t]", before[: key_found.start()])[-1])
            if _OTHER_THINGS.isdisjoint(about[-1:]) and not (word == "in" and _WORD.search(after)):
                yield UNITS[word], True
        elif (
            elsewhere or re.search(r"\d[ -]?$", before) or re.match(r"[)\]]?\s*[:=]\s*-?\d", after)
        ):
            continue  # The unit of another quantity, or of one value.
        elif (re.search(r"[(\[]$", before) and after[:1] in (")", "]")) or (
            word != "in" and (re.search(r"\b(in|en) +$", before) or spoken <= {word, *_POSITIONS})
        ):
            yield UNITS[word], not unsure or UNITS[word] == "m"
        elif word not in ALSO_WORDS - {"feet"} and not re.search(r"[:/.-]$", before):
            yield UNITS[word], not spoken.isdisjoint({*_POSITIONS, "values", "all"})
