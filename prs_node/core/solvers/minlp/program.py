"""A mixed-integer program as plain arrays, which every back end can read."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from prs_node.arrays import Floats, Ints


class Rows(NamedTuple):
    """R constraints of T terms each: `(values * x[columns]).sum(axis=1) <= limits`."""

    columns: Ints
    values: Floats
    limits: Floats


class Bilinear(NamedTuple):
    """The constraint `sum(value * x[first] * x[second] for each term) <= limit`."""

    terms: list[tuple[float, int, int]]
    limit: float


class Solution(NamedTuple):
    """The best point found, or None; and how far its cost may be from the optimum, as a share."""

    values: Floats | None
    gap: float


@dataclass
class MixedIntegerProgram:
    """Minimise `cost @ x` within the bounds, the rows and the bilinear constraints."""

    cost: list[float] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    whole: list[bool] = field(default_factory=list)
    rows: list[Rows] = field(default_factory=list)
    bilinear: list[Bilinear] = field(default_factory=list)
    gap: float = 0.0
    """The search may stop this close to the optimum."""

    def variables(
        self, *shape: int, low: float = 0, high: float = 1, cost: float = 0, whole: bool = False
    ) -> Ints:
        """Add an array of variables, and return their columns."""
        first, count = len(self.cost), int(np.prod(shape))
        self.cost += [cost] * count
        self.lower += [low] * count
        self.upper += [high] * count
        self.whole += [whole] * count
        return np.arange(first, first + count).reshape(shape)

    def require(self, limit: ArrayLike, *terms: tuple[ArrayLike, ArrayLike]) -> None:
        """Add `sum(value * x[column] for each term) <= limit`. All arrays broadcast together."""
        flat = [part for term in terms for part in term]
        limits, *parts = (array.ravel() for array in np.broadcast_arrays(limit, *flat))
        values = np.column_stack(parts[::2]).astype(np.float64)
        self.rows.append(Rows(np.column_stack(parts[1::2]), values, limits.astype(np.float64)))

    def require_mass(self, inside: Ints, weights: Floats, level: float) -> None:
        """Add that the points whose binary is 1 weigh at least `level`."""
        self.rows.append(Rows(inside[None], -weights[None], np.array([-level])))
