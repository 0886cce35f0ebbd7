"""numpy's files, Parquet and workbooks, each through its library."""

from __future__ import annotations

import datetime
import importlib
import io
import re
from typing import Any

import numpy as np

from prs_node.errors import PrsError
from prs_node.formats.tables.columnar import Column, of_columns
from prs_node.formats.tables.table import Section
from prs_node.limits import MAX_SAMPLES, MAX_TABLE_BYTES

_LONGEST_VECTOR = 4
_BREAKS = re.compile(r"[\t\r\n]")


def load_array(data: bytes) -> Column:
    """Return the array in a `.npy` file. Nothing is ever unpickled."""
    return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))


def load_arrays(members: dict[str, bytes]) -> dict[str, Column]:
    """Return the arrays of a `.npz` file, but for pickled ones beside others."""
    plain = {name: data for name, data in members.items() if b"'|O'" not in data[:128]}
    return {name[:-4]: load_array(data) for name, data in (plain or members).items()}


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
    remarks = _metadata(table.schema)
    while any(map(arrow.types.is_struct, table.schema.types)):
        table = table.flatten()
    names: list[str] = []
    columns, captions = [], {}
    for field, column in zip(table.schema, table.columns, strict=True):
        if re.fullmatch(r"__index_level_\d+__", field.name):
            continue
        for suffix, values in _unlisted(np.asarray(column)).items():
            for key, unit in (field.metadata or {}).items():
                if key.lower() in (b"unit", b"units"):
                    captions[len(names)] = unit.decode(errors="replace")
            names.append(field.name + suffix)
            columns.append(values)
    section = of_columns([""] * len(names) if all(map(str.isdecimal, names)) else names, columns)
    section.captions |= captions
    section.remarks = remarks
    return section


def sheets_as_text(data: bytes) -> dict[str, str]:
    """Return each sheet that is not empty as lines of tab-separated cells, one line a row."""
    calamine = _library("python_calamine", "excel", "Workbooks")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for name in book.sheet_names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if rows:
            sheets[name] = "".join("\t".join(map(_cell, row)) + "\n" for row in rows)
    return sheets


def _library(module: str, extra: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.replace("_", "-")
        raise PrsError(
            f"{what} need the extra `{extra}`: run pip install '.[{extra}]' in prs_node's folder, "
            f"or pip install {package}. Or save the table as CSV"
        ) from None


def _metadata(schema: Any) -> list[str]:
    """Return the entries on units, also those among a pandas frame's `attrs`."""
    text = b"\n".join(key + b": " + value for key, value in (schema.metadata or {}).items())
    found = re.findall(r'\b(?:length_)?units?"?: "?[^\W\d]+', text.decode(errors="replace"), re.I)
    return [line for line in found if not line.endswith("null")]


def _unlisted(values: Column) -> dict[str, Column]:
    first = next((cell for cell in values[:1000] if cell is not None), None)
    if not isinstance(first, np.ndarray) or len(first) > _LONGEST_VECTOR:
        return {"": values}
    whole = [cell is not None and len(cell) == len(first) for cell in values]
    return {
        f".{i}": np.array([cell[i] if ok else None for cell, ok in zip(values, whole, strict=True)])
        for i in range(len(first))
    }


def _cell(value: object) -> str:
    if isinstance(value, float):
        # With four decimals, no number can be taken for one with grouped thousands.
        text = repr(value).removesuffix(".0")
        return text + "0" * (text[-4:-3] == "." and "e" not in text)
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    return _BREAKS.sub(" ", str(value)).replace('"', "'")
