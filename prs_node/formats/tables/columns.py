"""Which columns hold x and y."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from prs_node import column_names as named
from prs_node.column_names import stem, words
from prs_node.errors import PrsError, printable, quoted
from prs_node.formats.tables.degrees import geographic_pairs
from prs_node.formats.tables.metadata import may_be_y_up, says_y_up
from prs_node.formats.tables.table import Choices, Section

AS_DEGREES = "to project them, pass --unit deg, with the longitude as --x and the latitude as --y"

_NOT_COORDINATES = {"t", "time", "timestamp", "stamp", "id", "index", "frame", "weight", *"xyz"}
_NESTED = re.compile(r"((?:.*\.)?(?:samples|particles|points))\.4\.\w")
_FLATTER = 5  # An axis that varies this many times less than another may be the height.


def names_position(names: Sequence[str], choices: Choices) -> bool:
    """Return whether this row could be the header that names the wanted columns."""
    if choices.x and not choices.x.isdecimal():
        return bool(_matches(choices.x, names))
    angles = sum(map(named.is_geographic, names)) >= 2 or named.is_polar(names)
    return angles or bool(named.pairs(names))


def choose_position(section: Section, choices: Choices, taken: Sequence[int]) -> dict[str, int]:
    """Return the columns for the roles x and y, which are not among `taken`."""
    names = section.names
    x, y = find(choices.x, "--x", names), find(choices.y, "--y", names)
    if x is None or y is None:
        z = find(choices.z, "--z", names)
        x, y = _guess(section, x, y, [*taken, *_unnamed_height(section, choices, z, taken)])
        if z is not None and choices.y is None:  # The user has said which axis is the height.
            third = named.third_axis(names, x)
            y = third if y == z and third is not None else y
        elif choices.y is None:
            y = _level_axis(section, x, y)
    if len({x, y, *taken}) < 2 + len(taken):
        raise PrsError("--x, --y and the other columns' flags must name different columns")
    return {"x": x, "y": y}


def find(wanted: str | None, flag: str, names: Sequence[str]) -> int | None:
    """Return the index of the column that a flag names, if it was given."""
    if wanted is None:
        return None
    found = _matches(wanted, names)
    if len(found) == 1:
        return found[0]
    if wanted.isdecimal() and len(wanted) < 10 and int(wanted) < len(names):
        return int(wanted)
    cause = "names several columns, so give an index" if found else "is not a column"
    raise PrsError(f"{flag} {quoted(wanted)} {cause}. {listed(names)}")


def label(names: Sequence[str], index: int) -> str:
    """Return a column's name for people."""
    return printable(names[index]) or f"column {index}"


def listed(names: Sequence[str]) -> str:
    """Return the sentence that lists the columns."""
    if not any(names):
        return f"The columns are 0 to {len(names) - 1}"
    shown = ", ".join(f"{index} {quoted(name)}" for index, name in enumerate(names[:60]))
    return f"The columns are {shown}" + f" and {len(names) - 60} more" * (len(names) > 60)


def geographic_error(cause: str, advice: str = "") -> PrsError:
    """Return the refusal of what may be degrees."""
    return PrsError(f"{cause}. Degrees are not metres: {AS_DEGREES}{advice}")


def polar_error(cause: str) -> PrsError:
    """Return the refusal of a range and a bearing."""
    return PrsError(
        f"{cause}. Polar coordinates are not x and y in metres: convert them first, "
        "with x = range cos(bearing) and y = range sin(bearing)"
    )


def _guess(section: Section, x: int | None, y: int | None, taken: Sequence[int]) -> tuple[int, int]:
    names, unasked = section.names, x is None and y is None
    pairs = named.position_pairs(names) if unasked else named.pairs(names)
    pairs = [pair for pair in pairs if x in (None, pair[0]) and y in (None, pair[1])]
    if unasked and (nested := next(filter(None, map(_NESTED.match, names)), None)):
        raise PrsError(
            f"each row holds a list, {quoted(nested[1])}; save one such list by itself, or choose "
            f"one value of each row with --x and --y. {listed(names)}"
        )
    if len(best := named.best_pairs(names, pairs)) == 1:
        return best[0]
    free = [i for i, is_numeric in enumerate(section.numeric) if is_numeric and i not in taken]
    if not pairs and unasked and any(map(named.is_geographic, names)):
        if len(places := [pair for pair in geographic_pairs(names) if {*pair} <= {*free}]) == 1:
            return places[0]
        raise PrsError(
            "the table has no x and y, and not just one latitude and longitude in numbers; choose "
            f"with --x for the longitude and --y for the latitude. {listed(names)}"
        )
    if not pairs and unasked and named.is_polar(names):
        raise polar_error("the table has a range and a bearing, but no x and y")
    if not pairs and unasked and sum(named.unit_of(name) == "px" for name in names) >= 2:
        raise PrsError(
            "the table is in pixels, not metres. Choose with --x and --y, and give the metres in "
            f"a pixel, as in --unit 0.05. {listed(names)}"
        )
    if len(free) == 2 and not pairs and x in (None, free[0]) and y in (None, free[1]):
        spoken = {word for i in free for word in words(names[i])}
        if spoken.isdisjoint(_NOT_COORDINATES) and all(
            named.may_be_position(names[i]) for i in free
        ):
            return free[0], free[1]
    if pairs:
        cause = "several pairs of columns could be x and y"
    elif unasked and (others := named.pairs(names)):
        first, second = (label(names, column) for column in others[0])
        cause = f"no columns are named x and y, and {first} and {second} are not a position"
    elif len(free) < 2:
        cause = "the table has fewer than two columns of numbers"
    elif section.length <= 4 < len(free) or (section.length == 2 and not any(names)):
        cause = (
            f"the table has {section.length} rows of {len(free)} numbers, but needs one row for "
            "each sample. If each column is a sample, pass --transpose"
        )
        raise PrsError(f"{cause}; or else choose with --x and --y. {listed(names)}")
    else:
        cause = "no columns are named x and y" if any(names) else "the table has no header"
    raise PrsError(f"{cause}; choose with --x and --y. {listed(names)}")


def _unnamed_height(
    section: Section, choices: Choices, z: int | None, taken: Sequence[int]
) -> list[int]:
    """Return the column of z if it was given, or if it is the last of three without names."""
    if z is not None:
        return [z]
    free = [i for i, is_numeric in enumerate(section.numeric) if is_numeric and i not in taken]
    three = choices.dimensions == 3 and len(free) == 3 and not any(section.names[i] for i in free)
    return free[2:] if three else []


def _level_axis(section: Section, x: int, y: int) -> int:
    """Return y, or z where the file's y is the height. Ask if the values contradict the format."""
    z = named.third_axis(section.names, x)
    if z is None or not section.numeric[z]:
        return y
    across, along_y, along_z = (_spread(section, column) for column in (x, y, z))
    first, second, third = (label(section.names, column) for column in (x, y, z))
    flags = f"--x {quoted(first)} --y {quoted(second)}, or --x {quoted(first)} --y {quoted(third)}"
    y_up, y_flat = says_y_up(section.metadata), _FLATTER * along_y < along_z
    if (_FLATTER * along_z < along_y) if y_up else (y_flat and may_be_y_up(section.metadata)):
        raise PrsError(f"it is unclear whether {second} or {third} is the height; give {flags}")
    if y_up:
        section.notes.append(f"{second} is the height here, so the plane is {first} and {third}.")
        return z
    if (y_flat and _FLATTER * along_y < across) or may_be_y_up(section.metadata):
        section.notes.append(
            f"{third} is taken as the height. If that is {second}, give "
            f"--x {quoted(first)} --y {quoted(third)}."
        )
    return y


def _spread(section: Section, column: int) -> float:
    values = section.previews[column]
    values = values[np.abs(values) < 1e100]
    return float(np.ptp(np.percentile(values, [25, 75]))) if len(values) >= 8 else np.nan


def _matches(wanted: str, names: Sequence[str]) -> list[int]:
    own = words(wanted)
    return (
        [i for i, name in enumerate(names) if name == wanted]
        or [i for i, name in enumerate(names) if name and name.lower() == wanted.strip().lower()]
        or [i for i, name in enumerate(names) if own in (words(name), stem(name)) and name]
        or [i for i, name in enumerate(names) if len(own) > 1 and stem(name)[-len(own) :] == own]
    )
