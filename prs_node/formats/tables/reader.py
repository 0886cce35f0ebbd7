"""Reads samples from a file or from standard input, whatever its format and encoding."""

from __future__ import annotations

import codecs
import re
import sys
from pathlib import Path

import numpy as np

from prs_node.errors import PrsError, quoted, quoted_path
from prs_node.formats.tables.columns import geographic_error, is_geographic
from prs_node.formats.tables.delimited import read_delimited
from prs_node.formats.tables.structured import read_json, read_npy
from prs_node.formats.tables.table import METRES, Choices, Table
from prs_node.limits import MAX_SAMPLES, MAX_TABLE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    (b"#ROSBAG", b"\x89MCAP", b"SQLite f"): "a bag; use prs replay",
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive; save the table as CSV",
    (b"\x1f\x8b", b"\x28\xb5\x2f\xfd"): "compressed; unpack it into prs fit -",
}
_CONTROL = re.compile("[\0-\x08\x0e-\x1f]")
_JSON = re.compile(r"(?:\s*(?:#|//|```).*\n)*\s*(?:\{|\[\s*[-\d\[{])")


def read_table(source: str, choices: Choices) -> Table:
    """Return the samples, in metres, of a file or of standard input, which is `-`."""
    path = Path(source)
    if source != "-" and not path.exists():
        raise PrsError(f"{quoted_path(path)} does not exist")
    if source != "-" and path.is_dir():
        raise PrsError(f"{quoted_path(path)} is a folder, not a table; for a bag, use prs replay")
    _check_size(0 if source == "-" else path.stat().st_size)
    blocks, size = [], 0
    with open(sys.stdin.fileno() if source == "-" else path, "rb", closefd=source != "-") as file:
        while block := file.read(2**24):
            blocks.append(block)
            _check_size(size := size + len(block))
    data = b"".join(blocks)
    del blocks
    return parse_table(data, choices)


def parse_table(data: bytes, choices: Choices) -> Table:
    """Return the samples in a file's bytes, or raise a `PrsError` that names what is unclear."""
    for magic, what in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise PrsError(f"the file is {what}")
    if data.startswith(b"\x93NUMPY"):
        table = read_npy(data, choices)
    else:
        text = _decode(data, choices.encoding)
        if not text or text.isspace():
            raise PrsError("no samples: the file is empty")
        if text.count("\n") > MAX_SAMPLES + 1000:
            raise PrsError(f"the table has too many rows: the limit is {MAX_SAMPLES:,}")
        table = (read_json if _JSON.match(text[:4096]) else read_delimited)(text, choices)
    if not len(table.values):
        reasons = ", ".join(f"{reason} ({len(rows)})" for reason, rows in table.skipped.items())
        raise PrsError(f"no samples: no row is usable: {reasons or 'there are none'}")
    _to_metres(table, choices)
    return table


def _check_size(size: int) -> None:
    if size > MAX_TABLE_BYTES:
        raise PrsError(f"the file is too large: the limit is {MAX_TABLE_BYTES // 2**20:,} MiB")


def _decode(data: bytes, encoding: str | None) -> str:
    """A wrong guess at a legacy code page can garble names, but not numbers."""
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if encoding is None and abs(even - odd) > len(data[:400]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeError:
        text = data.decode("cp1252", "replace")
    except LookupError:
        raise PrsError(f"--encoding {quoted(encoding)} is not a known text encoding") from None
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if len(_CONTROL.findall(text[:1000])) > 0.03 * len(text[:1000]):
        raise PrsError("the file is not a table: it holds binary data")
    if "\r" in text:
        text = re.sub("\r+\n|\r", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    return text.replace("\0", "\ufffd")


def _to_metres(table: Table, choices: Choices) -> None:
    for name, unit in zip(table.names[:2], table.units, strict=False):
        if (unit == "deg" or (is_geographic(name) and not unit)) and not choices.unit:
            raise geographic_error(f"{name} is an angle, such as latitude or longitude")
    if not choices.unit and not all(table.units[:2]) and _looks_geographic(table):
        doubt = "The values look like latitude and longitude. Degrees are not metres"
        if not table.named:
            raise PrsError(f"{doubt}: project them first, or pass --unit m if they are metres")
        table.notes.append(f"{doubt}; they are read as metres.")
    for column in range(2):
        unit = choices.unit or table.units[column] or "m"
        if unit != "m":
            table.values[:, column] *= METRES[unit]
            table.notes.append(f"Converted {table.names[column]} from {unit} to metres.")


def _looks_geographic(table: Table) -> bool:
    """Such values lie within the globe's range, and vary in their third decimal or later."""
    some = table.samples[:: len(table.values) // 1000 + 1]
    some = some[(np.abs(some) < 1e100).all(axis=1)]
    if len(some) < 3:
        return False
    low, middle, high = np.percentile(some, [16, 50, 84], axis=0)
    near, far = np.sort(np.abs(middle))
    spread = (high - low).max() / 2
    return bool(near <= 90 and 5 < far <= 180 and 0 < spread < 1e-4 * far)
