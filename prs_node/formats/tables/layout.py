"""Finds a text table's separator, header and first row of data."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from prs_node.column_names import UNITS, words
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables.columns import names_position
from prs_node.formats.tables.headings import marker_names, with_upper_rows
from prs_node.formats.tables.numbers import is_number, unit_in
from prs_node.formats.tables.table import Choices

_COMMENTS = ("#", "%", "//", "```", "~~~")
_LINES = 400  # That are looked at, not counting empty ones and comments.
_WORD = re.compile(r'"[^"]*"|\S+')
_BRACKETED = re.compile(r"[(\[].*[)\]]")


class NoRowsError(PrsError):
    """A text without a row of numbers."""


class Layout(NamedTuple):
    """`separator` is None for runs of spaces. `names` and `units` have one entry a column."""

    separator: str | None
    names: list[str]
    units: list[str]
    numeric: list[bool]
    first: int
    """Index of the first line after the header."""
    rows: list[list[str]]
    """Some rows of data."""
    top: int
    """Lines above the header, or above the rows if there is none."""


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


def find_layout(lines: Sequence[str], choices: Choices) -> Layout:
    """Return the layout, or raise a `PrsError` if there are no rows of numbers."""
    sample = _sample(lines)
    separator = _separator(list(sample.values()))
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
    data = {index: row for index, row in data.items() if index > named}
    width = Counter(map(len, data.values())).most_common(1)[0][0]
    first = next(index for index, row in data.items() if len(row) == width)

    above = {
        index: header_cells(lines[index], separator, width)
        for index in range(first - 1, max(first - _LINES, -1), -1)
        if lines[index].strip(" \t,;|") and index not in data
    }
    header = next((i for i, row in above.items() if _is_header(row, width, choices)), None)
    markers = marker_names(lines[:first], width) if header is None else None
    if header is None and not markers:
        fitting = (i for i, row in above.items() if len(row) >= width and _is_text(row))
        header = next((i for i in fitting if not is_comment(lines[i])), None)
    rows = [row for index, row in data.items() if index > (-1 if header is None else header)]
    if header is None:
        names, first = markers or [""] * width, first if markers else min(data)
        if _counts_columns(rows):
            rows, first = rows[1:], first + 1
    else:
        names, first = _aligned(above[header], rows, width, separator), header + 1
        upper = [split(line, separator) for line in lines[max(header - 8, 0) : header]]
        names = with_upper_rows(names, upper) if separator else names
    width = max(width, len(names))
    units = [""] * width
    below = min((index for index in above if index >= first), default=None)
    if header is not None and below is not None and _is_caption(above[below]):
        units, first = (above[below] + units)[:width], below + 1
    for column in range(width):
        typed = Counter(unit_in(row[column]) for row in rows if column < len(row)).most_common(1)
        units[column] = (typed[0][0] if typed else "") or units[column]
    numeric = [
        2 * sum(column < len(row) and is_number(row[column]) for row in rows) >= len(rows)
        for column in range(width)
    ]
    names, top = (names + [""] * width)[:width], first if header is None else header
    return Layout(separator, names, units, numeric, first, rows, top)


def find_separator(lines: Sequence[str]) -> str | None:
    """Return the separator of a table that starts with these lines."""
    return _separator(list(_sample(lines).values()))


def _sample(lines: Sequence[str]) -> dict[int, str]:
    sample: dict[int, str] = {}
    for index, line in enumerate(lines):
        if line.strip(" \t,;|") and not is_comment(line):
            sample[index] = line
            if len(sample) == _LINES or index > 100 * _LINES:
                break
    return sample


def _separator(lines: Sequence[str]) -> str | None:
    """Commas come last, because they may be decimal marks or part of a text."""
    tail = lines[len(lines) // 2 :][-40:]
    scores: dict[str | None, tuple[int, float]] = {}
    for separator in ("\t", ";", "|", None, ","):
        rows = [split(line, separator) for line in tail]
        counts = [sum(map(is_number, row)) for row in rows]
        usable = sum(count >= 2 for count in counts)
        if separator in ("\t", ";", "|") and 2 * usable >= len(rows) and usable:
            return separator
        scores[separator] = min(2 * usable, len(rows)), sum(counts) / max(sum(map(len, rows)), 1)
    for separator in "\t;|":  # Cutting at commas would make numbers of the halves of its cells.
        if (
            tail
            and all(separator in line and "," in line for line in tail)
            and scores[","][1] < 0.5
        ):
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
    return len(own) == 1 + (own[:1] == ("in",) and len(own) > 1) and own[-1] in UNITS


def is_units(row: list[str]) -> bool:
    """Return whether the row gives the units of several columns."""
    return not any(map(is_number, row)) and sum(map(_is_unit, row)) >= 2


def _is_caption(row: list[str]) -> bool:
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
