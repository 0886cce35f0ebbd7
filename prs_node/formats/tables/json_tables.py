"""Finds the tables in JSON: lines, arrays of rows, objects of columns, and pandas' layouts."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

from prs_node.column_names import pairs
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables import columnar
from prs_node.formats.tables.json_lines import of_lines, one_a_line
from prs_node.formats.tables.json_records import (
    DEPTH,
    cells_at,
    dotted,
    is_flat,
    is_heading,
    leaves,
    of_records,
    paths_in,
    unit_remarks,
)
from prs_node.formats.tables.json_text import parse_values
from prs_node.formats.tables.table import Choices, Section

_VECTOR = 4  # The longest list that is a point rather than a column.
_MOST_SECTIONS = 1000


def json_sections(text: str, start: int, choices: Choices) -> list[Section]:
    """Return the tables in the JSON that begins at `start`."""
    remarks = text[:start].split("\n")
    if one_a_line(text[start : start + 2**18], opened=False) and not choices.transpose:
        sections = [of_lines(text, start)]
    else:
        try:
            values, comments = parse_values(text, start)
        except PrsError:
            if not one_a_line(text[start : start + 2**18], opened=True):
                raise
            sections = [of_lines(text, start)]  # It names the lines that are broken.
        else:
            found = _search(values, "", choices, [], 0)
            sections, remarks = list(islice(found, _MOST_SECTIONS)), remarks + comments
    lone = all(section.length == 1 and section.title for section in sections)
    if sections and lone and choices.section is None and choices.x is None:
        name = quoted(sections[0].title)
        raise PrsError(f"no samples: {name} is a single position; --section {name} fits it alone")
    for section in sections:
        section.remarks = remarks + section.remarks
    return sections


def _search(
    value: Any, title: str, choices: Choices, remarks: list[str], depth: int
) -> Iterator[Section]:
    """Yield every table within a value."""
    while isinstance(value, list) and len(value) == 1 and not is_flat(value[0], list):
        value = value[0]
    found: list[Section] = []
    if isinstance(value, list):
        found = _of_list(value, title, choices, {})
    elif isinstance(value, dict) and depth < DEPTH:
        remarks = remarks + unit_remarks(value)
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
    if all(is_flat(row, list) for row in rows[:20]) and not is_heading(rows[0]):
        if (
            choices.transpose
            and len({len(row) if isinstance(row, list) else 0 for row in rows}) < 2
        ):
            return [columnar.of_matrix(rows, {}, title)]
        width = max(map(len, rows[:20]))
        columns = [cells_at(rows, [(i,)], 0) for i in range(width)]
        return [columnar.of_matrix(columns, beside, title)]
    heading = rows[0] if is_heading(rows[0]) else None
    return [of_records(rows[bool(heading) :], heading, title)[0]]


def _of_object(
    value: dict[str, Any], title: str, choices: Choices
) -> tuple[list[Section], dict[str, Any]]:
    """Return the tables that an object's members make, and the members that may hold others."""
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        heading = [  # pandas' `split`.
            " ".join(map(str, name)) if isinstance(name, list) else str(name)
            for name in value["columns"]
        ]
        return [of_records(value["data"], heading, title)[0]], {}
    if isinstance(value.get("schema"), dict) and isinstance(value.get("data"), list):
        section = of_records(value["data"], None, title)[0]  # pandas' `table`.
        if "index" in section.names:
            section.numeric[section.names.index("index")] = False
        return [section], {}

    inner: dict[str, Any] = {
        key: each for key, each in value.items() if isinstance(each, dict | list) and each
    }
    first = next(iter(inner.values()), None)
    if len(inner) > 1 and not pairs(list(inner)[:1000]) and _are_rows(list(inner.values())):
        rows = list(inner.values())  # pandas' `index`, or points by their names.
        if pairs(dotted(paths_in([first]))) or len(rows) > len(rows[0]):
            return _of_list(rows, title, choices, {}), {}

    vectors: dict[int, dict[str, Any]] = {}
    labels: dict[int, list[str]] = {}
    for key, each in inner.items():
        if is_flat(each, list):
            vectors.setdefault(len(each), {})[key] = each
        elif is_flat(each, dict) and not pairs(list(islice(each, 100))):  # pandas' `columns`.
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
        sections.append(of_records([single or value], None, title)[0])
    return sections, rest


def _are_rows(members: list[Any]) -> bool:
    """Return whether the members are alike, and none holds a column of its own."""
    shapes = {frozenset(islice(leaves(member, ()), 1000)) for member in members[:20]}
    steps = {step for shape in shapes for path in shape for step in path}
    return len(shapes) == 1 and _VECTOR not in steps
