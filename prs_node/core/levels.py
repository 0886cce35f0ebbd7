"""Each fitted set's centres, ellipses, weights and levels. `kernels.levels` defines them.

The levels are measured on the polygons as calibration left them. The ellipses then grow with the
widening, and the distribution that they describe grows with them. The margin is left out. In a
prism, a level scales the ellipses and `z_spread` together.
"""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.core.kde.grid_frame import GridFrame, GridFrames
from prs_node.core.kde.stage import chunks, densities
from prs_node.core.prisms.heights import Heights
from prs_node.core.workspace import BY_WEIGHT, GAUSSIAN, Entries, Entry, Workspace
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.kernels.geometry import outline, polygon_area
from prs_node.kernels.levels import (
    ellipse_scores,
    gaussian_levels,
    levels_from_scores,
    polygon_ellipse,
    write_ellipse,
)
from prs_node.kernels.parallel import run_chunks
from prs_node.records.set_arrays import Record, Records, SetArrays
from prs_node.settings import Settings

_LEAST_WEIGHT = 1e-3  # Of a set's probability, for a part that no sample is nearest to.


def add_levels(
    work: Workspace, arrays: SetArrays, settings: Settings, heights: Heights | None = None
) -> None:
    """Write the levels of the workspace's sets, and their parts' ellipses. O(samples + cells)."""
    gaussians = np.zeros((len(work), 2, 3))
    for s, factor in work.factors.items():
        gaussians[s] = factor
    z_scores = np.empty(0)
    if heights:
        counts = work.entries["end"] - work.entries["start"]
        z_scores = np.abs(heights.zs - arrays.sets["z_centre"].repeat(counts))
        z_scores /= heights.ranges["reach"].repeat(counts)
    fitted = work.rows, z_scores, work.entries, work.frames, gaussians

    def describe(chunk: range) -> None:
        masses = densities(work, chunk, settings)
        _describe_sets(masses, chunk.start, *fitted, arrays.sets, arrays.parts, arrays.edges)

    run_chunks(describe, chunks(work.sizes), math.inf)


@compiled
def _describe_sets(
    masses: Singles,
    first: int,
    rows: Floats,
    z_scores: Floats,
    entries: Entries,
    frames: GridFrames,
    gaussians: Floats,
    sets: Records,
    parts: Records,
    edges: Records,
) -> None:
    shape, vertices = np.empty((edges.shape[2], 4)), np.empty((edges.shape[2], 2))
    for s in range(first, first + len(masses)):
        one, frame, used = sets[s], frames[s], 0
        x0, y0, gaussian = frame["x"], frame["y"], entries[s]["rank"] == GAUSSIAN
        while used < parts.shape[1] and parts[s, used]["sides"]:
            part, added = parts[s, used], one["margin"] + one["widening"]
            count = _shrunk(edges[s, used, : part["sides"]], added, x0, y0, shape, vertices)
            if gaussian:
                x, y = gaussians[s, 0, 2] - x0, gaussians[s, 1, 2] - y0
            else:
                x, y = _densest_spot(masses[s - first], frame, shape[:count], vertices[:count])
            write_ellipse(vertices[:count], x0, y0, x, y, part)
            part["weight"], used = 1.0, used + 1
        if gaussian and not len(z_scores):
            gaussian_levels(parts[s, 0], gaussians[s], one["levels"])
        else:
            _measure(rows, z_scores, entries[s], parts[s, :used], one)
        for p in range(used if one["widening"] > 0 else 0):
            part = parts[s, p]
            count = _shrunk(edges[s, p, : part["sides"]], one["margin"], x0, y0, shape, vertices)
            x, y = part["centre"][0] - x0, part["centre"][1] - y0
            write_ellipse(vertices[:count], x0, y0, x, y, part)


@allocation_free
def _shrunk(
    edges: Records, metres: float, x0: float, y0: float, shape: Floats, vertices: Floats
) -> int:
    """Write the polygon with its edges moved in by `metres`, about (x0, y0). Return its sides.

    If rounding leaves nothing of it, it is written as it is.
    """
    count = len(edges)
    for k in range(count):
        a, b = edges[k]["normal"][0], edges[k]["normal"][1]
        shape[k, 0], shape[k, 1] = a, b
        shape[k, 2] = edges[k]["offset"] - (a * x0 + b * y0) - metres
    left = outline(shape[:count], vertices, 0.0)
    if left >= 3 and polygon_area(vertices[:left]) > 0:
        return left
    for k in range(count):
        a, b = edges[k]["normal"][0], edges[k]["normal"][1]
        x, y = edges[k]["vertex"][0] - x0, edges[k]["vertex"][1] - y0
        shape[k, 0], shape[k, 1], shape[k, 2] = a, b, a * x + b * y
        vertices[k, 0], vertices[k, 1] = x, y
    return count


@allocation_free
def _densest_spot(
    mass: Singles, frame: GridFrame, shape: Floats, vertices: Floats
) -> tuple[float, float]:
    """Return the heaviest cell inside a polygon, or its centroid if it holds no cell.

    The polygon and the result are in metres about the frame's middle.
    """
    cos, sin, middle = frame["cos"], frame["sin"], (len(mass) - 1) / 2
    heaviest, row, column = np.float32(0), -1, -1
    for i in range(len(mass)):
        low, high = 0.0, len(mass) - 1.0
        for k in range(len(shape)):  # On this row, inside is slope * (j - middle) <= room.
            a, b = shape[k, 0], shape[k, 1]
            room = shape[k, 2] - (a * cos + b * sin) * frame["cell_u"] * (i - middle)
            slope = (b * cos - a * sin) * frame["cell_v"]
            if slope >= 0:
                high = min(high, middle + room / max(slope, 1e-300))
            else:
                low = max(low, middle + room / slope)
        if low <= high:
            for j in range(math.ceil(low), math.floor(high) + 1):
                if mass[i, j] > heaviest:
                    heaviest, row, column = mass[i, j], i, j
    if row < 0:
        return polygon_ellipse(vertices)[:2]
    u, v = (row - middle) * frame["cell_u"], (column - middle) * frame["cell_v"]
    return u * cos - v * sin, u * sin + v * cos


@compiled
def _measure(rows: Floats, z_scores: Floats, entry: Entry, parts: Records, one: Record) -> None:
    """Write a set's levels and its parts' weights, from the samples that calibrated it."""
    start, end = entry["scored"], entry["end"]
    xs, ys = rows[0, start:end], rows[1, start:end]
    weights = rows[2, start : end if entry["rank"] == BY_WEIGHT else start]
    scores = np.empty(len(xs))
    ellipse_scores(parts[0], xs, ys, scores)
    if len(parts) > 1:
        others, owners = np.empty(len(xs)), np.zeros(len(xs), np.uint8)
        for p in range(1, len(parts)):
            ellipse_scores(parts[p], xs, ys, others)
            for i in range(len(xs)):
                if others[i] < scores[i]:
                    scores[i], owners[i] = others[i], p
        shares, total = np.zeros(len(parts)), 0.0
        for i in range(len(xs)):
            weight = weights[i] if len(weights) else 1.0
            shares[owners[i]] += weight
            total += weight
        for p in range(len(parts)):
            share = shares[p] / total + _LEAST_WEIGHT
            parts[p]["weight"] = share / (1 + len(parts) * _LEAST_WEIGHT)
    for i in range(len(xs) if len(z_scores) else 0):
        scores[i] = max(scores[i], z_scores[start + i])
    levels_from_scores(scores, weights, one["levels"])
