"""Tables whose columns are arrays already: those of numpy, Parquet and JSON."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Bools, Floats, Ints
from prs_node.column_names import pairs
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables.columns import label
from prs_node.formats.tables.numbers import AmbiguousNumberError, to_number, unit_in
from prs_node.formats.tables.table import Choices, Rows, Section

Column = NDArray[Any]
Cells = Column | list[Any]

HEAD = 400
"""Rows that tell what a column holds."""
_MOST_COLUMNS = 10_000


def of_columns(names: list[str], columns: Sequence[Cells], title: str = "") -> Section:
    """Return the section of columns of equal length."""
    length = len(columns[0]) if columns else 0

    def take(numbers: Sequence[int], texts: Sequence[int]) -> Rows:
        return rows_of(names, columns.__getitem__, numbers, texts, np.arange(1, length + 1))

    def preview(column: int) -> Floats:
        return numbers_among(columns[column][:: length // HEAD + 1])

    numeric = [len(preview(column)) > 0 for column in range(len(columns))]
    dates = {i: "s" for i, each in enumerate(columns) if _kind(each) in "mM"}
    return Section(names, numeric, length, take, preview, title, dates)


def grouped(arrays: dict[str, Column], choices: Choices) -> list[Section]:
    """Return each matrix as a table, and the vectors of each length as one more."""
    vectors: dict[int, dict[str, Column]] = {}
    sections, remarks = [], []
    for name, array in arrays.items():
        if array.size == 1 and array.dtype.kind in "US":
            remarks.append(f"{name}: {array.astype(str).item()}")
        elif array.ndim == 1 and not array.dtype.names:
            vectors.setdefault(len(array), {})[name] = array
    for name, array in arrays.items():
        if array.ndim > 2 and sum(size > 1 for size in array.shape) == 2:
            array = array.squeeze()
        if array.dtype.names and array.ndim == 1:
            names = list(array.dtype.names)
            sections.append(of_columns(names, [array[field] for field in names], name))
        elif array.ndim == 2:
            columns = array if choices.transpose else array.T
            sections.append(of_matrix(columns, vectors.get(columns.shape[1], {}), name))
    sections += of_vectors(vectors, "")
    if arrays and not sections:
        shapes = ", ".join(str(array.shape) for array in list(arrays.values())[:12])
        raise PrsError(f"the array must have one row for each sample, not the shape {shapes}")
    for section in sections:
        section.remarks = remarks
    return sections


def of_matrix(columns: Column | Sequence[Cells], beside: dict[str, Any], title: str) -> Section:
    """Return unnamed columns. Flags can also name those `beside` them, such as weights."""
    if len(columns) > _MOST_COLUMNS:
        raise PrsError(
            f"the table has {len(columns):,} columns, but needs one row for each sample. "
            "If each column is a sample, pass --transpose"
        )
    section = of_columns([""] * len(columns) + list(beside), [*columns, *beside.values()], title)
    section.numeric[len(columns) :] = [False] * len(beside)
    return section


def of_vectors(by_length: dict[int, dict[str, Any]], title: str) -> list[Section]:
    """Return a table for each length that several named vectors have."""
    names = [(name, length) for length, own in by_length.items() for name in own]
    for x, y in pairs([name for name, _ in names[:1000]]):
        if names[x][1] != names[y][1]:
            told = (f"{quoted(name)} has {length:,}" for name, length in (names[x], names[y]))
            raise PrsError(f"the columns differ in length: {', but '.join(told)} values")
    return [
        of_columns(list(own), list(own.values()), title or f"columns of {length}")
        for length, own in by_length.items()
        if len(own) > 1 and length
    ]


def rows_of(
    names: Sequence[str],
    cells: Callable[[int], Cells],
    numbers: Sequence[int],
    texts: Sequence[int],
    lines: Ints,
) -> Rows:
    """Return the rows in which every column of `numbers` holds one."""
    values, wrong = zip(*(as_numbers(cells(column)) for column in numbers), strict=True)
    written = np.empty((len(lines), len(texts)), object)
    for at, column in enumerate(texts):
        written[:, at] = list(map(_as_text, cells(column)))
    rows, left = Rows(np.column_stack(values), written, lines, {}), np.ones(len(lines), bool)
    for column, own in zip(numbers, wrong, strict=True):
        rows = rows.without(own[left], f"{label(names, column)} is not a number")
        left &= ~own
    return rows


def as_numbers(cells: Cells, decimal: str | None = None) -> tuple[Floats, Bools]:
    """Return the cells as floats, and which of them are no numbers. Dates become seconds."""
    kind, none = _kind(cells), np.zeros(len(cells), bool)
    if isinstance(cells, np.ndarray) and kind in "iufmM":
        if kind in "mM":
            since = cells - np.datetime64(0, "s") if kind == "M" else cells
            return since / np.timedelta64(1, "s"), none
        return cells.astype(np.float64), none
    if kind not in "OUS":
        return np.full(len(cells), np.nan), ~none
    cells = cells.tolist() if isinstance(cells, np.ndarray) else cells
    kinds = set(map(type, cells))
    if not kinds <= {float, int, type(None)}:
        cells, kinds = [_number(cell, decimal) for cell in cells], {type(None)}
    try:
        values = np.array(cells, np.float64)
    except OverflowError:
        values = np.array([_number(cell, decimal) for cell in cells], np.float64)
    if type(None) in kinds:
        gaps = np.flatnonzero(np.isnan(values))
        none[gaps] = [cells[index] is None for index in gaps.tolist()]
    return values, none


def numbers_among(cells: Cells) -> Floats:
    """Return the cells that are numbers, to tell what a column holds."""
    values, wrong = as_numbers(cells, ".")
    return values[~wrong]


def _kind(cells: Cells) -> str:
    if not isinstance(cells, np.ndarray):
        return "O"
    return cells.dtype.kind if cells.ndim == 1 else "V"


def _number(value: object, decimal: str | None) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float | str | Decimal | np.number):
        return None
    if isinstance(value, str) and unit_in(value):
        return None
    try:
        return to_number(value, decimal) if isinstance(value, str) else float(value)
    except AmbiguousNumberError:
        raise PrsError(
            f"the mark in {quoted(value)} may be a decimal one or may group thousands; "
            "save the cells as numbers, not as text"
        ) from None
    except OverflowError:
        return math.inf


def _as_text(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value).strip()
