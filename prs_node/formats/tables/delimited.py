"""Tables of text. numpy reads the plain lines, and Python the others."""

from __future__ import annotations

import re
import statistics
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress, pairwise
from typing import Any

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.column_names import pairs, unit_of
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables import sieve
from prs_node.formats.tables.columns import label
from prs_node.formats.tables.headings import block_kind, subjects
from prs_node.formats.tables.layout import Layout, NoRowsError, find_layout, is_comment, split
from prs_node.formats.tables.numbers import (
    AmbiguousNumberError,
    decimal_mark,
    is_all_numbers,
    is_number,
    to_number,
    unit_in,
)
from prs_node.formats.tables.positions import joined
from prs_node.formats.tables.sections import Span, spans, transposed
from prs_node.formats.tables.table import Choices, Rows, Section

_BLOCK = 8192
_FEW = 16  # Lines that are not worth a call of numpy.
_TAIL = 8  # The last lines are read slowly, since they may hold totals or be cut short.
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|median|min|max|std):?", re.I)


def text_sections(text: str, choices: Choices) -> list[Section]:
    """Return the tables in a text whose lines end in a line feed."""
    lines = text.split("\n")
    turned = transposed(lines, choices)
    if turned is not None:
        text, lines = "\n".join(turned), turned
    cut_short = bool(lines[-1].strip())
    while lines and not lines[-1].strip():
        lines.pop()
    sections, errors = [], []
    for span in spans(text, lines, choices):
        own = lines if span.end - span.start == len(lines) else lines[span.start : span.end]
        try:
            sections.append(_section(own, span, choices, cut_short and span.end == len(lines)))
        except NoRowsError as error:
            errors.append(error)
    if not sections:
        raise errors[0]
    sections[0].appended = False
    for before, section in pairwise(sections):
        if before.length <= _FEW and not pairs(before.names):  # Numbers within a preamble.
            section.remarks = before.remarks + section.remarks
    if turned is not None:
        sections[0].notes.append("Each column of the file is read as one row.")
    return sections


def _section(lines: list[str], span: Span, choices: Choices, cut_short: bool) -> Section:
    layout = find_layout(lines, choices)

    def take(numbers: Sequence[int], texts: Sequence[int]) -> Rows:
        reader = _Reader(lines, span.start, layout, numbers, texts, choices.decimal, cut_short)
        return reader.read()

    def preview(column: int) -> Floats:
        cells = [row[column] for row in layout.rows if column < len(row) and is_number(row[column])]
        mark = choices.decimal or decimal_mark(cells) or "."
        return np.array([to_number(cell, mark, sure=True) for cell in cells], np.float64)

    above = [line for line in lines[: layout.top][-200:] if line.strip(" \t,;|")]
    headings = subjects([split(line, layout.separator) for line in above[-8:]], len(layout.names))
    return Section(
        layout.names,
        layout.numeric,
        len(lines) - layout.first,
        take,
        preview,
        span.title,
        dict(enumerate(layout.units)),
        {i: f"{block_kind(above)} {each}" for i, each in enumerate(headings)},
        list(dict.fromkeys([*above, *span.comments.values()])),
        appended=True,
        counted_in="line",
        notes=[f"Joined {span.repeats + 1:,} runs that have the same header."] * bool(span.repeats),
    )


class _Reader:
    def __init__(
        self,
        lines: list[str],
        offset: int,
        layout: Layout,
        numbers: Sequence[int],
        texts: Sequence[int],
        decimal: str | None,
        cut_short: bool,
    ) -> None:
        self._lines, self._offset, self._layout, self._cut_short = lines, offset, layout, cut_short
        self._numbers, self._texts = list(numbers), list(texts)
        self._skipped: dict[str, list[int]] = defaultdict(list)
        self._sure = decimal is not None
        cells = [row[i] for row in layout.rows for i in numbers if i < len(row)]
        cells = cells or [cell for row in layout.rows for cell in row]
        self._decimal = decimal or decimal_mark(cells)
        if self._decimal is None and layout.separator == ";" and "." not in "".join(cells):
            self._decimal = ","  # Semicolons are used where the comma is the decimal mark.
        self._usual = statistics.mode(map(len, layout.rows))
        self._next = layout.first  # A cell in quotes may have taken the lines before this one.

    def read(self) -> Rows:
        lines, first = self._lines, self._layout.first
        for index, line in enumerate(lines[: self._layout.top]):
            cells = split(line, self._layout.separator)
            numeric = is_all_numbers(line) or (len(cells) > 1 and all(map(is_number, cells)))
            if any(self._layout.names) and numeric:
                self._skipped["above the header"].append(self._offset + index + 1)
            elif not any(self._layout.names) and any(cells) and not is_comment(line):
                self._skipped["above the first row of numbers"].append(self._offset + index + 1)
        parts, tail = [], max(len(lines) - _TAIL, first)
        for start in range(first, tail, _BLOCK):
            parts += self._read_block(max(start, self._next), min(start + _BLOCK, tail))
        last = self._read_each(range(tail, len(lines)))
        return joined([*parts, last._replace(skipped=self._skipped)])

    def _read_block(self, start: int, end: int) -> list[Rows]:
        lines, layout = self._lines[start:end], self._layout
        if (rows := self._read_regular(lines, start)) is not None:
            return [rows]
        sorted_out = None
        if len(lines) > _FEW and not self._decimal == layout.separator == ",":
            sorted_out = sieve.sort_lines(
                lines, layout.separator, len(layout.names), self._numbers, self._texts
            )
        if sorted_out is None:
            return [self._read_each(range(start, end))]
        for (column, fault), found in sorted_out.missing.items():
            reason = f"{label(layout.names, column)} is {fault}"
            self._skipped[reason] += (found + (self._offset + start + 1)).tolist()
        plain = sorted_out.plain
        lines = lines if plain.all() else list(compress(lines, plain.tolist()))
        parts = self._read_plain(lines, np.flatnonzero(plain) + start)
        return [*parts, self._read_each((sorted_out.odd + start).tolist())]

    def _read_regular(self, lines: list[str], start: int) -> Rows | None:
        """Return a block of nothing but whole rows, which needs no sorting; None for any other."""
        if self._texts or self._decimal == "," or len(lines) <= _FEW or not lines[0].strip():
            return None
        text = "".join(lines)
        if any(mark in text for mark in '"#%/`~'):
            return None
        # With a field for every column, numpy itself refuses a row of another length.
        width = len(self._layout.names)
        fields = [(str(i), "f8" if i in self._numbers else "U1") for i in range(width)]
        try:
            rows = np.loadtxt(lines, fields, None, self._layout.separator, ndmin=1)
        except ValueError:
            return None
        if len(rows) != len(lines):
            return None
        values = np.column_stack([rows[str(column)] for column in self._numbers])
        numbers = np.arange(len(lines)) + (self._offset + start + 1)
        return Rows(values, np.empty((len(lines), 0), object), numbers, {})

    def _read_plain(self, lines: list[str], indices: Ints) -> list[Rows]:
        """Give the lines to numpy, and halve them until the ones that it refuses are few."""
        if len(lines) <= _FEW:
            return [self._read_each(indices.tolist())]
        pointed = lines
        if self._decimal == ",":  # A point then groups thousands, and numpy must refuse it.
            pointed = "\n".join(lines).replace(".", "!").replace(",", ".").split("\n")
        load: Callable[..., Any] = partial(
            np.loadtxt, comments=None, delimiter=self._layout.separator, quotechar='"', ndmin=2
        )
        try:
            values = load(pointed, usecols=self._numbers)
            texts = np.empty((len(lines), 0), object)
            if self._texts:
                texts = load(lines, dtype=object, usecols=self._texts)
                texts = np.frompyfunc(_bare, 1, 1)(texts)
            if len(values) == len(lines):
                return [Rows(values, texts, indices + (self._offset + 1), {})]
        except ValueError:
            pass
        half = len(lines) // 2
        first = self._read_plain(lines[:half], indices[:half])
        return first + self._read_plain(lines[half:], indices[half:])

    def _read_each(self, indices: Sequence[int]) -> Rows:
        rows, texts, numbers = [], [], []
        for index in indices:
            if index < self._next:
                continue
            line, after = self._with_quoted_breaks(self._lines[index], index + 1)
            self._next = after if after > index + 1 else self._next
            cells = split(line, self._layout.separator)
            if cells and not is_comment(line):
                values, reason = self._read_row(cells, index + 1)
                if reason:
                    self._skipped[reason].append(self._offset + index + 1)
                    continue
                rows.append(values)
                texts.append([cells[i] if i < len(cells) else "" for i in self._texts])
                numbers.append(self._offset + index + 1)
        return Rows(
            np.array(rows, np.float64).reshape(len(rows), len(self._numbers)),
            np.array(texts, object).reshape(len(rows), len(self._texts)),
            np.array(numbers, np.int64),
            {},
        )

    def _with_quoted_breaks(self, line: str, after: int) -> tuple[str, int]:
        separator = self._layout.separator
        if line.count('"') % 2 and separator and re.search(f'(^|[{separator}]) *"', line):
            for end in range(after, min(after + 20, len(self._lines))):
                if self._lines[end].count('"') % 2:
                    joined = " ".join([line, *self._lines[after : end + 1]])
                    if re.search(f'" *($|[{separator}])', self._lines[end]):
                        return joined, end + 1
                    break
        return line, after

    def _read_row(self, cells: Sequence[str], number: int) -> tuple[list[float], str]:
        width = len(self._layout.names)
        remark = next((i for i, cell in enumerate(cells) if i and cell.startswith("# ")), None)
        if "#" in cells[1:] or remark:
            cells = cells[: remark or cells.index("#", 1)]
        if len(cells) > width:
            return [], f"more than {width} cells"
        if self._layout.separator is None and len(cells) < width:
            return [], f"fewer than {width} cells"
        if number > len(self._lines) - _TAIL and _SUMMARY.fullmatch(cells[0]):
            return [], "a summary row"
        if number == len(self._lines) and self._cut_short and len(cells) < self._usual:
            return [], "cut short"
        values = []
        for column in self._numbers:
            cell = cells[column].partition(" #")[0] if column < len(cells) else ""
            try:
                value = to_number(cell, self._decimal, sure=self._sure)
            except AmbiguousNumberError:
                raise PrsError(
                    f"in line {self._offset + number}, the mark in {quoted(cell)} may be a decimal "
                    "one or may group thousands; say which with --decimal , or --decimal ."
                ) from None
            if value is None:
                name = label(self._layout.names, column)
                return [], f"{name} is not a number" if cell else f"{name} is empty"
            typed, names = unit_in(cell), self._layout.names
            if typed and typed != unit_of(names[column], self._layout.units[column]):
                return [], f"{label(names, column)} has another unit"
            values.append(value)
        return values, ""


def _bare(cell: str) -> str:
    return cell.strip().strip('"')
