"""Tables of text. numpy reads every regular block of lines, and Python the others."""

from __future__ import annotations

import math
import re
import statistics
import warnings
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables.columns import choose_columns, label, unit_of
from prs_node.formats.tables.layout import find_layout, is_comment, split
from prs_node.formats.tables.numbers import AmbiguousNumberError, decimal_mark, to_number
from prs_node.formats.tables.table import Choices, Table

NOT_FINITE = "not finite"
_BLOCK = 4096
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|median|min|max|std):?", re.I)


def read_delimited(text: str, choices: Choices) -> Table:
    """Return the table in a text whose lines end in a line feed."""
    lines = text.split("\n")
    cut_short = bool(lines[-1].strip())
    while lines and not lines[-1].strip():
        lines.pop()
    reader = _Reader(lines, choices, cut_short)
    layout, columns = reader.layout, reader.columns
    blocks, start = [np.empty((0, len(columns)))], layout.first
    while start < len(lines):
        # The last lines are read slowly, since they may hold totals or be cut short.
        end = min(start + _BLOCK, len(lines) - 8)
        block = reader.read_regular(lines[start:end]) if end > start else None
        if block is None:
            block, end = reader.read_each(start, end if end > start else len(lines))
        blocks.append(block)
        start = end
    table = Table(
        np.concatenate(blocks),
        [label(layout.names, column) for column in columns],
        [unit_of(layout.names[column], layout.units[column]) for column in columns],
        dict(reader.skipped),
        named=any(layout.names),
    )
    if choices.weight is None and any(
        name.lower() in ("weight", "weights") for name in layout.names
    ):
        table.notes.append("The weight column is not used; --weight takes it.")
    for index, line in enumerate(lines[: layout.first]):
        if not table.named and line.strip(" \t,;|") and not is_comment(line):
            table.skipped.setdefault("above the first row of numbers", []).append(index + 1)
    return table


class _Reader:
    def __init__(self, lines: list[str], choices: Choices, cut_short: bool) -> None:
        self.layout = layout = find_layout(lines, choices)
        self.columns = choose_columns(layout.names, layout.numeric, choices)
        self.skipped: dict[str, list[int]] = defaultdict(list)
        self._lines, self._cut_short = lines, cut_short
        self._sure = choices.decimal is not None
        cells = [row[i] for row in layout.rows for i in self.columns if i < len(row)]
        self._decimal = choices.decimal or decimal_mark(cells)
        if self._decimal is None and layout.separator == ";" and "." not in "".join(cells):
            self._decimal = ","  # Semicolons are used where the comma is the decimal mark.
        self._usual = statistics.mode(map(len, layout.rows))

    def read_regular(self, lines: list[str]) -> Floats | None:
        """Return the block's values, or None unless it is plain enough to trust numpy with."""
        separator, width = self.layout.separator, len(self.layout.names)
        text = "\n".join(lines)
        if any(mark in text for mark in ("#", "%", "//")) and any(map(is_comment, lines)):
            return None
        if self._decimal == ",":
            if "." in text or separator == ",":
                return None
            lines = text.replace(",", ".").split("\n")
        # With a field for every column, numpy itself refuses a row of another length.
        count = len(lines[0].split(separator))
        if len(split(lines[0], separator)) > width or (separator is None and count != width):
            return None
        if max(self.columns) >= count:
            return None
        fields = [(str(i), "f8" if i in self.columns else "U1") for i in range(count)]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                rows = np.loadtxt(lines, fields, None, separator, ndmin=1, quotechar='"')
        except ValueError:
            return None
        values = np.column_stack([rows[str(column)] for column in self.columns])
        overfull = any((rows[str(i)] != "").any() for i in range(width, count))
        swallowed = '"' in text and len(rows) != len(lines)
        return None if overfull or swallowed or not np.isfinite(values).all() else values

    def read_each(self, start: int, end: int) -> tuple[Floats, int]:
        """Return the values of these lines, and the index of the next line to read."""
        rows, index = [], start
        while index < end:
            number, line = index + 1, self._lines[index]
            line, index = self._with_quoted_breaks(line, index + 1)
            cells = split(line, self.layout.separator)
            if cells and not is_comment(line):
                values, reason = self._read_row(cells, number)
                if values:
                    rows.append(values)
                if reason:
                    self.skipped[reason].append(number)
        return np.array(rows, np.float64).reshape(-1, len(self.columns)), index

    def _with_quoted_breaks(self, line: str, after: int) -> tuple[str, int]:
        separator = self.layout.separator
        if line.count('"') % 2 and separator and re.search(f'(^|[{separator}]) *"', line):
            for end in range(after, min(after + 20, len(self._lines))):
                if self._lines[end].count('"') % 2:
                    joined = " ".join([line, *self._lines[after : end + 1]])
                    if re.search(f'" *($|[{separator}])', self._lines[end]):
                        return joined, end + 1
                    break
        return line, after

    def _read_row(self, cells: Sequence[str], number: int) -> tuple[list[float], str]:
        width = len(self.layout.names)
        remark = next((i for i, cell in enumerate(cells) if i and cell.startswith("# ")), None)
        if "#" in cells[1:] or remark:
            cells = cells[: remark or cells.index("#", 1)]
        if len(cells) > width:
            return [], f"more than {width} cells"
        if self.layout.separator is None and len(cells) < width:
            return [], f"fewer than {width} cells"
        if number > len(self._lines) - 8 and _SUMMARY.fullmatch(cells[0]):
            return [], "a summary row"
        if number == len(self._lines) and self._cut_short and len(cells) < self._usual:
            return [], "cut short"
        values = []
        for column in self.columns:
            cell = cells[column].partition(" #")[0] if column < len(cells) else ""
            try:
                value = to_number(cell, self._decimal, sure=self._sure)
            except AmbiguousNumberError:
                raise PrsError(
                    f"in line {number}, the mark in {quoted(cell)} may be a decimal one or may "
                    "group thousands; say which with --decimal , or --decimal ."
                ) from None
            if value is None:
                name = label(self.layout.names, column)
                return [], f"{name} is not a number" if cell else f"{name} is empty"
            values.append(value)
        return values, "" if all(map(math.isfinite, values[:2])) else NOT_FINITE
