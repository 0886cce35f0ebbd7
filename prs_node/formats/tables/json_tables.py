"""Finds the sections in JSON: lines, arrays of rows, objects of columns, and pandas' layouts."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from prs_node.column_names import pairs
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables import columnar
from prs_node.formats.tables.columnar import PREVIEW_ROWS
from prs_node.formats.tables.json_text import one_a_line, parse_line, parse_values
from prs_node.formats.tables.metadata import json_metadata
from prs_node.formats.tables.table import Choices, ParsedRows, Section
from prs_node.formats.tables.text_layout import is_comment

KeyPath = tuple[str | int, ...]
"""The keys and indices that lead from a row to one of its values. Each is a column."""

_LONGEST_POINT = 4  # A longer list is a column.
_BLOCK = 4096  # Lines that are parsed at a time, since Python's objects take much memory.
# These bound the search in a large document that is no table.
_DEPTH = 8
_MOST_MEMBERS = 1000


def json_sections(text: str, start: int, choices: Choices) -> list[Section]:
    """Return the sections in the JSON that begins at `start`."""
    metadata = text[:start].split("\n")
    if one_a_line(text, start, opened=False) and not choices.transpose:
        sections = [_of_lines(text, start)]
    else:
        try:
            values, comments = parse_values(text, start)
        except PrsError:
            if not one_a_line(text, start, opened=True):
                raise
            sections = [_of_lines(text, start)]  # It names the lines that are broken.
        else:
            sections = list(islice(_search(values, "", choices, [], 0), _MOST_MEMBERS))
            metadata += comments
    lone = all(section.length == 1 and section.title for section in sections)
    if sections and lone and choices.section is None and choices.x is None:
        name = quoted(sections[0].title)
        raise PrsError(f"no samples: {name} is a single position; --section {name} fits it alone")
    for section in sections:
        section.metadata = metadata + section.metadata
    return sections


def _of_lines(text: str, start: int) -> Section:
    """Return the section of JSON lines, in which a broken line costs only its own row."""
    lines = text[start:].rstrip().split("\n")
    above = text.count("\n", 0, start)
    some = [row for row in map(parse_line, _some(lines)) if row]
    header = some.pop(0) if some and _is_header(some[0]) else None
    section = _of_records(some, header, "")
    paths = _key_paths([header] if header else _some(some))

    def read_block(first: int, roles: dict[str, int]) -> ParsedRows:
        rows, numbers, broken = [], [], []
        for number, line in enumerate(lines[first : first + _BLOCK], above + first + 1):
            if (row := parse_line(line)) is not None:
                rows.append(row)
                numbers.append(number)
            elif line.strip(" \t[],") and not is_comment(line):
                broken.append(number)
        column = partial(_column, rows, paths)
        found = columnar.read_columns(section.names, column, np.array(numbers, np.int64), roles)
        found.skipped |= {"not a JSON object or array": broken} if broken else {}
        return found

    starts = range(bool(header), len(lines), _BLOCK)
    section.read = lambda roles: ParsedRows.joined([read_block(first, roles) for first in starts])
    section.length, section.counted_in = len(lines), "line"
    section.metadata = list(filter(is_comment, lines[:PREVIEW_ROWS]))
    if some and not any(map(json_metadata, some[1:])):  # The first line is no row.
        section.metadata += json_metadata(some[0])
    return section


def _search(
    value: Any, title: str, choices: Choices, metadata: list[str], depth: int
) -> Iterator[Section]:
    """Yield every section within a value."""
    while isinstance(value, list) and len(value) == 1 and not _is_flat(value[0], list):
        value = value[0]
    found: list[Section] = []
    if isinstance(value, list):
        found = _of_list(value, title, choices, {})
    elif isinstance(value, dict) and depth < _DEPTH:
        metadata = metadata + json_metadata(value)
        whole = _of_pandas(value, title, choices)
        found, rest = (whole, {}) if whole else _of_members(value, title, choices)
        for key, inner in islice(rest.items(), _MOST_MEMBERS):
            yield from _search(inner, f"{title}.{key}".lstrip("."), choices, metadata, depth + 1)
    for section in found:
        section.metadata = metadata
        if sum(section.numeric) >= 2 or depth == 0:
            yield section


def _of_list(
    rows: list[Any], title: str, choices: Choices, beside: dict[str, Any]
) -> list[Section]:
    """Return the section of a list of rows, or none for a list of plain values."""
    if not any(isinstance(row, dict | list) for row in rows[:PREVIEW_ROWS]):
        return []
    if _is_header(rows[0]):
        return [_of_records(rows[1:], rows[0], title)]
    if not all(_is_flat(row, list) for row in rows[:20]):
        return [_of_records(rows, None, title)]
    if choices.transpose and len({len(row) if isinstance(row, list) else 0 for row in rows}) < 2:
        return [columnar.of_matrix(rows, {}, title)]
    columns = [_column(rows, [(i,)], 0) for i in range(max(map(len, rows[:20])))]
    return [columnar.of_matrix(columns, beside, title)]


def _of_pandas(value: dict[str, Any], title: str, choices: Choices) -> list[Section]:
    """Return the section of an object in pandas' layout `split`, `table` or `index`, if it is."""
    data = value.get("data")
    if isinstance(data, list) and isinstance(names := value.get("columns"), list):
        header = [" ".join(map(str, n)) if isinstance(n, list) else str(n) for n in names]
        return [_of_records(data, header, title)]
    if isinstance(data, list) and isinstance(value.get("schema"), dict):
        section = _of_records(data, None, title)
        if "index" in section.names:
            section.numeric[section.names.index("index")] = False
        return [section]
    inner = _containers(value)
    rows = list(inner.values())
    shapes = {frozenset(_key_paths([row])) for row in rows[:20]}
    if len(rows) < 2 or len(shapes) > 1 or pairs(list(inner)[:_MOST_MEMBERS]):
        return []
    paths = _key_paths(rows[:1])
    points = not any(_LONGEST_POINT in path for path in paths)
    are_rows = points and (pairs(_dotted(paths)) or len(rows) > len(rows[0]))
    return _of_list(rows, title, choices, {}) if are_rows else []


def _of_members(
    value: dict[str, Any], title: str, choices: Choices
) -> tuple[list[Section], dict[str, Any]]:
    """Return the sections that an object's members make, and the members that may hold others."""
    inner, rest = _containers(value), {}
    vectors: dict[int, dict[str, Any]] = {}
    row_names: dict[int, list[str]] = {}
    for key, each in inner.items():
        if _is_flat(each, list):
            vectors.setdefault(len(each), {})[key] = each
        elif _is_flat(each, dict) and not pairs(list(islice(each, 100))):  # pandas' `columns`.
            order = row_names.setdefault(len(each), list(each))
            vectors.setdefault(len(each), {})[key] = list(map(each.get, order))
        else:
            rest[key] = each
    sections = columnar.of_vectors(vectors, title)
    for section in sections:
        section.names[:] = columnar.without_default_names(section.names)
    for key, each in list(rest.items()):
        if isinstance(each, list) and len(each) > 1:
            name = f"{title}.{key}".lstrip(".")
            found = _of_list(rest.pop(key), name, choices, vectors.get(len(each), {}))
            sections += [section for section in found if sum(section.numeric) >= 2]
    single = {key: each for key, each in value.items() if key not in inner}
    if pairs(list(single)[:_MOST_MEMBERS]) or not (sections or rest or title):
        sections.append(_of_records([single or value], None, title))
    return sections, rest


def _of_records(rows: list[Any], header: list[str] | None, title: str) -> Section:
    """Return the section of objects or arrays, with a column for each plain value in them."""
    some = _some(rows)
    paths = _key_paths([header] if header else some)
    names = columnar.without_default_names(header or _dotted(paths))
    previews = [columnar.numbers_among(_column(some, paths, i)) for i in range(len(paths))]
    column, numbers = partial(_column, rows, paths), np.arange(1, len(rows) + 1)
    read = partial(columnar.read_columns, names, column, numbers)
    return Section(names, [len(each) > 0 for each in previews], previews, len(rows), read, title)


def _some(rows: list[Any]) -> list[Any]:
    return rows[:PREVIEW_ROWS] + rows[PREVIEW_ROWS :: len(rows) // PREVIEW_ROWS + 1]


def _column(rows: list[Any], paths: list[KeyPath], index: int) -> list[Any]:
    """Return each row's value at one of the paths, or None."""
    for key in paths[index]:
        rows = [row.get(key) if isinstance(row, dict) else _item(row, key) for row in rows]
    return rows


def _item(row: Any, key: str | int) -> Any:
    return row[key] if isinstance(row, list) and isinstance(key, int) and key < len(row) else None


def _key_paths(rows: list[Any]) -> list[KeyPath]:
    """Return the paths to the rows' plain values, in the order in which they first come."""

    def leaves(value: Any, path: KeyPath) -> Iterator[KeyPath]:
        if not isinstance(value, dict | list) or len(path) > _DEPTH:
            yield path
            return
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, (*path, key))

    found = (path for row in rows for path in islice(leaves(row, ()), _MOST_MEMBERS) if path)
    return list(dict.fromkeys(found))[: 2 * _MOST_MEMBERS]


def _dotted(paths: list[KeyPath]) -> list[str]:
    return [".".join(map(str, path)) for path in paths]


def _containers(value: dict[str, Any]) -> dict[str, Any]:
    return {key: each for key, each in value.items() if isinstance(each, dict | list) and each}


def _is_flat(value: Any, kind: type[list[Any]] | type[dict[str, Any]]) -> bool:
    """Return whether the value is such a container, and starts with no others in it."""
    cells = value.values() if isinstance(value, dict) else value
    return isinstance(value, kind) and not any(
        isinstance(cell, dict | list) for cell in islice(cells, 100)
    )


def _is_header(row: Any) -> bool:
    texts = isinstance(row, list) and all(isinstance(cell, str) for cell in row)
    return texts and len(row) > 1 and not len(columnar.numbers_among(row))
