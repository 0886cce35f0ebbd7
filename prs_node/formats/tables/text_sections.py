"""Finds the sections in delimited text: it cuts at each new header, as in appended runs."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, pairwise, product, zip_longest

import numpy as np

from prs_node.column_names import UNITS, pairs, stem, words
from prs_node.errors import PrsError
from prs_node.formats.tables.columns import names_position
from prs_node.formats.tables.numbers import decimal_mark, is_all_numbers, is_number, to_number
from prs_node.formats.tables.table import Choices, Section
from prs_node.formats.tables.text_layout import (
    NOT_NAMES,
    UPPER_ROWS,
    NoRowsError,
    find_layout,
    find_separator,
    header_cells,
    is_comment,
    is_units,
    split,
)
from prs_node.formats.tables.text_rows import read_rows

# A comment, or a line with a letter in which no cell starts like a number.
_WORDY = re.compile(
    r"\n(?![-+]?\d)(?=[ \t]*(?:[#%]|//)|"
    r"(?![^\n]*?(?:[,;\t|][\" ]*[-+(]?\.?\d|\d[.,]\d|\d +-?\d))[^\n]*?[^\W\d_])"
)
_KEYS = re.compile(r"\bunits\b|\btime_stamp\b", re.I)
_NO_VALUE = {"na", "n/a", "#n/a", "null", "none", "nil", "missing"}
_FEW_ROWS = 16  # So few without a position, above another header, are part of its preamble.
_PREAMBLE = 200  # The most lines between one section's rows and the next header.
# These bound the work on a text that is no table.
_MOST_SECTIONS = 2000
_MOST_TURNED = 1000


@dataclass
class _Span:
    """The lines of one section, with its preamble."""

    start: int
    end: int
    title: str
    comments: dict[int, str] = field(default_factory=dict)
    """By line, those among and below the rows."""
    repeats: int = 0


def text_sections(text: str, choices: Choices) -> list[Section]:
    """Return the sections of a text whose lines end in a line feed."""
    lines = text.split("\n")
    if turned := _transposed(lines, choices):
        text, lines = "\n".join(turned), turned
    open_end = len(lines)
    while lines and not lines[-1].strip():
        lines.pop()
    sections, errors = [], []
    for span in _spans(text, lines, choices):
        try:
            own = lines[span.start : span.end]
            sections.append(_section(own, span, choices, open_ended=span.end == open_end))
        except NoRowsError as error:
            errors.append(error)
    if not sections:
        raise errors[0]
    for before, section in pairwise(sections):
        section.appended = True
        if before.length <= _FEW_ROWS and not pairs(before.names):
            section.metadata = before.metadata + section.metadata
    if turned:
        sections[0].notes.append("Each column of the file is read as one row.")
    return sections


def _section(lines: list[str], span: _Span, choices: Choices, *, open_ended: bool) -> Section:
    layout = find_layout(lines, choices, open_ended=open_ended)
    names, separator, previews = layout.names, layout.separator, []
    for i in range(len(names)):
        cells = [row[i] for row in layout.rows if i < len(row) and is_number(row[i])]
        mark = choices.decimal or decimal_mark(cells) or "."
        previews.append(np.array([to_number(cell, mark, sure=True) for cell in cells], np.float64))
    numeric = [2 * len(preview) >= len(layout.rows) for preview in previews]
    read = partial(read_rows, lines, span.start, layout, choices.decimal)
    above = [line for line in lines[: layout.top][-_PREAMBLE:] if line.strip(" \t,;|")]
    return Section(
        names,
        numeric,
        previews,
        len(lines) - layout.first_row,
        read,
        span.title,
        unit_cells=dict(enumerate(layout.units)),
        subjects=_subjects(above, separator, len(names)),
        metadata=list(dict.fromkeys([*above, *span.comments.values()])),
        counted_in="line",
        skipped=_data_above(lines[: layout.top], span.start, separator, named=any(names)),
        notes=[f"Joined {span.repeats + 1:,} runs that have the same header."] * bool(span.repeats),
    )


def _data_above(
    lines: list[str], offset: int, separator: str | None, *, named: bool
) -> dict[str, list[int]]:
    """Return the lines above the table that may be data, so that the user hears of them."""
    skipped: dict[str, list[int]] = {}
    for number, line in enumerate(lines, offset + 1):
        cells = split(line, separator)
        if named and (is_all_numbers(line) or (len(cells) > 1 and all(map(is_number, cells)))):
            skipped.setdefault("above the header", []).append(number)
        elif not named and any(cells) and not is_comment(line):
            skipped.setdefault("above the first row of numbers", []).append(number)
    return skipped


def _subjects(above: list[str], separator: str | None, width: int) -> dict[int, str]:
    """Return each column's headings, from the rows above the header whose first cell is empty."""
    rows = [split(line, separator) for line in above[-UPPER_ROWS:]]
    rows = [row for row in rows if row[1:] and not row[0] and NOT_NAMES.isdisjoint(words(row[1]))]
    subjects = dict.fromkeys(range(width), _block_kind(above))
    for row, i in product(rows, range(width)):  # A heading spans the empty cells to its right.
        subjects[i] += " " + next(filter(None, row[i::-1]), "")
    return subjects


def _block_kind(above: Sequence[str]) -> str:
    """Return the title of a block such as Vicon's `Trajectories`, with only a rate below it."""
    lines = [line.strip(" \t,;") for line in above]
    titled = (title for title, rate in pairwise(lines) if is_number(rate))
    return next((title for title in titled if title.replace(" ", "").isalpha()), "")


def _spans(text: str, lines: list[str], choices: Choices) -> list[_Span]:
    """Cut the lines before each header's preamble. A header that repeats the last is blanked.

    A header is a line that names a position, or the last header's columns. Any other line of
    words is one only at the top, or after a blank line and above numbers.
    """
    separator = find_separator(lines)
    spans = [_Span(0, len(lines), "from line 1")]
    last, names, last_meaning = -1, list[str](), list[object]()
    messages: set[str] = set()  # Lines that a logger repeats among the rows are judged once.
    for index in _wordy_lines(text):
        line, span = lines[index], spans[-1]
        if line in messages or not line:
            continue
        row = header_cells(line, separator, len(names))
        row = row if len(row) > 1 else max((split(line, other) for other in ",;\t"), key=len)
        after_blank = any(not each.strip(" \t,;|") for each in lines[max(index - 4, 0) : index])
        at_top = last < 0 or not pairs(names)
        is_header = _names_columns(row, names, choices, commented=is_comment(line))
        if is_header or (_is_words(row) and not is_comment(line) and (after_blank or at_top)):
            start = _after_rows(lines, last, index, separator, at_top=at_top)
            is_header |= start == last + 1 or (after_blank and _leads_numbers(lines, index, row))
        if not is_header:
            if is_comment(line) and len(span.comments) < _PREAMBLE:
                span.comments[index] = line
            elif not after_blank and len(messages) < _MOST_SECTIONS:
                messages.add(line)
            continue

        preamble = lines[start:index]
        units = [each for each in lines[index + 1 : index + 2] if is_units(split(each, separator))]
        meaning: list[object] = [line, units, _block_kind(preamble)]
        meaning += [each for each in preamble if _matters(each, separator)]
        span.comments = {at: each for at, each in span.comments.items() if at < start}
        if start == last + 1:  # No rows have come since the last header, which this one replaces.
            span.title = _title(lines, span.start, index, separator)
        elif meaning == last_meaning:
            end = index + 1 + len(units)
            lines[start:end] = [""] * (end - start)
            span.repeats += 1
        elif len(spans) < _MOST_SECTIONS:
            span.end = start
            spans.append(_Span(start, len(lines), _title(lines, start, index, separator)))
        else:
            raise PrsError(f"the file has more than {_MOST_SECTIONS:,} different sections")
        last, names, last_meaning = index, row, meaning
    return spans


def _transposed(lines: list[str], choices: Choices) -> list[str] | None:
    """Return the lines turned, if that is asked for or if rows start with the names x and y."""
    if not choices.transpose and len(lines) > 40:
        return None
    rows = list(islice((line for line in lines if line.strip() and not is_comment(line)), 1001))
    if len(rows) > _MOST_TURNED:
        raise PrsError(f"--transpose takes at most {_MOST_TURNED:,} rows")
    separator = find_separator([row[:2000] for row in rows])
    cells = [split(row, separator) for row in rows]
    if not choices.transpose:
        labels = [row[0] for row in cells if len(row) > 2 and all(map(is_number, row[1:4]))]
        headed = any(names_position(row[:100], choices) for row in cells)
        if headed or len(set(labels)) < len(labels) or not pairs(labels):
            return None
    titles = [line for line in lines if is_comment(line)]
    titles += [row for row, own in zip(rows, cells, strict=True) if len(own) < 2]
    columns = zip_longest(*(row for row in cells if len(row) > 1), fillvalue="")
    return [*titles, *map("\t".join, columns), ""]


def _wordy_lines(text: str) -> Iterator[int]:
    """Yield the index of each line that may be a header or a comment."""
    if _WORDY.match("\n" + text[:100_000]):
        yield 0
    index = at = 0
    for found in _WORDY.finditer(text):
        index += text.count("\n", at, found.end())
        at = found.end()
        yield index


def _after_rows(
    lines: list[str], header: int, index: int, separator: str | None, *, at_top: bool
) -> int:
    """Return the line after the last row of data above `index`, or after the last header."""
    rows = 0
    for above in range(index - 1, max(header, index - _PREAMBLE), -1):
        numbers = sum(map(is_number, split(lines[above], separator)))
        numbers = 2 if is_all_numbers(lines[above]) else numbers  # With another separator.
        rows = rows + 1 if numbers >= 2 and not is_comment(lines[above]) else 0
        # Metadata has numbers too, but not in three lines on end.
        keyed = _KEYS.search(" ".join(lines[max(above - 1, header + 1) : above + 1]))
        if rows >= (3 if at_top or keyed else 1):
            return above + rows
    return header + 1 if index - header <= _PREAMBLE or header < 0 else index


def _is_words(row: list[str]) -> bool:
    cells = [cell.lower() for cell in row if cell]
    failed = any(is_number(cell) or cell in _NO_VALUE or not words(cell) for cell in cells)
    return len(set(cells)) >= 2 and not failed and not is_units(row)


def _names_columns(row: list[str], last: list[str], choices: Choices, *, commented: bool) -> bool:
    """Return whether the row names a position, or the columns of the last header."""
    if len(row) < 2 or any(map(is_number, row)):
        return False
    own, known = set(map(stem, row)) - {()}, set(map(stem, last))
    if commented:  # Prose may well mention x and y.
        return own == known or (bool(pairs(row)) and len(row) == len(last or row))
    return names_position(row, choices) or len(own & known) >= 2


def _leads_numbers(lines: list[str], index: int, names: list[str]) -> bool:
    """Return whether rows of the same width follow, where a blank line is not the rule."""
    below = lines[index + 1 : index + 3]
    separator = find_separator(below)
    rows = [split(line, separator) for line in below]
    return all(rows) and len(rows[-1]) == len(names) and all(map(is_number, rows[-1][-2:]))


def _matters(line: str, separator: str | None) -> bool:
    """Return whether a line above a header may change what the columns mean."""
    grouped = separator is not None and not is_comment(line) and len(split(line, separator)) > 1
    return grouped or not UNITS.keys().isdisjoint(set(words(line)) - {"in"})


def _title(lines: list[str], start: int, header: int, separator: str | None) -> str:
    for line in lines[start:header]:
        cells = split(line, separator or "\t")
        if len(cells) == 1 and not is_number(cells[0]) and cells[0].strip("#%/ "):
            return cells[0].strip("#%/ ")
    return f"from line {header + 1}"
