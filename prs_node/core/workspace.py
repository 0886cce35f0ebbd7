"""Sets that are fitted together, packed into flat arrays so that kernels can loop over them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Singles
from prs_node.core.kde.frame import FRAME_SIZE

# Columns of `Workspace.spans`. A set owns the samples START to END, and those before MIDDLE fit its
# shape. Its edges move to the RANK-th smallest score of the samples from SCORED on.
START, MIDDLE, END, SCORED, RANK = range(5)

# Columns of `Workspace.facts`: the mass that the shape must hold; the share of the weight off the
# grid; the sum of the squared shares; the density at the PRS's rim; the best area, in cells.
LEVEL, OUTSIDE, SQUARES, CUT, AREA = range(5)

BOX, DESCENT, MINLP = range(3)


class Binned(NamedTuple):
    """A stream's fit samples, already on a grid. The sums are in the grid's unit of weight."""

    frame: Floats
    grid: Floats
    total: float
    outside: float
    squares: float


class Workspace:
    """The samples, densities and uncalibrated shapes of S sets.

    `rows` is (3, N): x, y and, for fit samples, the weight. `shapes[s, p, :counts[s, p]]` is part p
    of set s, about the middle of `frames[s]`; a count of 0 marks an unused part. A stream's set
    comes `binned`, and with the last tick's shape in `starts` and its number of parts in
    `part_counts`. A Gaussian has its `Cloud.factor` in `factors`.
    """

    def __init__(self, rows: Floats, spans: Ints, sides: int, parts: int = 1) -> None:
        count = len(spans)
        self.rows = rows
        self.spans = spans
        self.facts: Floats = np.zeros((count, AREA + 1))
        self.frames: Floats = np.zeros((count, FRAME_SIZE))
        self.shapes: Floats = np.zeros((count, parts, max(sides, 4), 4))
        self.counts: Ints = np.zeros((count, parts), np.int64)
        self.methods: Ints = np.zeros(count, np.int64)
        self.rough: Bools = np.ones(count, np.bool_)
        """Which sets have not had a thorough descent."""
        self.binned: dict[int, Binned] = {}
        self.starts: dict[int, Floats] = {}
        self.part_counts: dict[int, int] = {}
        self.factors: dict[int, Floats] = {}
        self.densities: dict[range, Singles] = {}

    def __len__(self) -> int:
        return len(self.spans)
