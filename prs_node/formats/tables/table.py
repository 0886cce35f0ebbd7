"""What a table's reader is told, what each format gives it, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from prs_node.arrays import Bools, Floats, Ints

Texts = NDArray[Any]
"""An array of `str` objects."""

NOT_FINITE = "not finite"


@dataclass(frozen=True)
class Choices:
    """The user's answers to what a file leaves open. A column is a name or a 0-based index."""

    x: str | None = None
    y: str | None = None
    weight: str | None = None
    decimal: str | None = None
    unit: str | None = None
    """A unit's name, or a number of metres."""
    encoding: str | None = None
    section: str | None = None
    transpose: bool | None = None
    skip_zeros: bool | None = None
    time: str | None = None
    id: str | None = None
    label: str | None = None
    time_scale: float | None = None


class Rows(NamedTuple):
    """Some columns of the rows that could be read."""

    values: Floats
    """(M, columns read as numbers)."""
    texts: Texts
    """(M, columns read as text)."""
    lines: Ints
    """(M,), counted from 1."""
    skipped: dict[str, list[int]]

    def without(self, wrong: Bools, reason: str) -> Rows:
        """Return the other rows, and count these as skipped."""
        if not wrong.any():
            return self
        lines = self.skipped.get(reason, []) + self.lines[wrong].tolist()
        skipped = {**self.skipped, reason: lines}
        return Rows(self.values[~wrong], self.texts[~wrong], self.lines[~wrong], skipped)


@dataclass
class Section:
    """One table of a file, before its columns are chosen: a sheet, an array, a run of lines."""

    names: list[str]
    """One for each column; empty where it has none."""
    numeric: list[bool]
    length: int
    take: Callable[[Sequence[int], Sequence[int]], Rows]
    """Reads the first columns as numbers, and the second as text."""
    preview: Callable[[int], Floats]
    """Returns a column's first numbers."""
    title: str = ""
    captions: dict[int, str] = field(default_factory=dict)
    """By column, the cell under its name that gives a unit."""
    subjects: dict[int, str] = field(default_factory=dict)
    """By column, what the rows above its name say that it describes, such as a marker."""
    remarks: list[str] = field(default_factory=list)
    """The titles, comments and metadata around the rows."""
    appended: bool = False
    """Whether it follows the section before it in one text, and may continue it."""
    counted_in: str = "row"
    notes: list[str] = field(default_factory=list)


@dataclass
class Table:
    """The chosen columns as (M, 2) or (M, 3) `values`: x, y and perhaps the weight."""

    values: Floats
    names: list[str]
    skipped: dict[str, list[int]] = field(default_factory=dict)
    """By reason, the 1-based lines left out. Rows that are not finite also stay in `values`."""
    notes: list[str] = field(default_factory=list)
    counted_in: str = "line"

    @property
    def samples(self) -> Floats:
        """(M, 2), in metres."""
        return self.values[:, :2]

    @property
    def weights(self) -> Floats | None:
        """(M,), if a column was chosen for them."""
        return self.values[:, 2] if self.values.shape[1] == 3 else None

    @property
    def columns(self) -> dict[str, str]:
        """By role, the name of the column taken."""
        return dict(zip(("x", "y", "weight"), self.names, strict=False))


@dataclass
class TrackTable:
    """N finite observations, sorted by time. Those of one time keep the file's order."""

    times: Floats
    """(N,), in seconds."""
    ids: list[str] | None
    positions: Floats
    """(N, 2), in metres."""
    labels: list[str] | None
    columns: dict[str, str]
    """By role, the name of the column taken."""
    skipped: dict[str, list[int]]
    notes: list[str]
    counted_in: str
