"""The data that pass between the steps of reading a table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Bools, Floats, Ints
from prs_node.settings import Origin

NOT_FINITE = "not finite"
TEXT_ROLES = ("id", "label", "date", "clock", "unit")
"""A role is what a column is used for. Other roles, such as "x" and "time", hold numbers."""


@dataclass(frozen=True)
class Choices:
    """The user's flags, which settle what a file leaves open. A column is a name or an index."""

    x: str | None = None
    y: str | None = None
    weight: str | None = None
    decimal: str | None = None
    unit: str | None = None
    encoding: str | None = None
    section: str | None = None
    transpose: bool | None = None
    skip_zeros: bool | None = None
    time: str | None = None
    id: str | None = None
    label: str | None = None
    time_scale: float | None = None
    z: str | None = None
    z_unit: str | None = None
    dimensions: int | None = None
    origin: str | None = None


@dataclass
class ParsedRows:
    """M rows: for each role an (M,) array, and their 1-based `lines` in the file."""

    columns: dict[str, NDArray[Any]]
    lines: Ints
    skipped: dict[str, list[int]] = field(default_factory=dict)

    @property
    def axes(self) -> str:
        """The roles of the position."""
        return "xyz" if "z" in self.columns else "xy"

    def skip(self, wrong: Bools, reason: str) -> None:
        """Remove these rows, and list their lines under the reason."""
        if wrong.any():
            self.skipped.setdefault(reason, []).extend(self.lines[wrong].tolist())
            self.columns = {role: cells[~wrong] for role, cells in self.columns.items()}
            self.lines = self.lines[~wrong]

    @staticmethod
    def joined(parts: Sequence[ParsedRows]) -> ParsedRows:
        """Return the rows of one or more parts that have the same roles."""
        columns = {
            role: np.concatenate([p.columns[role] for p in parts]) for role in parts[0].columns
        }
        rows = ParsedRows(columns, np.concatenate([part.lines for part in parts]))
        for part in parts:
            for reason, lines in part.skipped.items():
                rows.skipped.setdefault(reason, []).extend(lines)
        return rows


@dataclass
class Section:
    """One table of a file, before its columns are chosen: a sheet, an array, a run of lines."""

    names: list[str]
    """One for each column; empty where it has none."""
    numeric: list[bool]
    previews: list[Floats]
    """Some of each column's numbers."""
    length: int
    read: Callable[[dict[str, int]], ParsedRows]
    """Parses the columns that are given by role."""
    title: str = ""
    unit_cells: dict[int, str] = field(default_factory=dict)
    """By column, the cell below its name that gives a unit."""
    subjects: dict[int, str] = field(default_factory=dict)
    """By column, what the rows above its name say that it describes, such as a marker."""
    metadata: list[str] = field(default_factory=list)
    """The titles, comments and attributes around the rows, as lines of text."""
    appended: bool = False
    """Whether it follows the section before it in one text, and may continue it."""
    has_unit: bool = False
    """Whether reading it found a unit for x and y, in the file or the flags."""
    in_degrees: bool = False
    """Whether reading it found x and y to be a longitude and a latitude."""
    counted_in: str = "row"
    skipped: dict[str, list[int]] = field(default_factory=dict)
    """By reason, the lines that are no rows, whichever columns are chosen."""
    notes: list[str] = field(default_factory=list)

    @property
    def is_named(self) -> bool:
        """Whether any column of numbers has a name."""
        return any(compress(self.names, self.numeric))


@dataclass
class SampleTable:
    """(M, 2) or (M, 3) samples in metres, and (M,) weights. Rows that are not finite may stay."""

    samples: Floats
    weights: Floats | None
    columns: dict[str, str]
    """By role, the name of the column taken."""
    skipped: dict[str, list[int]]
    """By reason, the lines or rows that are left out."""
    notes: list[str]
    counted_in: str
    origin: Origin | None = None
    """Set if the table was in degrees."""


@dataclass
class TrackTable:
    """N finite observations in order of time: (N,) seconds, and (N, 2) or (N, 3) metres."""

    times: Floats
    ids: list[str] | None
    positions: Floats
    labels: list[str] | None
    columns: dict[str, str]
    skipped: dict[str, list[int]]
    notes: list[str]
    counted_in: str
    origin: Origin | None = None
    """Set if the table was in degrees."""
