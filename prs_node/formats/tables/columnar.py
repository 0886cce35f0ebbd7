"""Sections whose columns are arrays or lists already: those of numpy, Parquet and JSON."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Floats, Ints
from prs_node.column_names import pairs
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables.columns import label
from prs_node.formats.tables.numbers import AmbiguousNumberError, to_number, unit_in
from prs_node.formats.tables.table import TEXT_ROLES, ParsedRows, Section

RawColumn = NDArray[Any] | list[Any]

PREVIEW_ROWS = 400  # Enough to tell what a column holds.
_MOST_COLUMNS = 10_000  # A wider matrix has its samples in its columns.


def of_columns(names: list[str], columns: Sequence[RawColumn], title: str = "") -> Section:
    """Return the section of columns of equal length."""
    length = len(columns[0]) if columns else 0
    previews = [numbers_among(column[:: length // PREVIEW_ROWS + 1]) for column in columns]
    numeric = [len(preview) > 0 for preview in previews]
    read = partial(read_columns, names, columns.__getitem__, np.arange(1, length + 1))
    dates = {i: "s" for i, column in enumerate(columns) if _kind(column) in "mM"}
    return Section(names, numeric, previews, length, read, title, unit_cells=dates)


def read_columns(
    names: list[str], column: Callable[[int], RawColumn], lines: Ints, roles: dict[str, int]
) -> ParsedRows:
    """Return the rows that have all their numbers. `column` gives the cells at an index."""
    rows = ParsedRows({}, lines)
    for role, i in roles.items():
        cells, is_text = column(i), role in TEXT_ROLES
        rows.columns[role] = np.array([*map(_text, cells)], object) if is_text else _parsed(cells)
    for role in [role for role in roles if role not in TEXT_ROLES]:
        rows.skip(_failed(rows.columns[role]), f"{label(names, roles[role])} is not a number")
        rows.columns[role] = rows.columns[role].astype(np.float64)
    return rows


def of_matrix(
    columns: NDArray[Any] | Sequence[RawColumn], beside: dict[str, Any], title: str
) -> Section:
    """Return unnamed columns. Flags can also name the vectors `beside` them, such as weights."""
    if len(columns) > _MOST_COLUMNS:
        raise PrsError(
            f"the table has {len(columns):,} columns, but needs one row for each sample. "
            "If each column is a sample, pass --transpose"
        )
    section = of_columns([""] * len(columns) + list(beside), [*columns, *beside.values()], title)
    section.numeric[len(columns) :] = [False] * len(beside)
    return section


def of_vectors(by_length: dict[int, dict[str, Any]], title: str) -> list[Section]:
    """Return a section for each length that several named vectors have."""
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


def without_default_names(names: list[str]) -> list[str]:
    """Return no names for columns that are only numbered, as pandas numbers them."""
    return [""] * len(names) if all(map(str.isdecimal, names)) else names


def numbers_among(cells: RawColumn) -> Floats:
    """Return the cells that are numbers."""
    values = _parsed(cells, ".")
    return values[~_failed(values)].astype(np.float64)


def _parsed(cells: RawColumn, decimal: str | None = None) -> NDArray[Any]:
    """Return the cells as numbers, and None for those that are not. Dates become seconds."""
    if (kind := _kind(cells)) in "mM":
        since = np.asarray(cells) - (np.datetime64(0, "s") if kind == "M" else 0)
        return np.asarray(since / np.timedelta64(1, "s"))
    if kind in "iuf":
        return np.asarray(cells)
    return np.array([cell if type(cell) is float else _number(cell, decimal) for cell in cells])


def _failed(values: NDArray[Any]) -> NDArray[np.bool_]:
    if values.dtype != object:
        return np.zeros(len(values), bool)
    return np.array([value is None for value in values])


def _kind(cells: RawColumn) -> str:
    return cells.dtype.kind if isinstance(cells, np.ndarray) and cells.ndim == 1 else "O"


def _number(value: object, decimal: str | None) -> float | None:
    try:
        if isinstance(value, str):
            return None if unit_in(value) else to_number(value, decimal)
        if isinstance(value, int | float | Decimal | np.integer | np.floating):
            return None if isinstance(value, bool) else float(value)
    except AmbiguousNumberError:
        raise PrsError(
            f"the mark in {quoted(value)} may be a decimal one or may group thousands; "
            "save the cells as numbers, not as text"
        ) from None
    except OverflowError:
        return math.inf
    return None


def _text(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value).strip()
