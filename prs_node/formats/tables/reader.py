"""Reads samples from a file or from standard input, whatever its format and encoding."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

from prs_node.errors import PrsError, quoted_path
from prs_node.formats.tables.columns import choose_position, find, label
from prs_node.formats.tables.containers import BAG_MARKS, check_size, read_within_limit, sections_in
from prs_node.formats.tables.positions import read_positions
from prs_node.formats.tables.table import NOT_FINITE, Choices, SampleTable, Section

_BAG_SUFFIXES = {".bag", ".mcap", ".db3", ".yaml"}


def read_table(source: str, choices: Choices) -> SampleTable:
    """Return the samples, in metres, of a file or of standard input, which is `-`."""
    return parse_table(read_bytes(source), choices)


def parse_table(data: bytes, choices: Choices) -> SampleTable:
    """Return the samples in a file's bytes, or raise a `PrsError` that names what is unclear."""

    def choose(section: Section) -> dict[str, int]:
        weight = find(choices.weight, "--weight", section.names)
        if weight is not None:
            return choose_position(section, choices, [weight]) | {"weight": weight}
        roles = choose_position(section, choices, [])
        if {"weight", "weights"} & set(map(str.lower, section.names)):
            section.notes.append("The weight column is not used; --weight takes it.")
        return roles

    sections = sections_in(data, choices)
    rows, section, roles, notes, origin = read_positions(sections, choices, choose)
    axes = [rows.columns[axis] for axis in rows.axes]
    if (wrong := ~np.all([np.isfinite(axis) for axis in axes], axis=0)).any():
        rows.skipped[NOT_FINITE] = rows.lines[wrong].tolist()
    columns = {role: label(section.names, column) for role, column in roles.items()}
    samples, weights = np.column_stack(axes), rows.columns.get("weight")
    return SampleTable(samples, weights, columns, rows.skipped, notes, section.counted_in, origin)


def read_bytes(source: str) -> bytes:
    """Return all of a file, or of standard input, which is `-`."""
    path = Path(source)
    if source != "-" and not path.exists():
        raise PrsError(f"{quoted_path(path)} does not exist")
    if source != "-" and path.is_dir():
        raise PrsError(f"{quoted_path(path)} is a folder, not a table; for a bag, use prs replay")
    check_size(0 if source == "-" else path.stat().st_size)
    with open(sys.stdin.fileno() if source == "-" else path, "rb", closefd=source != "-") as file:
        return read_within_limit(file)


def looks_like_table(path: Path | str) -> bool:
    """Return whether this is a table rather than a bag, by its name and its first bytes.

    Folders and missing files are left to the reader of bags. Pipes and `-` are tables.
    """
    path = Path(path)
    if str(path) == "-" or path.is_fifo():
        return True
    wrapped = path.suffix.lower() in (".zstd", ".zst", ".active")
    if not path.is_file() or Path(path.stem if wrapped else path).suffix.lower() in _BAG_SUFFIXES:
        return False
    with path.open("rb") as file:
        return not file.read(8).startswith(BAG_MARKS)
