"""Parsed JSON objects and arrays as rows, whose columns are the paths to their values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np

from prs_node.arrays import Floats
from prs_node.column_names import words
from prs_node.formats.tables import columnar
from prs_node.formats.tables.remarks import stated_frame_rate
from prs_node.formats.tables.table import Rows, Section

Path = tuple[str | int, ...]

DEPTH = 8
"""Levels of nesting that are looked into."""


def of_records(
    rows: list[Any], heading: list[str] | None, title: str
) -> tuple[Section, list[Path]]:
    """Return the section of objects or arrays, and the path to each column within them."""
    head = rows[: columnar.HEAD] + rows[columnar.HEAD :: len(rows) // columnar.HEAD + 1]
    paths: list[Path] = [(i,) for i in range(len(heading))] if heading else paths_in(head)
    names = heading or dotted(paths)
    names = [""] * len(names) if all(map(str.isdecimal, names)) else names
    cells = partial(cells_at, rows, paths)

    def take(numbers: Sequence[int], texts: Sequence[int]) -> Rows:
        return columnar.rows_of(names, cells, numbers, texts, np.arange(1, len(rows) + 1))

    def preview(column: int) -> Floats:
        return columnar.numbers_among(cells_at(head, paths, column))

    numeric = [len(preview(column)) > 0 for column in range(len(paths))]
    return Section(names, numeric, len(rows), take, preview, title), paths


def cells_at(rows: list[Any], paths: Sequence[Path], column: int) -> list[Any]:
    """Return each row's value at a column's path, or None."""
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


def paths_in(rows: Sequence[Any]) -> list[Path]:
    """Return the paths to the rows' plain values, in the order in which they first come."""
    found = dict.fromkeys(path for row in rows for path in islice(leaves(row, ()), 1000) if path)
    return list(found)[:2000]


def leaves(value: Any, path: Path) -> Iterator[Path]:
    """Yield the path to each plain value."""
    if not isinstance(value, dict | list) or len(path) > DEPTH:
        yield path
        return
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        yield from leaves(inner, (*path, key))


def dotted(paths: Sequence[Path]) -> list[str]:
    """Return the paths as names."""
    return [".".join(map(str, path)) for path in paths]


def is_flat(value: Any, kind: type[list[Any]] | type[dict[str, Any]]) -> bool:
    """Return whether the value is such a container, and starts with no others in it."""
    if not isinstance(value, kind):
        return False
    cells = value.values() if isinstance(value, dict) else value
    return not any(isinstance(cell, dict | list) for cell in islice(cells, 100))


def is_heading(row: Any) -> bool:
    """Return whether the row is a list of names."""
    return (
        isinstance(row, list)
        and all(isinstance(cell, str) for cell in row)
        and len(row) > 1
        and not len(columnar.numbers_among(row))
    )


def unit_remarks(value: Any, depth: int = 0) -> list[str]:
    """Return the members that give a unit, also those in an object of metadata."""
    remarks = []
    for key, inner in islice(value.items(), 100) if isinstance(value, dict) else ():
        if isinstance(inner, str) and not {"comment", "description", "title"}.isdisjoint(
            words(key)
        ):
            remarks.append(inner)
        elif isinstance(inner, int | float) and stated_frame_rate([f"{key}: {inner}"]):
            remarks.append(f"{key}: {inner}")
        elif {"unit", "units"}.isdisjoint(words(key)):
            if depth < 2 and {"meta", "metadata", "header", "info", "attrs"} & set(words(key)):
                remarks += unit_remarks(inner, depth + 1)
        elif isinstance(inner, str):
            remarks.append(f"{key}: {inner}")
        elif isinstance(inner, list) and is_flat(inner, list):
            remarks += [f"{key}: {unit}" for unit in inner[:10]]
        elif is_flat(inner, dict) and len(inner) < 100:
            remarks += [f"{name} {key}: {unit}" for name, unit in inner.items()]
    return remarks
