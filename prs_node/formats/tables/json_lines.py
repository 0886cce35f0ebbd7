"""One JSON value a line. numpy reads the lines that differ only in their numbers."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from functools import partial
from itertools import compress, count
from typing import Any

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.formats.tables import columnar
from prs_node.formats.tables.json_records import (
    Path,
    cells_at,
    is_heading,
    of_records,
    unit_remarks,
)
from prs_node.formats.tables.json_text import parse_line
from prs_node.formats.tables.layout import is_comment
from prs_node.formats.tables.positions import joined
from prs_node.formats.tables.table import Rows, Section

_BLOCK = 4096
_IN_NUMBERS = b"0123456789+-.eE"
_TOKEN = re.compile(r'"[^"]*"|[^\s{}\[\]:,"]+')
_SPACED = bytes.maketrans(b"{}[]:,", b"      ")


def one_a_line(head: str, *, opened: bool) -> bool:
    """Return whether lines hold whole values. `opened` allows an array's bracket above them."""
    lines = [line for line in head.split("\n", 40)[:40] if line.strip() and not is_comment(line)]
    whole = [parse_line(line) is not None for line in lines]
    if len(lines) < 3 or 2 * sum(whole) <= len(lines):
        return False
    inside = lines[1].rstrip().endswith(",") or lines[1][0].isspace()
    return whole[0] or (lines[0].strip() == "[" and opened) or (opened and not inside)


def of_lines(text: str, start: int) -> Section:
    """Return the table in the lines from `start` on."""
    lines, above = text[start:].rstrip().split("\n"), text.count("\n", 0, start)
    spread = lines[columnar.HEAD :: len(lines) // columnar.HEAD + 1]
    head = [row for row in map(parse_line, lines[: columnar.HEAD] + spread) if row]
    heading = head[0] if head and is_heading(head[0]) else None
    section, paths = of_records(head[bool(heading) :], heading, "")

    def take(numbers: Sequence[int], texts: Sequence[int]) -> Rows:
        parts = []
        for first in range(bool(heading), len(lines), _BLOCK):
            block = lines[first : first + _BLOCK]
            at = np.arange(len(block)) + (above + first + 1)
            if not texts and (alike := _read_alike(block, [paths[i] for i in numbers])):
                same, values = alike
                parts.append(Rows(values, np.empty((len(values), 0), object), at[same], {}))
                block, at = [block[i] for i in np.flatnonzero(~same).tolist()], at[~same]
            broken: list[int] = []
            rows, at = _parsed(block, at, broken)
            cells = partial(cells_at, rows, paths)
            parts.append(columnar.rows_of(section.names, cells, numbers, texts, at))
            if broken:
                parts[-1].skipped["not a JSON object or array"] = broken
        return joined(parts)

    section.take, section.length, section.counted_in = take, len(lines), "line"
    section.remarks += [line for line in lines[: columnar.HEAD] if is_comment(line)]
    if head and not any(map(unit_remarks, head[1:])):  # A first line of metadata.
        section.remarks += unit_remarks(head[0])
    return section


def _read_alike(lines: list[str], paths: list[Path]) -> tuple[Bools, Floats] | None:
    """Return which lines are like the usual one but for their numbers, and their values."""
    data = "\n".join(lines).encode(errors="replace")
    shapes = data.translate(None, _IN_NUMBERS).split(b"\n")
    usual = max(shapes[:9], key=lambda shape: shapes[:9].count(shape) * bool(shape))
    same = np.array(shapes, object) == np.array(usual, object)
    places = _places(lines[shapes.index(usual)], paths)
    if places is None:
        return None
    if not same.all():
        data = "\n".join(compress(lines, same.tolist())).encode(errors="replace")
    keys = {f'"{key}"'.encode() for path in paths for key in path if isinstance(key, str)}
    for key in keys:  # A shape does not tell "x1" from "x2".
        bare = key.translate(None, _IN_NUMBERS)
        if bare != key and (usual.count(bare) > 1 or data.count(key) != same.sum()):
            return None
    # The mark at each line's end is in its column only if no value is missing or extra.
    marked = (data + b"\n").translate(_SPACED).replace(b"\n", b" inf\n").decode().split("\n")
    try:
        values = np.loadtxt(marked, comments=None, usecols=places, ndmin=2, quotechar='"')
    except ValueError:
        return None
    return (same, values[:, :-1]) if np.isposinf(values[:, -1]).all() else None


def _places(line: str, paths: list[Path]) -> list[int] | None:
    """Return which of the line's tokens hold the numbers at the paths, then the count of all."""
    if "\\" in line or parse_line(line) is None:
        return None
    tokens = count()

    def numbered(token: re.Match[str]) -> str:
        place = next(tokens)
        return str(place) if token[0][-1].isdigit() else token[0]

    row = parse_line(_TOKEN.sub(numbered, line))
    places = [cells_at([row], paths, column)[0] for column in range(len(paths))]
    return [*places, next(tokens)] if set(map(type, places)) == {int} else None


def _parsed(lines: list[str], numbers: Ints, broken: list[int]) -> tuple[list[Any], Ints]:
    """Parse many lines in one call. Each error costs one more, which starts after its line."""
    if "" in lines:
        numbers = numbers[np.fromiter(map(bool, lines), bool, len(lines))]
        lines = list(filter(None, lines))
    rows: list[Any] = []
    size = len(lines)
    while (at := len(rows)) < len(lines):
        some = lines[at : at + size]
        try:
            found = json.loads("[" + ",\n".join(some) + "]") if size > 1 else []
        except json.JSONDecodeError as error:
            size = min(error.lineno - 1, len(some) // 2 if error.lineno > len(some) else size - 1)
            continue
        except (ValueError, RecursionError):
            found = []
        if size > 1 and len(found) != len(some):
            size = len(some) // 2
            continue
        rows += found or [parse_line(lines[at])]
        size = 4 * max(size, 1) if found or at % 16 == 0 else 1
    if not set(map(type, rows)) <= {dict, list}:
        good = np.array([isinstance(row, dict | list) for row in rows])
        for index in np.flatnonzero(~good).tolist():
            if lines[index].strip(" \t[],") and not is_comment(lines[index]):
                broken.append(int(numbers[index]))
        rows, numbers = [row for row in rows if isinstance(row, dict | list)], numbers[good]
    return rows, numbers
