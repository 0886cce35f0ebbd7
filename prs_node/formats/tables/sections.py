"""Cuts a text where a new header starts, as in appended runs and Vicon's exports."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

from prs_node.column_names import UNITS, pairs, stem, words
from prs_node.errors import PrsError
from prs_node.formats.tables.columns import names_position
from prs_node.formats.tables.headings import block_kind
from prs_node.formats.tables.layout import find_separator, header_cells, is_comment, is_units, split
from prs_node.formats.tables.numbers import is_all_numbers, is_number
from prs_node.formats.tables.sieve import MISSING
from prs_node.formats.tables.table import Choices

# A comment, or a line with a letter in which no cell starts like a number.
_WORDY = re.compile(
    r"\n(?![-+]?\d)(?=[ \t]*(?:[#%]|//)|"
    r"(?![^\n]*?(?:[,;\t|][\" ]*[-+(]?\.?\d|\d[.,]\d|\d +-?\d))[^\n]*?[^\W\d_])"
)
_KEYS = re.compile(r"\bunits\b|\btime_stamp\b", re.I)
_PREAMBLE = 200  # The most lines between one section's rows and the next header.
_MOST_SECTIONS = 2000
_MOST_TURNED = 1000


@dataclass
class Span:
    """The lines of one section, with its preamble."""

    start: int
    end: int
    title: str
    comments: dict[int, str] = field(default_factory=dict)
    """By line, those among and below the rows."""
    repeats: int = 0


def spans(text: str, lines: list[str], choices: Choices) -> list[Span]:
    """Return the text's sections. A header that only repeats the last is blanked in `lines`."""
    separator = find_separator(lines)
    found = [Span(0, len(lines), "from line 1")]
    header, names = -1, list[str]()
    heading: Sequence[object] = []
    refused: set[str] = set()
    for index in _wordy_lines(text):
        line, span = lines[index], found[-1]
        if line in refused or not line:
            continue
        row = header_cells(line, separator, len(names))
        row = row if len(row) > 1 else max((split(line, other) for other in ",;\t"), key=len)
        sure = _names_columns(row, names, choices, commented=is_comment(line))
        apart = any(not each.strip(" \t,;|") for each in lines[max(index - 4, 0) : index])
        at_top = header < 0 or not pairs(names)
        start = None
        if sure or (_is_words(row) and not is_comment(line) and (apart or at_top)):
            start = _after_rows(lines, header, index, separator, at_top=at_top)
        # Other words head a table only at the top, or after a blank line and above numbers.
        if start is None or not (
            sure or start == header + 1 or (apart and _leads_numbers(lines, index, len(row)))
        ):
            if is_comment(line) and len(span.comments) < _PREAMBLE:
                span.comments[index] = line
            elif not apart and len(refused) < 1000:
                refused.add(line)
            continue
        below = [each for each in lines[index + 1 : index + 2] if is_units(split(each, separator))]
        own = [line, below, *(each for each in lines[start:index] if _matters(each, separator))]
        own.append(block_kind(lines[start:index]))
        for above in range(start, index):
            span.comments.pop(above, None)
        if start == header + 1:
            span.title = _title(lines, span.start, index, separator)
        elif own == heading:
            end = index + 1 + len(below)
            lines[start:end] = [""] * (end - start)
            span.repeats += 1
        elif len(found) < _MOST_SECTIONS:
            span.end = start
            found.append(Span(start, len(lines), _title(lines, start, index, separator)))
        else:
            raise PrsError(f"the file has more than {_MOST_SECTIONS:,} different sections")
        header, names, heading = index, row, own
    return found


def transposed(lines: list[str], choices: Choices) -> list[str] | None:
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
    failed = any(is_number(cell) or cell in MISSING or not words(cell) for cell in cells)
    return len(set(cells)) >= 2 and not failed and not is_units(row)


def _names_columns(row: list[str], last: list[str], choices: Choices, *, commented: bool) -> bool:
    """Return whether the row names a position, or the columns of the last header."""
    if len(row) < 2 or any(map(is_number, row)):
        return False
    own, known = set(map(stem, row)) - {()}, set(map(stem, last))
    if commented:  # Prose may well mention x and y.
        return own == known or (bool(pairs(row)) and len(row) == len(last or row))
    return names_position(row, choices) or len(own & known) >= 2


def _leads_numbers(lines: list[str], index: int, width: int) -> bool:
    """Return whether rows of this width follow, where a blank line is not the rule."""
    below = lines[index + 1 : index + 3]
    separator = find_separator(below)
    rows = [split(line, separator) for line in below]
    return all(rows) and len(rows[-1]) == width and all(map(is_number, rows[-1][-2:]))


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
