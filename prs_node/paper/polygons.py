"""Algorithms 2 and 3, and the bounding box."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.solvers.minlp.backends import solve_with_gurobi, solve_with_scip
from prs_node.core.solvers.minlp.program import MixedIntegerProgram, Solution
from prs_node.errors import PrsError
from prs_node.kernels.geometry import outline, polygon_area
from prs_node.paper.model import published_program
from prs_node.paper.reachable import GridSet
from prs_node.paper.sampling import sample_points
from prs_node.paper.search import fewest_points
from prs_node.paper.tightening import tighten
from prs_node.sets import Polygon
from prs_node.settings import Rule, Settings

_BACKEND = Rule("auto", "", choices=("auto", "search", "gurobi", "scip"))
_POINTS = Rule(70, "", 1, 1_000_000)
_SECONDS = Rule(60.0, "", 0, 1e9)


class Answer(NamedTuple):
    """`gap` is 0 for a proven optimum. `polygon` is None if Gurobi or SCIP found none in time."""

    polygon: Polygon | None
    points_inside: int
    gap: float
    backend: str


def box(prs: GridSet) -> Polygon:
    """Return the axis-aligned box around the PRS's grid points."""
    normals = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])
    return _polygon(normals, (prs.points[prs.inside] @ normals.T).max(axis=0), np.zeros(2))


def optimal(
    prs: GridSet,
    sides: int = 4,
    *,
    time_limit: float = 60.0,
    backend: str = "auto",
    big_m: float = 1e4,
) -> Answer:
    """Algorithm 2: the polygon with the fewest grid points that holds the coverage.

    `backend` is `search`, an exact method that needs no solver, or `gurobi` or `scip`, which are
    given the MINLP with its `big_m`. `auto` is `search`.
    """
    Settings.of({"sides": sides})
    _BACKEND.check("backend", backend)
    seconds = float(_SECONDS.check("time_limit", time_limit))
    anchor = prs.points[np.argmax(prs.weights)]
    reach = np.abs(prs.points - anchor).max(axis=0)
    unit = np.where(reach > 0, reach, reach.max() or 1.0)  # So that tolerances mean the same.
    points = (prs.points - anchor) / unit
    if backend in ("auto", "search"):
        cut, bound = fewest_points(points, prs.weights, prs.coverage, sides, seconds)
        if cut is None:
            return Answer(None, 0, math.inf, "search")
        normals, offsets = tighten(points, cut.normals, cut.offsets)
        count = len(points) - cut.outside
        polygon = _polygon(normals / unit, offsets, anchor)
        return Answer(polygon, count, (count - bound) / count, "search")
    deadline = time.monotonic() + seconds
    program = published_program(points, prs.weights, prs.coverage, sides, big_m)
    values, gap = _solve(program, deadline, backend)
    if values is None:
        return Answer(None, 0, math.inf, backend)
    polygon = _polygon(values[: 2 * sides].reshape(-1, 2) / unit, np.ones(sides), anchor)
    return Answer(polygon, round(float(values @ program.cost)), gap, backend)


def heuristic(
    prs: GridSet,
    sides: int = 4,
    points: int = 70,
    *,
    seed: int = 0,
    time_limit: float = 60.0,
    backend: str = "auto",
    big_m: float = 1e4,
) -> Answer:
    """Algorithm 3: `optimal` on this many grid points, drawn by weight."""
    count = int(_POINTS.check("points", points))
    chosen, weights = sample_points(prs.weights, count, np.random.default_rng(seed))
    fewer = GridSet(prs.points[chosen], weights, prs.inside[chosen], prs.coverage)
    return optimal(fewer, sides, time_limit=time_limit, backend=backend, big_m=big_m)


def _solve(program: MixedIntegerProgram, deadline: float, backend: str) -> Solution:
    if backend == "gurobi":
        try:
            return solve_with_gurobi(program, deadline)
        except Exception as error:  # Missing, unlicensed, or the model exceeds the licence.
            raise PrsError(f"Gurobi cannot solve the model: {error}") from None
    try:
        return solve_with_scip(program, deadline)
    except ModuleNotFoundError:
        raise PrsError("the backend scip needs pip install pyscipopt") from None


def _polygon(normals: Floats, offsets: Floats, origin: Floats) -> Polygon:
    lengths = np.hypot(*normals.T)
    normals, offsets = normals / lengths[:, None], offsets / lengths
    shape, vertices = np.column_stack([normals, offsets, offsets]), np.empty((len(offsets), 2))
    count = outline(shape, vertices, 0.0)
    normals, vertices = shape[:count, :2], vertices[:count]
    offsets = shape[:count, 2] + normals @ origin
    return Polygon(normals, offsets, vertices + origin, polygon_area(vertices))
