"""Finds the unit of the position, and converts it to metres or degrees. Refuses other units."""

from __future__ import annotations

import math
import re

import numpy as np

from prs_node.column_names import METRES, UNITS, is_direction, is_geographic, unit_of, words
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables.columns import geographic_error, label, polar_error
from prs_node.formats.tables.degrees import ANGLES, are_degrees, geographic_pairs
from prs_node.formats.tables.heights import FLIGHT_LEVEL, height_unit
from prs_node.formats.tables.metadata import stated_unit
from prs_node.formats.tables.plausibility import doubt_degrees
from prs_node.formats.tables.table import Choices, ParsedRows, Section

_UNIT_COLUMN = re.compile("((length|position|pos|xy) )*units?")
_IN_IMAGES = {"img", "image", "screen", "row"}


@np.errstate(over="ignore")
def read_in_metres(
    section: Section, roles: dict[str, int], choices: Choices, earlier: str
) -> tuple[ParsedRows, str]:
    """Return the section's rows in metres, and the unit of x, or "". Degrees stay degrees.

    The unit comes from the first of these that gives one: the flag, the column, the metadata, the
    `earlier` section that this one continues, and a column of units.
    """
    units = _units_of(section, [roles["x"], roles["y"]], choices, earlier)
    by_row = [
        i
        for i, name in enumerate(section.names)
        if _UNIT_COLUMN.fullmatch(" ".join(words(name))) and not (section.numeric[i] or all(units))
    ]
    rows = section.read(roles | {"unit": by_row[0]} if by_row else roles)
    cells = list(rows.columns.pop("unit", ()))
    angle = _angle_of(section, roles, rows, units)
    by_axis = {} if angle else dict(zip("xy", units, strict=True))
    if angle:
        _read_degrees(section, roles, rows, angle)
    height = height_unit(section, roles, choices, units[0]) if "z" in roles else ""
    by_axis |= {"z": units[0] if height is None else height}
    if not angle and any(map(_unit_in_cell, set(cells))):
        axes = "xyz" if height is None else "xy"
        section.notes += _convert_by_row(rows, axes, cells, label(section.names, by_row[0]))
        section.has_unit, by_axis = True, {"z": height or ""}
    elif not angle:
        section.has_unit = all(units)
    if not section.has_unit:
        section.notes += doubt_degrees(rows.columns["x"], rows.columns["y"], named=section.is_named)
    for axis, unit in by_axis.items():
        if unit and (metres := _metres_in(unit, axis)) != 1:
            rows.columns[axis] *= metres
            name = label(section.names, roles[axis])
            source = unit if unit.isalpha() else f"units of {metres:g} m"
            section.notes.append(f"Converted {name} from {source} to metres.")
    return rows, "" if angle else units[0]


def _angle_of(section: Section, roles: dict[str, int], rows: ParsedRows, units: list[str]) -> str:
    """Return the key of `ANGLES` if x and y are a longitude and a latitude, and otherwise ""."""
    if angle := _angle_named(units[0]):
        return angle
    names = [label(section.names, roles[axis]) for axis in "xy"]
    doubted = [n for n, unit in zip(names, units, strict=True) if is_geographic(n) and not unit]
    if doubted and not are_degrees(names, rows.columns["x"], rows.columns["y"]):
        advice = ". If it is a lateral or longitudinal length, give its unit, as in --unit m"
        raise geographic_error(f"{doubted[0]} may be a latitude or a longitude", advice)
    return "deg" if doubted else ""


def _angle_named(unit: str) -> str:
    """Return the key of `ANGLES` that a unit's name stands for, or ""."""
    name = unit.lower()
    if UNITS.get(name) == "deg":
        return "rad" if name.startswith("rad") else "deg"
    return name if name in ANGLES else ""


def _read_degrees(section: Section, roles: dict[str, int], rows: ParsedRows, angle: str) -> None:
    """Leave degrees of longitude in x and of latitude in y, whichever way they were chosen."""
    if geographic_pairs([section.names[roles[axis]] for axis in "xy"]) == [(1, 0)]:
        roles["x"], roles["y"] = roles["y"], roles["x"]
        rows.columns["x"], rows.columns["y"] = rows.columns["y"], rows.columns["x"]
    for axis in "xy":
        rows.columns[axis] = rows.columns[axis] * ANGLES[angle]
    section.has_unit = section.in_degrees = True


def _metres_in(unit: str, axis: str) -> float:
    """Return the metres in a unit's name, or in a number of them."""
    if axis == "z" and unit.lower() == FLIGHT_LEVEL:
        return 100 * METRES["ft"]
    try:
        metres = METRES.get(UNITS.get(unit.lower(), "")) or float(unit)
    except ValueError:
        metres = math.nan
    if not 1e-30 < metres < 1e30:
        flag, more = ("--z-unit", "FL") if axis == "z" else ("--unit", "deg, degE7, rad")
        known = f"{', '.join(METRES)}, {more} or a number of metres"
        raise PrsError(f"{flag} must be one of {known}, not {quoted(unit)}")
    return metres


def _units_of(section: Section, columns: list[int], choices: Choices, earlier: str) -> list[str]:
    """Return the units of x and y, or "" for none. Refuse pixels, and angles of no place."""
    if choices.unit:
        return [choices.unit] * 2
    units = [unit_of(section.names[i], section.unit_cells.get(i, "")) for i in columns]
    if geographic_pairs([section.names[i] for i in columns]) and set(units) <= {"deg", ""}:
        texts = (f"{section.names[i]} {section.unit_cells.get(i, '')}" for i in columns)
        spoken = {word for text in texts for word in words(text)}
        if any(units):
            return ["rad" if spoken & {"rad", "radians"} else "deg"] * 2
        if "latitude" in spoken:  # A unit that the file states elsewhere is the altitude's.
            return units
    if not all(units):
        key = "" if section.counted_in == "line" else section.title  # Such as `samples_mm`.
        around = unit_of(key) or stated_unit(section.metadata) or earlier
        beside = next((unit for unit in units if unit in METRES), "")
        units = [unit or around or beside for unit in units]
    for column, unit in zip(columns, units, strict=True):
        name = label(section.names, column)
        if is_direction(name) and unit not in METRES:
            raise polar_error(f"{name} is an angle")
        if not unit and not _IN_IMAGES.isdisjoint(words(section.names[column])):
            raise PrsError(f"{name} may be in pixels; give the metres in one with --unit")
        if not unit and words(name)[1:][-1:] == ("in",):
            section.notes.append("The unit is taken to be metres; for inches, give --unit in.")
        _check(unit, name)
    return units


def _convert_by_row(rows: ParsedRows, axes: str, cells: list[str], name: str) -> list[str]:
    """Convert each row by the unit in its cell, and return the note on it."""
    units = {cell: _unit_in_cell(cell) for cell in cells}
    for cell, unit in units.items():
        if not unit:
            raise PrsError(f"{quoted(cell)} in the column {name} is no known unit; give --unit")
        _check(unit, "the position")
    for axis in axes:
        rows.columns[axis] *= [METRES[units[cell]] for cell in cells]
    others = sorted(set(units.values()) - {"m"})
    return [f"Converted from {', '.join(others)} to metres, by the column {name}."] * bool(others)


def _unit_in_cell(cell: str) -> str:
    return UNITS.get(cell.strip("[]() ").lower(), "")


def _check(unit: str, name: str) -> None:
    if unit == "deg":
        raise geographic_error(f"{name} is an angle, such as latitude or longitude")
    if unit == "px":
        raise PrsError(
            f"{name} is in pixels, not metres. Give the metres in a pixel, as in --unit 0.05"
        )
    if unit == "nm":
        raise PrsError(f"{name} is in nm: give --unit nmi for nautical miles, or --unit 1e-9")
