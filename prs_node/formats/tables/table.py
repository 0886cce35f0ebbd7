"""What a table's reader is told, and what it returns."""

from __future__ import annotations

from dataclasses import dataclass, field

from prs_node.arrays import Floats

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}


@dataclass(frozen=True)
class Choices:
    """The user's answers to what a file leaves open. A column is a name or a 0-based index."""

    x: str | None = None
    y: str | None = None
    weight: str | None = None
    decimal: str | None = None
    unit: str | None = None
    encoding: str | None = None


@dataclass
class Table:
    """The chosen columns as (M, 2) or (M, 3) `values`: x, y and perhaps the weight."""

    values: Floats
    names: list[str]
    units: list[str]
    skipped: dict[str, list[int]] = field(default_factory=dict)
    """By reason, the 1-based lines left out. Rows that are not finite also stay in `values`."""
    notes: list[str] = field(default_factory=list)
    named: bool = True

    @property
    def samples(self) -> Floats:
        """(M, 2), in metres."""
        return self.values[:, :2]

    @property
    def weights(self) -> Floats | None:
        """(M,), if a column was chosen for them."""
        return self.values[:, 2] if self.values.shape[1] == 3 else None
