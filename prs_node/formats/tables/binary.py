"""numpy's files, Parquet and workbooks, each through its library."""

from __future__ import annotations

import datetime
import importlib
import io
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prs_node.errors import PrsError
from prs_node.formats.tables import columnar
from prs_node.formats.tables.table import Choices, Section
from prs_node.limits import MAX_SAMPLES, MAX_TABLE_BYTES

_LONGEST_POINT = 4  # A cell that holds a list of up to this many values is spread over columns.


def numpy_sections(files: dict[str, bytes], choices: Choices) -> list[Section]:
    """Return a section for each matrix in `.npy` files, and one for the vectors of each length.

    Nothing is ever unpickled. Arrays of objects are passed over if there are others.
    """
    files = {name: data for name, data in files.items() if b"'|O'" not in data[:128]} or files
    vectors: dict[int, dict[str, NDArray[Any]]] = {}
    arrays, sections, metadata = {}, [], []
    for file, data in files.items():
        name = file.removesuffix(".npy")
        array = arrays[name] = np.asarray(np.load(io.BytesIO(data), allow_pickle=False))
        if array.size == 1 and array.dtype.kind in "US":
            metadata.append(f"{name}: {array.astype(str).item()}")
        elif array.ndim == 1 and not array.dtype.names:
            vectors.setdefault(len(array), {})[name] = array
    for name, array in arrays.items():
        if array.ndim > 2 and array.squeeze().ndim == 2:
            array = array.squeeze()
        if array.ndim == 1 and (fields := array.dtype.names):
            sections.append(columnar.of_columns(list(fields), [array[f] for f in fields], name))
        elif array.ndim == 2:
            columns = array if choices.transpose else array.T
            sections.append(columnar.of_matrix(columns, vectors.get(columns.shape[1], {}), name))
    sections += columnar.of_vectors(vectors, "")
    if arrays and not sections:
        shapes = ", ".join(str(array.shape) for array in list(arrays.values())[:12])
        raise PrsError(f"the array must have one row for each sample, not the shape {shapes}")
    for section in sections:
        section.metadata = metadata
    return sections


def arrow_section(data: bytes) -> Section:
    """Return the table in a Parquet or Feather file, with structs and short lists as columns."""
    arrow = _library("pyarrow", "parquet", "Parquet and Arrow files")
    if data.startswith(b"PAR1"):
        file = importlib.import_module("pyarrow.parquet").ParquetFile(arrow.BufferReader(data))
        rows, width = file.metadata.num_rows, file.metadata.num_columns
        if rows > MAX_SAMPLES or rows * width > MAX_TABLE_BYTES // 4:
            raise PrsError(
                f"the table has too many rows or cells: the limits are {MAX_SAMPLES:,} and "
                f"{MAX_TABLE_BYTES // 4:,}"
            )
        table = file.read(use_threads=False)
    else:
        table = arrow.ipc.open_file(arrow.BufferReader(data)).read_all()
    metadata = _stated_units(table.schema)
    while any(map(arrow.types.is_struct, table.schema.types)):
        table = table.flatten()
    names: list[str] = []
    columns, unit_cells = [], {}
    for field, column in zip(table.schema, table.columns, strict=True):
        if re.fullmatch(r"__index_level_\d+__", field.name):
            continue
        for suffix, values in _spread_lists(np.asarray(column)).items():
            for key, unit in (field.metadata or {}).items():
                if key.lower() in (b"unit", b"units"):
                    unit_cells[len(names)] = unit.decode(errors="replace")
            names.append(field.name + suffix)
            columns.append(values)
    section = columnar.of_columns(columnar.without_default_names(names), columns)
    section.unit_cells |= unit_cells
    section.metadata = metadata
    return section


def sheets_as_text(data: bytes) -> dict[str, str]:
    """Return each sheet that is not empty as lines of tab-separated cells, one line a row."""
    calamine = _library("python_calamine", "excel", "Workbooks")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {
        name: "".join("\t".join(map(_cell_text, row)) + "\n" for row in rows)
        for name in book.sheet_names
        if (rows := book.get_sheet_by_name(name).to_python(skip_empty_area=False))
    }


def _library(module: str, extra: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise PrsError(
            f"{what} need the extra `{extra}`: run pip install '.[{extra}]' in prs_node's folder, "
            f"or pip install {module.replace('_', '-')}. Or save the table as CSV"
        ) from None


def _stated_units(schema: Any) -> list[str]:
    """Return the schema's entries on units, also those among a pandas frame's `attrs`."""
    text = b"\n".join(key + b": " + value for key, value in (schema.metadata or {}).items())
    found = re.findall(r'\b(?:length_)?units?"?: "?[^\W\d]+', text.decode(errors="replace"), re.I)
    return [line for line in found if not line.endswith("null")]


def _spread_lists(values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Return a column of points as one column for each axis, by the suffix of its name."""
    first = next((cell for cell in values[:1000] if cell is not None), None)
    if not isinstance(first, np.ndarray) or len(first) > _LONGEST_POINT:
        return {"": values}
    gap = [None] * len(first)
    points = [cell if cell is not None and len(cell) == len(gap) else gap for cell in values]
    return {f".{i}": np.array(axis) for i, axis in enumerate(zip(*points, strict=True))}


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        # With four decimals, no number can be taken for one with grouped thousands.
        text = repr(value).removesuffix(".0")
        return text + "0" * (text[-4:-3] == "." and "e" not in text)
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return re.sub(r"[\t\r\n]", " ", str(value)).replace('"', "'")
