"""Tells a file's format by its bytes, unpacks it, and returns the sections that it holds."""

from __future__ import annotations

import codecs
import importlib
import io
import re
import sys
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from prs_node.errors import PrsError, quoted
from prs_node.formats.tables import binary
from prs_node.formats.tables.json_tables import json_sections
from prs_node.formats.tables.json_text import json_start
from prs_node.formats.tables.table import Choices, Section
from prs_node.formats.tables.text_layout import NoRowsError
from prs_node.formats.tables.text_sections import text_sections
from prs_node.limits import MAX_SAMPLES, MAX_TABLE_BYTES

BAG_MARKS = (b"#ROSBAG", b"\x89MCAP", b"SQLite f")
_NOT_READ = {
    BAG_MARKS: "a bag; use prs replay",
    (b"\x89HDF", b"MATLAB "): "an HDF5 or MATLAB file; save the table as CSV or NPZ",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which could run code; "
    "save the table as CSV or Parquet",
}
_COMPRESSIONS = {
    rb"\x1f\x8b": "gzip",
    rb"BZh\d1AY": "bz2",
    rb"\xfd7zXZ|\x5d\0\0": "lzma",
    rb"\x28\xb5\x2f\xfd": "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd",
    rb"\x04\x22\x4d\x18": "lz4.frame",
}
_WORKBOOKS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8",
}
# These bound the work on an archive of archives.
_MOST_LAYERS = 3
_MOST_MEMBERS = 1000


def sections_in(data: bytes, choices: Choices, layers: int = 0) -> list[Section]:
    """Return the file's sections, at least one."""
    if layers > _MOST_LAYERS:
        raise PrsError(f"the file is packed more than {_MOST_LAYERS} times over; unpack it first")
    for marks, what in _NOT_READ.items():
        if data.startswith(marks):
            raise PrsError(f"the file is {what}")
    for mark, module in _COMPRESSIONS.items():
        if re.match(mark, data):
            with _reading("compressed file"):
                data = read_within_limit(importlib.import_module(module).open(io.BytesIO(data)))
            return sections_in(data, choices, layers + 1)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")) or data[257:262] == b"ustar":
        sections = _archived(data, choices, layers)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        sections = _sheets(data, choices)
    elif data.startswith((b"PAR1", b"ARROW1")):
        with _reading("Parquet or Arrow file"):
            sections = [binary.arrow_section(data)]
    elif data.startswith(b"\x93NUMPY"):
        with _reading(".npy file"):
            sections = binary.numpy_sections({"": data}, choices)
    else:
        sections = _in_text(_decoded(data, choices.encoding), choices)
    if not sections:
        raise PrsError("no samples: the file holds no table of numbers")
    return sections


def read_within_limit(file: IO[bytes]) -> bytes:
    """Return the rest of a file, or refuse as soon as it passes the limit."""
    blocks, size = [], 0
    while block := file.read(2**24):
        blocks.append(block)
        check_size(size := size + len(block))
    return b"".join(blocks)


def check_size(size: int) -> None:
    """Refuse a table of this many bytes, packed or not, if they are too many."""
    if size > MAX_TABLE_BYTES:
        raise PrsError(f"the file is too large: the limit is {MAX_TABLE_BYTES // 2**20:,} MiB")


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except (PrsError, ModuleNotFoundError):
        raise
    except Exception as error:  # Each library raises many kinds on a damaged file.
        raise PrsError(f"the {what} cannot be read: {quoted(str(error), 120)}") from None


def _decoded(data: bytes, encoding: str | None) -> str:
    """Return the text with line feeds. A wrong guess at a code page garbles names, not numbers."""
    marked = (name for marks, name in _BYTE_ORDER_MARKS.items() if data.startswith(marks))
    encoding = encoding or next(marked, None)
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if encoding is None and abs(even - odd) > len(data[:400]) / 4:  # Every other byte is zero.
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeError:
        text = data.decode("cp1252", "replace")
    except LookupError:
        raise PrsError(f"--encoding {quoted(encoding)} is not a known text encoding") from None
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if len(re.findall("[\0-\x08\x0e-\x1f]", text[:1000])) > 0.03 * len(text[:1000]):
        raise PrsError("the file is not a table: it holds binary data")
    if "\r" in text:
        text = re.sub("\r+\n", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
    return text.replace("\r", "\n").replace("\0", "\ufffd")


def _in_text(text: str, choices: Choices) -> list[Section]:
    if not text or text.isspace():
        raise PrsError("no samples: the file is empty")
    if len(text) > MAX_SAMPLES and text.count("\n") > MAX_SAMPLES + 1000:
        raise PrsError(f"the table has too many rows: the limit is {MAX_SAMPLES:,}")
    start = json_start(text)
    return text_sections(text, choices) if start is None else json_sections(text, start, choices)


def _archived(data: bytes, choices: Choices, layers: int) -> list[Section]:
    with _reading("workbook or archive"):
        members = _members(data)
    if members is None:
        return _sheets(data, choices)
    if all(name.endswith(".npy") for name in members):
        with _reading(".npz file"):
            return binary.numpy_sections(members, choices)
    sections, errors = [], []
    for name, member in members.items():
        try:
            found = sections_in(member, choices, layers + 1)
        except PrsError as error:
            errors.append(f"in {quoted(name)}, {error}")
        else:
            sections += _titled(found, name)
    if not sections:
        raise PrsError(errors[0])
    for section in sections:
        section.notes += [f"Left out: {error}" for error in errors[:3]]
    return sections


def _members(data: bytes) -> dict[str, bytes] | None:
    """Return an archive's files by name, or None for a workbook."""
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as zipped:
            check_size(sum(member.file_size for member in zipped.infolist()))
            if not _WORKBOOKS.isdisjoint(zipped.namelist()):
                return None
            return {name: zipped.read(name) for name in _visible(zipped.namelist())}
    with tarfile.open(fileobj=io.BytesIO(data)) as tarred:
        files = {member.name: member for member in tarred if member.isfile()}
        check_size(sum(member.size for member in files.values()))
        opened = {name: tarred.extractfile(files[name]) for name in _visible(list(files))}
        return {name: file.read() for name, file in opened.items() if file}


def _visible(names: list[str]) -> list[str]:
    if len(names) > _MOST_MEMBERS:
        raise PrsError(f"the archive has more than {_MOST_MEMBERS:,} files; unpack it first")
    return [name for name in names if not re.search(r"(^|/)(\.[^/.][^/]*|)$", name)]


def _sheets(data: bytes, choices: Choices) -> list[Section]:
    with _reading("workbook"):
        sheets = binary.sheets_as_text(data)
    sections, errors = [], []
    for name, text in sheets.items():
        try:
            found = text_sections(text, choices)
        except NoRowsError as error:
            errors.append(error)
        else:
            found[0].metadata.append(name)
            sections += _titled(found, name)
    if errors and not sections:
        raise errors[0]
    return sections


def _titled(sections: list[Section], name: str) -> list[Section]:
    for section in sections:
        section.title = name if len(sections) == 1 else f"{name}: {section.title}"
    return sections
