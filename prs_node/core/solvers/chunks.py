"""The box and the descent, run over a chunk of a workspace's sets."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints, Singles
from prs_node.core.kde.frame import CELL_U, CELL_V, to_edges, to_shape
from prs_node.core.kde.level import prs_level
from prs_node.core.kde.stage import densities
from prs_node.core.solvers.bfgs import descend
from prs_node.core.solvers.box import row_ends, write_box
from prs_node.core.solvers.objective import Goal
from prs_node.core.solvers.paces import slow_steep_edges
from prs_node.core.solvers.rays import centre_of, tail_table
from prs_node.core.workspace import DESCENT, Entries, Entry, Workspace
from prs_node.kernels.compiled import compiled
from prs_node.settings import Settings


def fit_boxes(work: Workspace, chunk: range, settings: Settings) -> None:
    """Give each set its density, its PRS and the box around that."""
    masses = densities(work, chunk, settings)
    _box_sets(masses, chunk.start, work.frames, work.entries, work.shapes, work.counts)


def fit_polygons(work: Workspace, chunk: range, settings: Settings, *, hasty: bool = False) -> None:
    """Give each set the descent's polygon. A `hasty` one takes about half the time."""
    starts = np.zeros((len(chunk), work.shapes.shape[2], 4))
    if work.starts:
        for i, s in enumerate(chunk):
            if s in work.starts:
                starts[i, : len(work.starts[s])] = work.starts[s]
    masses = densities(work, chunk, settings)
    _descend_sets(
        masses,
        chunk.start,
        starts,
        hasty,
        settings.sides,
        settings.margin,
        work.frames,
        work.entries,
        work.shapes,
        work.counts,
    )


@compiled
def goal_of(entry: Entry, frame: Floats, margin: float) -> Goal:
    """Return a set's goal. Mass off the grid counts as missed, up to most of what may be."""
    allowed = min(1 - entry["level"], 0.8)  # Less mass than this gives no useful shape.
    spare = max(allowed - entry["outside"], 0.2 * allowed, 1e-6)
    return spare, margin / frame[CELL_U], margin / frame[CELL_V]


@compiled
def _box_sets(
    masses: Singles, first: int, frames: Floats, entries: Entries, shapes: Floats, counts: Ints
) -> None:
    for i in range(len(masses)):
        s = first + i
        entries[s]["cut"] = prs_level(masses[i], goal_of(entries[s], frames[s], 0.0)[0])
        entries[s]["area"] = math.inf
        write_box(row_ends(masses[i], entries[s]["cut"]), frames[s], shapes[s, 0])
        counts[s, 0] = 4


@compiled
def _descend_sets(
    masses: Singles,
    first: int,
    starts: Floats,
    hasty: bool,
    sides: int,
    margin: float,
    frames: Floats,
    entries: Entries,
    shapes: Floats,
    counts: Ints,
) -> None:
    box = np.empty((4, 4))
    for i in range(len(masses)):
        s = first + i
        mass, frame, shape = masses[i], frames[s], shapes[s, 0]
        entries[s]["thorough"] = not hasty
        u0, v0 = centre_of(mass, entries[s]["cut"])
        used = 0
        for k in range(starts.shape[1]):
            used += starts[i, k, 3] > 0
        table, ends = tail_table(mass, u0, v0), row_ends(mass, entries[s]["cut"])
        write_box(ends, frame, box)
        edges, area = descend(
            table,
            goal_of(entries[s], frame, margin),
            ends,
            u0,
            v0,
            sides,
            to_edges(box, frame, u0, v0),
            to_edges(starts[i, :used], frame, u0, v0),
            hasty,
        )
        if area < math.inf and len(edges) <= sides:
            to_shape(edges, frame, u0, v0, shape)
            slow_steep_edges(edges, table, frame, entries[s]["squares"], shape)
            counts[s, 0], entries[s]["method"], entries[s]["area"] = len(edges), DESCENT, area
