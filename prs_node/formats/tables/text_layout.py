"""Finds a text table's separator, header and first row of data."""

from __future__ import annotations

import csv
import re
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from prs_node.column_names import UNITS, words
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables.columns import names_position
from prs_node.formats.tables.numbers import is_number, unit_in
from prs_node.formats.tables.table import Choices

_COMMENTS = ("#", "%", "//", "```", "~~~")
_LINES = 400  # That are looked at, not counting empty ones and comments.
_WORD = re.compile(r'"[^"]*"|\S+')
UPPER_ROWS = 8  # The most that a header of several rows has above its last.
NOT_NAMES = {"type", "id", "parent"}  # Motive's other rows above each column.
_BRACKETED = re.compile(r"[(\[].*[)\]]")


class NoRowsError(PrsError):
    """A text without a row of numbers."""


class TextLayout(NamedTuple):
    """`separator` is None for runs of spaces. `names` and `units` have one entry a column."""

    separator: str | None
    names: list[str]
    units: list[str]
    first_row: int
    """Index of the first line after the header."""
    rows: list[list[str]]
    """Some rows of data."""
    top: int
    """Lines above the header, or above the rows if there is none."""
    open_ended: bool
    """Whether the last line lacks its line feed, so that it may be cut short."""


def split(line: str, separator: str | None) -> list[str]:
    """Return a line's cells, without padding, quotes or the empty ones at its end."""
    if separator is None:
        return [word.strip('"') for word in _WORD.findall(line)]
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_comment(line: str) -> bool:
    """Return whether the line is a comment. A spreadsheet's #N/A is a cell."""
    text = line.lstrip()
    return text.startswith(_COMMENTS) and not re.match(r"#(N/A|[A-Z/0]+[!?])", text)


def find_layout(lines: Sequence[str], choices: Choices, *, open_ended: bool) -> TextLayout:
    """Return the layout, or raise a `PrsError` if there are no rows of numbers."""
    separator = find_separator(lines)
    data = _rows_of_numbers(lines, separator, choices)
    width = statistics.mode(map(len, data.values()))
    first = next(index for index, row in data.items() if len(row) == width)
    above = {  # The lines that may be the header, from the bottom up.
        index: header_cells(lines[index], separator, width)
        for index in range(first - 1, max(first - _LINES, -1), -1)
        if lines[index].strip(" \t,;|") and index not in data
    }
    header = next((i for i, row in above.items() if _is_header(row, width, choices)), None)
    markers = _marker_names(lines[:first], width)
    if header is None and not markers:  # Any row of words will do, if it is wide enough.
        fitting = (i for i, row in above.items() if len(row) >= width and _is_text(row))
        header = next((i for i in fitting if not is_comment(lines[i])), None)

    if header is None:
        names, rows = markers or [""] * width, list(data.values())
        numbered = _counts_columns(rows)
        rows, first = rows[numbered:], (first if markers else min(data)) + numbered
        return TextLayout(separator, names, _units(rows, [], width), first, rows, first, open_ended)

    rows = [row for index, row in data.items() if index > header]
    names = _aligned(above[header], rows, width, separator)
    if separator:
        upper = [split(line, separator) for line in lines[max(header - UPPER_ROWS, 0) : header]]
        names = _with_upper_rows(names, upper)
    below = min((index for index in above if index > header), default=None)
    unit_row = above[below] if below and _is_unit_row(above[below]) else None
    first = (below if below and unit_row is not None else header) + 1
    units = _units(rows, unit_row or [], len(names))
    return TextLayout(separator, names, units, first, rows, header, open_ended)


def _units(rows: list[list[str]], unit_row: list[str], width: int) -> list[str]:
    """Return each column's unit: the one typed after most of its numbers, or that in the row."""
    typed = ([unit_in(row[i]) for row in rows if i < len(row)] or [""] for i in range(width))
    stated = unit_row + [""] * width
    return [statistics.mode(own) or cell for own, cell in zip(typed, stated, strict=False)]


def _rows_of_numbers(
    lines: Sequence[str], separator: str | None, choices: Choices
) -> dict[int, list[str]]:
    """Return the cells of the first rows of data, by the index of their line."""
    sample = _sample(lines)
    cells = {index: split(line, separator) for index, line in sample.items()}
    data = {index: row for index, row in cells.items() if sum(map(is_number, row)) >= 2}
    if not data and any(names_position(row, choices) for row in list(cells.values())[:20]):
        # A sparse table, whose positions may come later.
        data = {index: row for index, row in cells.items() if any(map(is_number, row))}
    if not data:
        start = f"; it starts {quoted(next(iter(sample.values())))}" if sample else ""
        raise NoRowsError(f"no samples: the table has no row with two numbers{start}")
    texts = (i for i, row in cells.items() if i < max(data) and _is_text(row))
    named = next((i for i in texts if _is_header(cells[i], 0, choices)), -1)
    # Metadata above a header may have numbers too.
    return {index: row for index, row in data.items() if index > named}


def _sample(lines: Sequence[str]) -> dict[int, str]:
    sample: dict[int, str] = {}
    for index, line in enumerate(lines):
        if line.strip(" \t,;|") and not is_comment(line):
            sample[index] = line
            if len(sample) == _LINES or index > 100 * _LINES:
                break
    return sample


def find_separator(lines: Sequence[str]) -> str | None:
    """Return the separator that gives the most numbers. Commas may be decimal, so come last."""
    sample = list(_sample(lines).values())
    tail = sample[len(sample) // 2 :][-40:]
    scores: dict[str | None, tuple[int, float]] = {}
    for separator in ("\t", ";", "|", None, ","):
        rows = [split(line, separator) for line in tail]
        counts = [sum(map(is_number, row)) for row in rows]
        usable = sum(count >= 2 for count in counts)
        if separator in ("\t", ";", "|") and 2 * usable >= len(rows) and usable:
            return separator
        scores[separator] = min(2 * usable, len(rows)), sum(counts) / max(sum(map(len, rows)), 1)
    commas_fail = tail and all("," in line for line in tail) and scores[","][1] < 0.5
    for separator in "\t;|":  # Cutting at commas would make numbers of the halves of its cells.
        if commas_fail and all(separator in line for line in tail):
            return separator
    return max(scores, key=scores.__getitem__)


def header_cells(line: str, separator: str | None, width: int) -> list[str]:
    """Return the names in a line that may be the header of rows of `width` cells."""
    text = re.sub(r"^\s*(#+|%+|//) *", "", line)
    names = split(text, separator)
    if separator is not None and len(names) == 1 and is_comment(line):
        return header_cells(text, None, width)  # numpy.savetxt(delimiter=",", header="x y")
    if separator is None and len(names) < width:
        return max((split(text, other) for other in (None, ",", ";")), key=len)
    if separator is None and len(names) > width:  # `x [m]  y [m]`
        joined: list[str] = []
        for name in names:
            if joined and _BRACKETED.fullmatch(name):
                joined[-1] += " " + name
            else:
                joined.append(name)
        return joined
    return names


def _is_header(row: list[str], width: int, choices: Choices) -> bool:
    return len(row) >= 2 and names_position(row, choices) and (_is_text(row) or len(row) == width)


def _is_text(row: list[str]) -> bool:
    return not any(map(is_number, row)) and not is_units(row)


def _is_unit(cell: str) -> bool:
    own = words(cell)
    return bool(own) and own[-1] in UNITS and own[:-1] in ((), ("in",))


def is_units(row: list[str]) -> bool:
    """Return whether the row gives the units of several columns."""
    return not any(map(is_number, row)) and sum(map(_is_unit, row)) >= 2


def _is_unit_row(row: list[str]) -> bool:
    """Return whether a row under the header holds units, known or not, and no failed readings."""
    bracketed = all(_BRACKETED.fullmatch(cell) for cell in row if cell)
    return not any(map(is_number, row)) and (bracketed or any(map(_is_unit, row)))


def _counts_columns(rows: list[list[str]]) -> bool:
    """Return whether the first row is pandas' default header, above rows that are not whole."""
    cells = [cell for cell in rows[0] if cell]
    later = [cell for row in rows[1:] for cell in row[-len(cells) :]]
    counting = cells == [str(number) for number in range(len(cells))]
    return counting and bool(later) and not any(cell.lstrip("-").isdecimal() for cell in later)


def _aligned(
    names: list[str], rows: list[list[str]], width: int, separator: str | None
) -> list[str]:
    """Return the names over their columns, or refuse if it is unclear which those are."""
    if len(names) == width or (separator is not None and len(names) > width):
        return names
    labels = [row[0] for row in rows[:20]]
    counted = any(labels == [str(start + i) for i in range(len(labels))] for start in (0, 1))
    if len(names) == width - 1 and (counted or not any(map(is_number, labels))):
        return ["", *names]  # R and pandas leave the column of row names without a name.
    if separator == "," and all(cell.lstrip("-").isdecimal() for row in rows for cell in row):
        raise PrsError(
            f"the header has {len(names)} names, but the rows have {width} cells: commas seem to "
            "be both the separator and the decimal mark. Save the table with semicolons"
        )
    return [""] * width


def _with_upper_rows(names: list[str], above: Sequence[list[str]]) -> list[str]:
    """Return the names led by their groups', where they repeat or leave the first columns out."""
    given = [name.lower() for name in names if name]
    if len(set(given)) == len(given) and any(names[:2]):
        return names
    for row in reversed(above):
        if not NOT_NAMES.isdisjoint(cell.lower() for cell in row[:2]):
            continue
        if not 2 <= len(row) <= len(names) or any(map(is_number, row)):
            break
        group, longer = "", []
        for index, name in enumerate(names):
            cell = row[index] if index < len(row) else ""
            group = cell or group
            if re.search(r"(?:^|\W)(frame|time)\b", name, re.I):
                longer.append(name)
                group = ""
            else:
                longer.append(f"{group} {name}".strip() if name else cell)
        names = longer
    return names


def _marker_names(above: Sequence[str], width: int) -> list[str] | None:
    """Return the columns of a Qualisys export that lists its markers, but has no header."""
    for line in above:
        key, *markers = re.split(r" *[\t,;] *", line.strip(" \t,;"))
        names = [f"{marker} {axis}" for marker in markers for axis in "XYZ"]
        if key.upper() == "MARKER_NAMES" and width - len(names) in (0, 2):
            return ["Frame", "Time"][: width - len(names)] + names
    return None
