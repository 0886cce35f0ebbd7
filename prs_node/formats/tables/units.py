"""Brings positions to metres, and refuses what is no length."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from prs_node.arrays import Floats
from prs_node.column_names import METRES, UNITS, is_direction, is_geographic, unit_of, words
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables.columns import geographic_error, label, polar_error
from prs_node.formats.tables.remarks import stated_unit
from prs_node.formats.tables.table import Choices, Section, Texts

_IN_IMAGES = {"img", "image", "screen", "row"}


def metres_in(unit: str) -> float:
    """Return the metres in a unit's name, or in a number of them."""
    try:
        metres = METRES.get(UNITS.get(unit.lower(), "")) or float(unit)
    except ValueError:
        metres = math.nan
    if not 1e-30 < metres < 1e30:
        known = ", ".join(METRES)
        raise PrsError(f"--unit must be one of {known} or a number of metres, not {quoted(unit)}")
    return metres


def unit_column(section: Section, choices: Choices) -> list[int]:
    """Return the column that gives each row's unit, if there is one."""
    found = [
        index
        for index, name in enumerate(section.names)
        if words(name)[-1:] in (("unit",), ("units",))
        and set(words(name)[:-1]) <= {"length", "position", "pos", "xy"}
        and not section.numeric[index]
    ]
    return [] if choices.unit else found[:1]


def units_of(section: Section, columns: Sequence[int], choices: Choices, earlier: str) -> list[str]:
    """Return the units of x and y, or "". `earlier` is that of the section that this continues."""
    if choices.unit:
        return [choices.unit] * 2
    units = [unit_of(section.names[i], section.captions.get(i, "")) for i in columns]
    if not all(units):
        key = "" if section.counted_in == "line" else section.title  # Such as `samples_mm`.
        around = unit_of(key) or stated_unit(section.remarks) or earlier
        beside = next((unit for unit in units if unit in METRES), "")
        units = [unit or around or beside for unit in units]
    for column, unit in zip(columns, units, strict=True):
        name = label(section.names, column)
        if is_direction(name) and unit not in METRES:
            raise polar_error(f"{name} is an angle")
        if is_geographic(name) and not unit:
            advice = ". If it is a lateral or longitudinal length, give its unit with --unit"
            raise geographic_error(f"{name} may be a latitude or a longitude", advice)
        if not unit and not _IN_IMAGES.isdisjoint(words(section.names[column])):
            raise PrsError(f"{name} may be in pixels; give the metres in one with --unit")
        if not unit and words(name)[1:][-1:] == ("in",):
            section.notes.append("The unit is taken to be metres; for inches, give --unit in.")
        _check(unit, name)
    return units


def to_metres(points: Floats, names: Sequence[str], units: Sequence[str]) -> list[str]:
    """Convert (M, 2) points in place, and return what to say of it."""
    notes = []
    for column, (name, unit) in enumerate(zip(names, units, strict=True)):
        if unit and (metres := metres_in(unit)) != 1:
            with np.errstate(over="ignore"):
                points[:, column] *= metres
            source = unit if unit.isalpha() else f"units of {metres:g} m"
            notes.append(f"Converted {name} from {source} to metres.")
    return notes


def rows_to_metres(points: Floats, cells: Texts, name: str) -> list[str] | None:
    """Convert each row by the unit in its cell. None if the column holds no units."""
    units = {cell: UNITS.get(cell.strip("[]() ").lower(), "") for cell in dict.fromkeys(cells)}
    if not any(units.values()):
        return None
    for cell, unit in units.items():
        if not unit:
            raise PrsError(f"{quoted(cell)} in the column {name} is no known unit; give --unit")
        _check(unit, "the position")
    with np.errstate(over="ignore"):
        points *= np.array([METRES[units[cell]] for cell in cells])[:, None]
    others = sorted(set(units.values()) - {"m"})
    return [f"Converted from {', '.join(others)} to metres, by the column {name}."] * bool(others)


def doubt_degrees(points: Floats, *, named: bool) -> list[str]:
    """Refuse unnamed columns whose values look like a place on the globe; warn of named ones."""
    some = points[:: len(points) // 1000 + 1]
    some = some[(np.abs(some) < 1e100).all(axis=1)]
    if len(some) < 3:
        return []
    low, middle, high = np.percentile(some, [16, 50, 84], axis=0)
    near, far = np.sort(np.abs(middle))
    # Such values lie within the globe's range, and vary in their third decimal or later.
    if not (near <= 90 and 5 < far <= 180 and 0 < (high - low).max() / 2 < 1e-4 * far):
        return []
    doubt = "The values look like latitude and longitude. Degrees are not metres"
    if not named:
        raise PrsError(f"{doubt}: project them first, or pass --unit m if they are metres")
    return [f"{doubt}; they are read as metres."]


def _check(unit: str, name: str) -> None:
    if unit == "deg":
        raise geographic_error(f"{name} is an angle, such as latitude or longitude")
    if unit == "px":
        raise PrsError(
            f"{name} is in pixels, not metres. Give the metres in a pixel, as in --unit 0.05"
        )
    if unit == "nm":
        raise PrsError(f"{name} is in nm: give --unit nmi for nautical miles, or --unit 1e-9")
