"""JSON lines, JSON arrays and `.npy` files."""

from __future__ import annotations

import io
import json
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from prs_node.errors import PrsError, quoted
from prs_node.formats.tables.columns import choose_columns, label, unit_of
from prs_node.formats.tables.delimited import NOT_FINITE
from prs_node.formats.tables.layout import is_comment
from prs_node.formats.tables.table import Choices, Table

Row = dict[str, object]


def read_npy(data: bytes, choices: Choices) -> Table:
    """Return the table in an array with one row a sample, or with named fields."""
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # numpy raises many kinds on a damaged header.
        raise PrsError(f"the .npy file cannot be read: {quoted(str(error), 120)}") from None
    if array.dtype.names and array.ndim == 1:
        names, columns = list(array.dtype.names), [array[name] for name in array.dtype.names]
    elif array.ndim == 2 and not array.shape[0] == 2 < array.shape[1] and array.shape[1] <= 10_000:
        names, columns = [""] * array.shape[1], list(array.T)
    else:
        raise PrsError(f"the array must have one row for each sample, not the shape {array.shape}")
    numeric = [column.dtype.kind in "iuf" and column.ndim == 1 for column in columns]
    chosen = choose_columns(names, numeric, choices)
    if not all(numeric[i] for i in chosen):
        raise PrsError(f"the columns must hold real numbers, not {quoted(str(array.dtype))}")
    values = np.column_stack([columns[i] for i in chosen]).astype(np.float64)
    wrong = (np.flatnonzero(~np.isfinite(values[:, :2]).all(axis=1)) + 1).tolist()
    labels, units = [label(names, i) for i in chosen], [unit_of(names[i]) for i in chosen]
    return Table(values, labels, units, {NOT_FINITE: wrong} if wrong else {}, named=any(names))


def read_json(text: str, choices: Choices) -> Table:
    """Return the table in one JSON value a line, or in one array of rows or object of columns."""
    rows = _rows(text)
    head = list(islice(rows, 200))
    keys = list(dict.fromkeys(key for _, row in head for key in row or ()))
    if not keys:
        raise PrsError("no samples: the file starts like JSON, but has no readable row")
    names = [""] * len(keys) if all(map(str.isdecimal, keys)) else keys
    numeric = [any(_number(row.get(key)) is not None for _, row in head if row) for key in keys]
    chosen = choose_columns(names, numeric, choices)
    values: list[list[float]] = []
    skipped: dict[str, list[int]] = defaultdict(list)
    for number, row in chain(head, rows):
        cells = [_number(row.get(keys[i])) if row else None for i in chosen]
        if row is None:
            skipped["not a JSON object or array"].append(number)
        elif None in cells:
            skipped[f"{label(names, chosen[cells.index(None)])} is not a number"].append(number)
        else:
            values.append([cell for cell in cells if cell is not None])
            if not all(map(math.isfinite, values[-1][:2])):
                skipped[NOT_FINITE].append(number)
    labels, units = [label(names, i) for i in chosen], [unit_of(names[i]) for i in chosen]
    array = np.array(values, np.float64).reshape(-1, len(chosen))
    return Table(array, labels, units, dict(skipped), named=any(names))


def _rows(text: str) -> Iterator[tuple[int, Row | None]]:
    whole = _parsed(text)
    if isinstance(whole, dict) and whole and all(isinstance(v, list) for v in whole.values()):
        if len(whole) == 1:
            whole = next(iter(whole.values()))
        elif len({len(column) for column in whole.values()}) == 1:
            whole = [
                dict(zip(whole, row, strict=True)) for row in zip(*whole.values(), strict=True)
            ]
    if isinstance(whole, list) and any(isinstance(each, dict | list) for each in whole):
        yield from enumerate(map(_flat, whole), 1)
        return
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not is_comment(line):
            yield number, _flat(_parsed(line.strip().rstrip(",")))


def _parsed(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _flat(value: object, prefix: str = "", depth: int = 0) -> Row | None:
    """Return the leaves of an object or an array under dotted names."""
    if not isinstance(value, dict | list) or depth > 8:
        return None
    row: Row = {}
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value[:1000]):
        row.update(_flat(inner, f"{prefix}{key}.", depth + 1) or {f"{prefix}{key}": inner})
    return row


def _number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        return None if "_" in str(value) else float(value)
    except (ValueError, OverflowError):
        return None
