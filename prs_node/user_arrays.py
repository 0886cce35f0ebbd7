"""Users' arrays, frames and lists as arrays of floats. No library of frames is imported."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prs_node.arrays import Floats
from prs_node.column_names import best_pairs, is_geographic, is_polar, position_pairs
from prs_node.errors import InputError, quoted
from prs_node.limits import MAX_SAMPLES

_FLOAT = np.dtype(np.float64)
_MISSING = ("NoneType", "NAType", "MaskedConstant")


def as_rows(
    samples: ArrayLike, weights: ArrayLike | None, dimensions: int = 2
) -> tuple[Floats, Floats | None]:
    """Return a user's (M, D) samples as a (D, M) view, and the weights as an array."""
    points = as_points(samples, "samples", dimensions)
    if points.size == 0:
        points = points.reshape(0, dimensions)
    if points.ndim != 2 or points.shape[1] != dimensions:
        detail = f"samples must have shape (M, {dimensions}), not {points.shape}"
        if points.ndim == 2 and len(points) == dimensions:
            detail += "; transpose it"
        if points.ndim == 2 and (columns := points.shape[1]) in (2, 3):
            detail += f"; for {columns} columns, set dimensions to {columns}"
        raise InputError("bad shape", detail)
    if len(points) > MAX_SAMPLES:
        raise InputError("too many samples", f"{len(points):,}, and the limit is {MAX_SAMPLES:,}")
    return points.T, None if weights is None else _as_floats(weights, "weights").copy()


def as_points(samples: Any, name: str = "samples", dimensions: int = 2) -> Floats:
    """Return positions of any shape as floats. Named columns count by name; missing is NaN."""
    if type(samples) is np.ndarray and samples.dtype is _FLOAT:
        return samples
    named = _named_columns(samples)
    if named is None:
        return _as_floats(samples, name)
    names, column = named
    indices = _axes(names, name) if dimensions == 2 else _spatial_axes(names, name)
    x, *others = (_as_floats(column(index), name) for index in indices)
    for axis, other in zip("yz", others, strict=False):
        if x.shape != other.shape:
            raise InputError(
                "bad shape", f"x has the shape {x.shape}, but {axis} has {other.shape}"
            )
    return np.stack([x, *others], axis=-1)


def _named_columns(table: Any) -> tuple[list[str], Callable[[int], Any]] | None:
    """Return the names of a frame's or a record's columns, and a way to get one by its index."""
    if isinstance(table, list | tuple):
        first = table[0] if table else None
        if isinstance(first, Mapping):
            keys = list(first)
            return list(map(str, keys)), lambda i: [
                row.get(keys[i]) if isinstance(row, Mapping) else None for row in table
            ]
        fields = getattr(first, "_fields", None)
        if fields and set(map(type, table)) == {type(first)}:
            return list(fields), lambda i: [row[i] for row in table]
        return None
    if hasattr(table, "iloc") and hasattr(table, "columns"):  # pandas, whose names may repeat.
        return list(map(str, table.columns)), lambda i: table.iloc[:, i]
    if isinstance(table, Mapping):
        keys = list(table)
    elif isinstance(table, np.ndarray):
        keys = list(table.dtype.names or ())
    elif hasattr(table, "__array__"):  # Arrow's `columns` are the data, and polars' the names.
        keys = list(getattr(table, "column_names", None) or getattr(table, "columns", ()))
    else:
        keys = []
    return (list(map(str, keys)), lambda i: table[keys[i]]) if keys else None


def _axes(names: list[str], name: str) -> tuple[int, int]:
    found = best_pairs(names, position_pairs(names))
    if len(found) == 1:
        return found[0]
    shown = ", ".join(map(quoted, names[:12])) + ", ..." * (len(names) > 12)
    if not found and (is_polar(names) or sum(map(is_geographic, names)) >= 2):
        detail = f"the columns {shown} hold angles; convert them to x and y in metres"
        raise InputError("bad samples", f"{detail}, or pass a plain array if they are metres")
    if len(names) != 2:
        detail = f"{name} must have two columns, or one pair named x and y, not {shown}"
        raise InputError("bad shape", detail + "; for a z, set dimensions to 3" * (len(names) == 3))
    return 0, 1


def _spatial_axes(names: list[str], name: str) -> tuple[int, int, int]:
    """The height is named like x with a z, or is the only other column."""
    if len(names) == 3 and not position_pairs(names) and not any(map(is_geographic, names)):
        return 0, 1, 2
    (x, y), lower = _axes(names, name), [each.lower() for each in names]
    others = [index for index in range(len(names)) if index not in (x, y)]
    like_x = [
        index for index in others if lower[index].replace("z", "x") == lower[x].replace("z", "x")
    ]
    if len(heights := like_x or others) != 1:
        shown = ", ".join(map(quoted, names[:12]))
        raise InputError(
            "bad shape", f"with dimensions 3, {name} need one column for z among {shown}"
        )
    return x, y, heights[0]


def _as_floats(values: Any, name: str) -> Floats:
    try:
        if isinstance(values, list | tuple) and any(
            issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, values))
        ):
            values = np.ma.stack(values)  # `asarray` would drop the masks.
        array = np.asarray(values)
        if array.dtype.kind in "cmMV":
            raise TypeError(f"they have the type {array.dtype}")
        if isinstance(values, np.ma.MaskedArray):
            array = np.where(np.ma.getmaskarray(values), np.nan, array)
        if array.dtype.kind == "O":
            cells = [np.nan if type(cell).__name__ in _MISSING else cell for cell in array.flat]
            return np.array(cells, np.float64).reshape(array.shape)
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        reason = "bad weights" if name == "weights" else "bad samples"
        detail = f"{name} must be an array of real numbers: {quoted(str(error), 120)}"
        raise InputError(reason, detail) from None
