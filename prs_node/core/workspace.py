"""The arrays that sets are fitted in. Kernels loop over them, so a crowd costs no more Python."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Floats, Ints, Singles
from prs_node.core.kde.grid_frame import GridFrames, new_frames
from prs_node.core.requests import BinnedSamples
from prs_node.records.set_arrays import Records

ENTRY = np.dtype(
    [
        ("start", "i8"),  # The set owns the samples from `start` to `end`.
        ("middle", "i8"),  # Those before it fit the shape.
        ("end", "i8"),
        ("presplit", "i8"),  # 1 if they came in that order, as a stream's do.
        ("scored", "i8"),  # Those from here on calibrate it.
        ("rank", "i8"),  # The edges move to the rank-th smallest score; or BY_WEIGHT, or GAUSSIAN.
        ("steps", "i8"),  # This many sets from here on are certified together; 0 for the others.
        ("method", "i8"),
        ("thorough", "i8"),  # 1 once the set has had a thorough descent.
        ("share", "f8"),  # Of the weight or the Gaussian, that the set must hold.
        ("level", "f8"),  # The mass that the shape is fitted to hold.
        ("outside", "f8"),  # The share of the weight off the grid.
        ("squares", "f8"),  # The sum of the squared shares.
        ("cut", "f8"),  # The density at the PRS's rim.
        ("area", "f8"),  # Of the best shape so far, in cells.
        ("amount", "f8"),  # The paces by which calibration moves the edges.
    ]
)
"""What the stages of a fit know about one set, and pass on to each other."""
Entries = NDArray[np.void]
Entry = Any

BY_WEIGHT, GAUSSIAN = 0, -1
BOX, DESCENT, MINLP = range(3)


class Workspace:
    """The samples, densities and uncalibrated shapes of S sets.

    `rows` is (3, N): x, y and, for fit samples, the weight. `shapes[s, p, :counts[s, p]]` is part p
    of set s, about the middle of `frames[s]`; a count of 0 marks an unused part. `sets[s]` is the
    `SET` record of its result. The dictionaries hold what only some sets have.
    """

    def __init__(
        self,
        rows: Floats,
        entries: Entries,
        sets: Records,
        sizes: list[int],
        sides: int,
        parts: int,
    ):
        count = len(entries)
        self.sizes = sizes
        """Each set's cells per axis."""
        self.rows = rows
        self.entries = entries
        self.sets = sets
        self.frames: GridFrames = new_frames(count)
        self.shapes: Floats = np.zeros((count, parts, max(sides, 4), 4))
        self.counts: Ints = np.zeros((count, parts), np.int64)
        self.binned: dict[int, BinnedSamples] = {}
        self.starts: dict[int, Floats] = {}
        """Shapes for the descent to start from, about the middle of the frame."""
        self.part_counts: dict[int, int] = {}
        self.factors: dict[int, Floats] = {}
        """`Cloud.factor` of the Gaussians."""
        self.densities: dict[range, Singles] = {}

    def __len__(self) -> int:
        return len(self.entries)
