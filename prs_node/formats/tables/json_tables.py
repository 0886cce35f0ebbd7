"""Finds the tables in JSON: lines, arrays of rows, objects of columns, and pandas' layouts."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.column_names import pairs, words
from prs_node.errors import PrsError
from prs_node.formats.tables import columnar
from prs_node.formats.tables.json_text import parse_line, parse_values
from prs_node.formats.tables.layout import is_comment
from prs_node.formats.tables.positions import joined
from prs_node.formats.tables.table import Choices, Rows, Section

Path = tuple[str | int, ...]

_BLOCK = 2048
_DEPTH = 8
_VECTOR = 4  # The longest list that is a point rather than a column.
_MOST_SECTIONS = 1000


def json_sections(text: str, start: int, choices: Choices) -> list[Section]:
    """Return the tables in the JSON that begins at `start`."""
    remarks = text[:start].split("\n")
    if _one_a_line(text[start : start + 2**18], opened=False) and not choices.transpose:
        sections = [_of_lines(text, start)]
    else:
        try:
            values, comments = parse_values(text, start)
        except PrsError:
            if not _one_a_line(text[start : start + 2**18], opened=True):
                raise
            sections = [_of_lines(text, start)]  # It names the lines that are broken.
        else:
            found = _search(values, "", choices, [], 0)
            sections, remarks = list(islice(found, _MOST_SECTIONS)), remarks + comments
    for section in sections:
        section.remarks = remarks + section.remarks
    return sections


def _one_a_line(head: str, *, opened: bool) -> bool:
    """Return whether lines hold whole values. `opened` allows an array's bracket above them."""
    lines = [line for line in head.split("\n", 40)[:40] if line.strip() and not is_comment(line)]
    whole = [parse_line(line) is not None for line in lines]
    if len(lines) < 3 or 2 * sum(whole) <= len(lines):
        return False
    inside = lines[1].rstrip().endswith(",") or lines[1][0].isspace()
    return whole[0] or (lines[0].strip() == "[" and opened) or (opened and not inside)


def _of_lines(text: str, start: int) -> Section:
    lines, above = text[start:].rstrip().split("\n"), text.count("\n", 0, start)
    spread = lines[columnar.HEAD :: len(lines) // columnar.HEAD + 1]
    head = [row for row in map(parse_line, lines[: columnar.HEAD] + spread) if row]
    heading = head[0] if head and _is_heading(head[0]) else None
    section, paths = _of_records(head[bool(heading) :], heading, "")

    def take(numbers: Sequence[int], texts: Sequence[int]) -> Rows:
        parts = []
        for first in range(bool(heading), len(lines), _BLOCK):
            broken: list[int] = []
            rows, at = _parsed(lines[first : first + _BLOCK], above + first + 1, broken)
            cells = partial(_cells, rows, paths)
            parts.append(columnar.rows_of(section.names, cells, numbers, texts, at))
            if broken:
                parts[-1].skipped["not a JSON object or array"] = broken
        return joined(parts)

    section.take, section.length, section.counted_in = take, len(lines), "line"
    section.remarks += [line for line in lines[: columnar.HEAD] if is_comment(line)]
    if head and not any(map(_unit_remarks, head[1:])):  # A first line of metadata.
        section.remarks += _unit_remarks(head[0])
    return section


def _parsed(lines: list[str], first: int, broken: list[int]) -> tuple[list[Any], Ints]:
    """Parse many lines in one call. Each error costs one more, which starts after its line."""
    numbers = np.arange(first, first + len(lines))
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


def _search(
    value: Any, title: str, choices: Choices, remarks: list[str], depth: int
) -> Iterator[Section]:
    """Yield every table within a value."""
    while isinstance(value, list) and len(value) == 1 and not _is_flat(value[0], list):
        value = value[0]
    found: list[Section] = []
    if isinstance(value, list):
        found = _of_list(value, title, choices, {})
    elif isinstance(value, dict) and depth < _DEPTH:
        remarks = remarks + _unit_remarks(value)
        found, rest = _of_object(value, title, choices)
        for key, inner in islice(rest.items(), _MOST_SECTIONS):
            yield from _search(inner, f"{title}.{key}".lstrip("."), choices, remarks, depth + 1)
    for section in found:
        section.remarks = remarks
        if sum(section.numeric) >= 2 or depth == 0:
            yield section


def _of_list(
    rows: list[Any], title: str, choices: Choices, beside: dict[str, Any]
) -> list[Section]:
    if not any(isinstance(row, dict | list) for row in rows[: columnar.HEAD]):
        return []
    if all(_is_flat(row, list) for row in rows[:20]) and not _is_heading(rows[0]):
        if (
            choices.transpose
            and len({len(row) if isinstance(row, list) else 0 for row in rows}) < 2
        ):
            return [columnar.of_matrix(rows, {}, title)]
        width = max(map(len, rows[:20]))
        columns = [_cells(rows, [(i,)], 0) for i in range(width)]
        return [columnar.of_matrix(columns, beside, title)]
    heading = rows[0] if _is_heading(rows[0]) else None
    return [_of_records(rows[bool(heading) :], heading, title)[0]]


def _of_object(
    value: dict[str, Any], title: str, choices: Choices
) -> tuple[list[Section], dict[str, Any]]:
    """Return the tables that an object's members make, and the members that may hold others."""
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        heading = [  # pandas' `split`.
            " ".join(map(str, name)) if isinstance(name, list) else str(name)
            for name in value["columns"]
        ]
        return [_of_records(value["data"], heading, title)[0]], {}
    if isinstance(value.get("schema"), dict) and isinstance(value.get("data"), list):
        section = _of_records(value["data"], None, title)[0]  # pandas' `table`.
        if "index" in section.names:
            section.numeric[section.names.index("index")] = False
        return [section], {}

    inner: dict[str, Any] = {
        key: each for key, each in value.items() if isinstance(each, dict | list) and each
    }
    first = next(iter(inner.values()), None)
    if len(inner) > 1 and not pairs(list(inner)[:1000]) and _are_rows(list(inner.values())):
        rows = list(inner.values())  # pandas' `index`, or points by their names.
        if pairs(_names(_paths([first]))) or len(rows) > len(rows[0]):
            return _of_list(rows, title, choices, {}), {}

    vectors: dict[int, dict[str, Any]] = {}
    labels: dict[int, list[str]] = {}
    for key, each in inner.items():
        if _is_flat(each, list):
            vectors.setdefault(len(each), {})[key] = each
        elif _is_flat(each, dict) and not pairs(list(islice(each, 100))):  # pandas' `columns`.
            order = labels.setdefault(len(each), list(each))
            vectors.setdefault(len(each), {})[key] = list(map(each.get, order))
    sections = columnar.of_vectors(vectors, title)
    for section in sections:
        if all(map(str.isdecimal, section.names)):
            section.names[:] = [""] * len(section.names)
    used = {key for own in vectors.values() for key in own}
    rest = {key: each for key, each in inner.items() if key not in used}
    for key, each in list(rest.items()):
        if isinstance(each, list) and len(each) > 1:
            name = f"{title}.{key}".lstrip(".")
            found = _of_list(rest.pop(key), name, choices, vectors.get(len(each), {}))
            sections += [section for section in found if sum(section.numeric) >= 2]
    single = {key: each for key, each in value.items() if key not in inner}
    if pairs(list(single)[:1000]) or not (sections or rest or title):
        sections.append(_of_records([single or value], None, title)[0])
    return sections, rest


def _of_records(
    rows: list[Any], heading: list[str] | None, title: str
) -> tuple[Section, list[Path]]:
    """Return the section of objects or arrays, and the path to each column within them."""
    head = rows[: columnar.HEAD] + rows[columnar.HEAD :: len(rows) // columnar.HEAD + 1]
    paths: list[Path] = [(i,) for i in range(len(heading))] if heading else _paths(head)
    names = heading or _names(paths)
    names = [""] * len(names) if all(map(str.isdecimal, names)) else names
    cells = partial(_cells, rows, paths)

    def take(numbers: Sequence[int], texts: Sequence[int]) -> Rows:
        return columnar.rows_of(names, cells, numbers, texts, np.arange(1, len(rows) + 1))

    def preview(column: int) -> Floats:
        return columnar.numbers_among(_cells(head, paths, column))

    numeric = [len(preview(column)) > 0 for column in range(len(paths))]
    return Section(names, numeric, len(rows), take, preview, title), paths


def _cells(rows: list[Any], paths: Sequence[Path], column: int) -> list[Any]:
    for key in paths[column]:
        kinds = set(map(type, rows))
        if kinds == {dict}:
            rows = [row.get(key) for row in rows]
        elif kinds == {list} and isinstance(key, int) and min(map(len, rows)) > key:
            rows = list(map(itemgetter(key), rows))
        else:
            rows = [_member(row, key) for row in rows]
    return rows


def _member(row: Any, key: str | int) -> Any:
    if isinstance(row, list):
        return row[key] if isinstance(key, int) and key < len(row) else None
    return row.get(key) if isinstance(row, dict) else None


def _paths(rows: Sequence[Any]) -> list[Path]:
    found = dict.fromkeys(path for row in rows for path in islice(_leaves(row, ()), 1000) if path)
    return list(found)[:2000]


def _leaves(value: Any, path: Path) -> Iterator[Path]:
    if not isinstance(value, dict | list) or len(path) > _DEPTH:
        yield path
        return
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        yield from _leaves(inner, (*path, key))


def _names(paths: Sequence[Path]) -> list[str]:
    return [".".join(map(str, path)) for path in paths]


def _is_flat(value: Any, kind: type[list[Any]] | type[dict[str, Any]]) -> bool:
    """Return whether the value is such a container, and starts with no others in it."""
    if not isinstance(value, kind):
        return False
    cells = value.values() if isinstance(value, dict) else value
    return not any(isinstance(cell, dict | list) for cell in islice(cells, 100))


def _is_heading(row: Any) -> bool:
    return (
        isinstance(row, list)
        and all(isinstance(cell, str) for cell in row)
        and len(row) > 1
        and not len(columnar.numbers_among(row))
    )


def _are_rows(members: list[Any]) -> bool:
    """Return whether the members are alike, and none holds a column of its own."""
    shapes = {frozenset(islice(_leaves(member, ()), 1000)) for member in members[:20]}
    steps = {step for shape in shapes for path in shape for step in path}
    return len(shapes) == 1 and _VECTOR not in steps


def _unit_remarks(value: Any, depth: int = 0) -> list[str]:
    """Return the members that give a unit, also those in an object of metadata."""
    remarks = []
    for key, inner in islice(value.items(), 100) if isinstance(value, dict) else ():
        if isinstance(inner, str) and not {"comment", "description", "title"}.isdisjoint(
            words(key)
        ):
            remarks.append(inner)
        elif {"unit", "units"}.isdisjoint(words(key)):
            if depth < 2 and {"meta", "metadata", "header", "info", "attrs"} & set(words(key)):
                remarks += _unit_remarks(inner, depth + 1)
        elif isinstance(inner, str):
            remarks.append(f"{key}: {inner}")
        elif isinstance(inner, list) and _is_flat(inner, list):
            remarks += [f"{key}: {unit}" for unit in inner[:10]]
        elif _is_flat(inner, dict) and len(inner) < 100:
            remarks += [f"{name} {key}: {unit}" for name, unit in inner.items()]
    return remarks
