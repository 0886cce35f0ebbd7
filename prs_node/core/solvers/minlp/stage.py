"""The MINLP, run on one set after another while time is left."""

from __future__ import annotations

import math
import time

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.core.kde.grid_frame import GridFrame, new_frame, to_edges, to_shape
from prs_node.core.kde.stage import densities
from prs_node.core.solvers.budget import Budget
from prs_node.core.solvers.chunks import goal_of
from prs_node.core.solvers.minlp.model import polygon_program
from prs_node.core.solvers.minlp.process import solver_process
from prs_node.core.solvers.minlp.sampling import spread_points
from prs_node.core.solvers.objective import inflated_area, settle
from prs_node.core.solvers.paces import slow_steep_edges
from prs_node.core.solvers.rays import centre_of, tail_table
from prs_node.core.workspace import ENTRY, MINLP, Entry, Workspace
from prs_node.kernels.compiled import compiled
from prs_node.settings import Settings

_POINTS = 70
_LEAST_SECONDS = 0.008  # No solver answers in less.
_FAIR_SECONDS = 0.04  # Less than this each, and it is better that only some sets get a turn.


def improve(work: Workspace, settings: Settings, budget: Budget) -> None:
    """Replace a set's shape with the MINLP's polygon where that is smaller."""
    deadline = budget.deadline - 4 * budget.finishing  # It gains too little to risk being late.
    for chunk in budget.chunks:
        for s in chunk:
            now = time.monotonic()
            if deadline - now < _LEAST_SECONDS:
                return
            if work.counts[s, 1:].any():
                continue
            share = max((deadline - now) / (len(work) - s), _FAIR_SECONDS)
            until = deadline if now + share > deadline - _FAIR_SECONDS / 2 else now + share
            _improve(work, s, densities(work, chunk, settings)[s - chunk.start], settings, until)


def load_kernels() -> None:
    """Compile this stage's kernels, or load them from the cache."""
    mass, entry, frame = np.ones((8, 8), np.float32), np.zeros(1, ENTRY)[0], new_frame()
    goal_of(entry, frame, 0.0)
    _adopt(np.zeros((4, 2)), mass, *centre_of(mass, 0.0), 0.0, False, frame, entry, np.ones((4, 4)))


def _improve(work: Workspace, s: int, mass: Singles, settings: Settings, deadline: float) -> None:
    entry, frame, size = work.entries[s], work.frames[s], len(mass)
    u0, v0 = centre_of(mass, entry["cut"])
    cells, weights = spread_points(mass, _POINTS, np.random.default_rng(settings.seed))
    points = np.column_stack(np.divmod(cells, size)) - (size - 1) / 2 - (u0, v0)
    unit = 2 * np.maximum(points.std(axis=0), 0.5)
    level = 1 - goal_of(entry, frame, 0.0)[0]
    program = polygon_program(points / unit, weights, level, settings.sides)
    values = solver_process(settings.backend).solve(program, deadline)
    if values is not None:
        edges = values[: 2 * settings.sides].reshape(-1, 2) / unit
        rival = settings.sides >= 4  # Whoever asks for triangles gets a box only as a last resort.
        count = _adopt(edges, mass, u0, v0, settings.margin, rival, frame, entry, work.shapes[s, 0])
        if count:
            work.counts[s, 0], entry["method"] = count, MINLP


@compiled
def _adopt(
    edges: Floats,
    mass: Singles,
    u0: float,
    v0: float,
    margin: float,
    box_competes: bool,
    frame: GridFrame,
    entry: Entry,
    shape: Floats,
) -> int:
    """Write a solver's polygon to `shape` if it is closed, convex and smaller at equal mass.

    Returns its number of sides, or 0 if it was not taken.
    """
    goal = goal_of(entry, frame, margin)
    count, k = len(edges), 0
    # An edge that cuts nothing off lies inside its neighbours' hull.
    while k < count and count > 3:
        before, after = (k + count - 1) % count, (k + 1) % count
        turn = (edges[k, 0] - edges[before, 0]) * (edges[after, 1] - edges[k, 1])
        turn -= (edges[k, 1] - edges[before, 1]) * (edges[after, 0] - edges[k, 0])
        if turn > 1e-6 * (edges[k, 0] ** 2 + edges[k, 1] ** 2):
            k += 1
            continue
        count -= 1
        for i in range(k, count):
            edges[i, 0], edges[i, 1] = edges[i + 1, 0], edges[i + 1, 1]
        k = 0
    edges = edges[:count]
    if not inflated_area(edges, goal, np.empty((count, 2))) < math.inf:
        return 0
    table = tail_table(mass, u0, v0)
    least = entry["area"]
    if least == math.inf and box_competes:
        least = settle(to_edges(shape[:4], frame, u0, v0), table, goal)[0]
    area = settle(edges, table, goal)[0]
    if not area < least:
        return 0
    to_shape(edges, frame, u0, v0, shape)
    slow_steep_edges(edges, table, frame, entry["squares"], shape)
    entry["area"] = area
    return count
