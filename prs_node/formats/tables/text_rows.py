"""Parses the rows of delimited text: clean blocks by numpy, and the others line by line."""

from __future__ import annotations

import re
import statistics
from itertools import pairwise, takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prs_node.column_names import unit_of
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables import numbers
from prs_node.formats.tables.columns import label
from prs_node.formats.tables.table import TEXT_ROLES, ParsedRows
from prs_node.formats.tables.text_layout import TextLayout, is_comment, split

_BLOCK = 2048  # Lines. Enough that the cost of a call of numpy does not count.
_TAIL = 8  # The last lines may hold totals or be cut short, so numpy does not get them.
_MOST_BREAKS = 20  # In one quoted cell. A quote that stays open longer is a stray one.
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|median|min|max|std):?", re.I)


def read_rows(
    lines: list[str], offset: int, layout: TextLayout, decimal: str | None, roles: dict[str, int]
) -> ParsedRows:
    """Return the rows of a section whose lines follow the first `offset` of the file."""
    parser = _RowParser(lines, offset, layout, decimal, roles)
    tail = max(len(lines) - _TAIL, layout.first_row)
    starts = pairwise([*range(layout.first_row, tail, _BLOCK), tail])
    parts = [parser.clean_block(*block) or parser.line_by_line(*block) for block in starts]
    return ParsedRows.joined([*parts, parser.line_by_line(tail, len(lines))])


class _RowParser:
    """Parses the columns that have a role. `start` and `end` are indices into the lines."""

    def __init__(
        self,
        lines: list[str],
        offset: int,
        layout: TextLayout,
        decimal: str | None,
        roles: dict[str, int],
    ) -> None:
        self._lines, self._offset, self._layout = lines, offset, layout
        self._numbers = {role: i for role, i in roles.items() if role not in TEXT_ROLES}
        self._texts = {role: i for role, i in roles.items() if role in TEXT_ROLES}
        self._labels = {i: label(layout.names, i) for i in self._numbers.values()}
        cells = [row[i] for row in layout.rows for i in self._labels if i < len(row)]
        cells = cells or [cell for row in layout.rows for cell in row]
        self._decimal, self._sure = decimal or numbers.decimal_mark(cells), decimal is not None
        if self._decimal is None and layout.separator == ";" and "." not in "".join(cells):
            self._decimal = ","  # Semicolons are used where the comma is the decimal mark.

    def clean_block(self, start: int, end: int) -> ParsedRows | None:
        """Return the lines' rows if numpy takes each line as a whole row, or else None."""
        lines = self._lines[start:end]
        text = "\n".join(lines)
        commented = any(mark in text for mark in "#%`~") or ("/" in text and "//" in text)
        if commented or ('"' in text and text.count('"') % 2) or not lines[0].strip():
            return None
        pointed = lines
        if self._decimal == ",":  # A point then groups thousands, and numpy must refuse it.
            pointed = text.replace(".", "!").replace(",", ".").split("\n")
        try:
            columns = self._load(pointed, self._numbers, "f8")
            for role, cells in self._load(lines, self._texts, "O").items():
                columns[role] = np.array([cell.strip().strip('"') for cell in cells], object)
        except ValueError:
            return None
        whole = len(columns["x"]) == len(lines)
        return ParsedRows(columns, np.arange(start, end) + self._offset + 1) if whole else None

    def _load(self, lines: list[str], roles: dict[str, int], kind: str) -> dict[str, NDArray[Any]]:
        if not roles:
            return {}
        # With a field for every column, numpy itself refuses a row of another length.
        kinds = [kind if i in roles.values() else "U1" for i in range(len(self._layout.names))]
        rows = np.loadtxt(
            lines, ",".join(kinds), None, self._layout.separator, ndmin=1, quotechar='"'
        )
        return {role: rows[f"f{i}"] for role, i in roles.items()}

    def line_by_line(self, start: int, end: int) -> ParsedRows:
        """Return the lines' rows, and for each of the other lines why it is none."""
        rows, lines, skipped = [], [], dict[str, list[int]]()
        for index in range(start, end):
            line = self._whole_line(index) if '"' in self._lines[index] else self._lines[index]
            cells, number = split(line, self._layout.separator), self._offset + index + 1
            if not cells or is_comment(line):
                continue
            if "#" in line and len(cells) != len(self._layout.names):
                cells[1:] = takewhile(lambda cell: cell[:2] not in ("#", "# "), cells[1:])
            values = self._fault(cells, index) or self._values(cells, number)
            if isinstance(values, str):
                skipped.setdefault(values, []).append(number)
            else:
                texts = [cells[i] if i < len(cells) else "" for i in self._texts.values()]
                rows.append([*values, *texts])
                lines.append(number)
        columns = {
            role: np.array([row[at] for row in rows], object if role in TEXT_ROLES else np.float64)
            for at, role in enumerate(self._numbers | self._texts)
        }
        return ParsedRows(columns, np.array(lines, np.int64), skipped)

    def _whole_line(self, index: int) -> str:
        """Return a line joined with those that its quoted cell runs into, which become blank."""
        lines, separator = self._lines, self._layout.separator
        line, later = lines[index], range(index + 1, min(index + 1 + _MOST_BREAKS, len(lines)))
        if line.count('"') % 2 and separator and re.search(f'(^|[{separator}]) *"', line):
            end = next((i for i in later if lines[i].count('"') % 2), None)
            if end and re.search(f'" *($|[{separator}])', lines[end]):
                lines[index : end + 1] = [" ".join(lines[index : end + 1])] + [""] * (end - index)
        return lines[index]

    def _fault(self, cells: list[str], index: int) -> str:
        """Return why these cells are no row of the table, or ""."""
        layout, width = self._layout, len(self._layout.names)
        if len(cells) > width:
            return f"more than {width} cells"
        if layout.separator is None and len(cells) < width:
            return f"fewer than {width} cells"
        if index >= len(self._lines) - _TAIL and _SUMMARY.fullmatch(cells[0]):
            return "a summary row"
        open_ended = layout.open_ended and index == len(self._lines) - 1
        return "cut short" * (open_ended and len(cells) < statistics.mode(map(len, layout.rows)))

    def _values(self, cells: list[str], line: int) -> list[float] | str:
        """Return the row's numbers, or why one of them is missing."""
        values, layout = [], self._layout
        for i, name in self._labels.items():
            cell = cells[i].partition(" #")[0] if i < len(cells) else ""
            if not cell:
                return f"{name} is empty"
            try:
                value = numbers.to_number(cell, self._decimal, sure=self._sure)
            except numbers.AmbiguousNumberError:
                raise PrsError(
                    f"in line {line}, the mark in {quoted(cell)} may be a decimal one or may "
                    "group thousands; say which with --decimal , or --decimal ."
                ) from None
            if value is None:
                return f"{name} is not a number"
            typed = numbers.unit_in(cell)
            if typed and typed != unit_of(layout.names[i], layout.units[i]):
                return f"{name} has another unit"
            values.append(value)
        return values
