"""The box and the descent, run over a chunk of a workspace's sets."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints, Singles
from prs_node.core.kde.grid_frame import GridFrame, GridFrames, to_edges, to_shape
from prs_node.core.kde.level import prs_level
from prs_node.core.kde.stage import densities
from prs_node.core.solvers.blur import sample_table
from prs_node.core.solvers.box import row_ends, write_box
from prs_node.core.solvers.objective import Goal, inflated_area
from prs_node.core.solvers.paces import pace_by_tails, slow_steep_edges
from prs_node.core.solvers.polish import LEAST_MISSED, refined
from prs_node.core.solvers.rays import centre_of, tail_table
from prs_node.core.solvers.starts import chance_saving, descend
from prs_node.core.workspace import DESCENT, GAUSSIAN, Entries, Entry, Workspace
from prs_node.kernels.compiled import compiled
from prs_node.settings import Settings

_MOST_MISSED = 0.8  # Less mass than is then left gives no useful shape.
_LEAST_SAVING = 0.002  # Of the area, for one more side.
_FOURTH = 0.1  # Of the saving. A triangle's corners are so long that a cut seldom costs anything.


def fit_boxes(work: Workspace, chunk: range, settings: Settings) -> None:
    """Give each set its density, its PRS and the box around that."""
    masses = densities(work, chunk, settings)
    box_sets(masses, chunk.start, work.frames, work.entries, work.shapes, work.counts)


def fit_polygons(work: Workspace, chunk: range, settings: Settings, *, hasty: bool = False) -> None:
    """Give each set the descent's polygon. A `hasty` one has one start, and at most 4 sides."""
    starts = np.zeros((len(chunk), work.shapes.shape[2], 4))
    if work.starts:
        for i, s in enumerate(chunk):
            if s in work.starts:
                starts[i, : len(work.starts[s])] = work.starts[s]
    masses = densities(work, chunk, settings)
    descend_sets(
        masses,
        chunk.start,
        starts,
        hasty,
        settings.sides,
        settings.margin,
        work.rows,
        work.frames,
        work.entries,
        work.shapes,
        work.counts,
    )


@compiled
def goal_of(entry: Entry, frame: GridFrame, margin: float) -> Goal:
    """Return a set's goal. Mass off the grid counts as missed, up to most of what may be."""
    allowed = min(1 - entry["level"], _MOST_MISSED)
    spare = max(allowed - entry["outside"], 0.2 * allowed, 1e-6)
    return spare, margin / frame["cell_u"], margin / frame["cell_v"]


@compiled
def box_sets(
    masses: Singles, first: int, frames: GridFrames, entries: Entries, shapes: Floats, counts: Ints
) -> None:
    for i in range(len(masses)):
        s = first + i
        entries[s]["cut"] = prs_level(masses[i], goal_of(entries[s], frames[s], 0.0)[0])
        entries[s]["area"] = math.inf
        write_box(row_ends(masses[i], entries[s]["cut"]), frames[s], shapes[s, 0])
        counts[s, 0] = 4


@compiled
def descend_sets(
    masses: Singles,
    first: int,
    starts: Floats,
    hasty: bool,
    sides: int,
    margin: float,
    rows: Floats,
    frames: GridFrames,
    entries: Entries,
    shapes: Floats,
    counts: Ints,
) -> None:
    for i in range(len(masses)):
        entry, frame, shape = entries[first + i], frames[first + i], shapes[first + i, 0]
        entry["thorough"] = not hasty
        u0, v0 = centre_of(masses[i], entry["cut"])
        used = 0
        for k in range(starts.shape[1]):
            used += starts[i, k, 3] > 0
        table, ends = tail_table(masses[i], u0, v0), row_ends(masses[i], entry["cut"])
        goal, previous = goal_of(entry, frame, margin), to_edges(starts[i, :used], frame, u0, v0)
        allowed = min(1 - entry["level"], _MOST_MISSED)
        missed_samples = allowed / entry["squares"]
        edges, log_area, price, plain = descend(
            table, goal, ends, frame, u0, v0, sides, previous, missed_samples, hasty
        )
        if not log_area < math.inf:
            continue
        samples, count = table, 0.0
        if entry["rank"] != GAUSSIAN and not (plain and len(edges) > 4):
            samples, count = sample_table(rows, entry, frame, u0, v0)
        saving = _LEAST_SAVING + 0.85 * chance_saving(missed_samples, price)
        fourth = 1.0 if used else _FOURTH  # In a stream, so short a side would come and go.
        rules = price, plain, 0 if hasty else sides, saving, fourth
        polished, tails = edges[:0], np.empty(0)
        if allowed * count >= LEAST_MISSED:
            on_samples = allowed, goal[1], goal[2]
            polished, tails = refined(edges.copy(), samples, on_samples, count, *rules)
        if len(polished):
            edges = polished
        else:
            edges, count = refined(edges, table, goal, 0.0, *rules)[0], 0.0
        to_shape(edges, frame, u0, v0, shape)
        if count:
            pace_by_tails(edges, tails, frame, count, shape)
        else:
            slow_steep_edges(edges, table, frame, entry["squares"], shape)
        area = inflated_area(edges, goal, np.empty((len(edges), 2)))
        counts[first + i, 0], entry["method"] = len(edges), DESCENT
        entry["area"] = min(area, math.exp(log_area))
