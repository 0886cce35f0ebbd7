"""Convex polygons as rows of half-planes.

A shape is an (n, 4) array with the rows (a, b, c, pace). Inside is a x + b y <= c, in metres
about a nearby origin, and (a, b) is a unit vector. The normals turn counter-clockwise by less
than half a turn from row to row. Moving a shape by t adds t * pace to each c.
"""

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.kernels.compiled import allocation_free, compiled

_BLOCK = 1024  # Samples that are scored together, within the cache.


@allocation_free
def corner(first: Floats, second: Floats) -> tuple[float, float]:
    """Return the point where the edges of two rows meet.

    It is found along the first edge, so it lies on both even where they are all but parallel.
    """
    a, b = first[0], first[1]
    foot = first[2] / (a * a + b * b)
    along = (second[2] - foot * (a * second[0] + b * second[1])) / (a * second[1] - b * second[0])
    return foot * a - along * b, foot * b + along * a


@allocation_free
def outline(shape: Floats, vertices: Floats, shortest: float) -> int:
    """Delete the rows whose edge is no longer than `shortest`, and return how many are left.

    Vertex i, the start of edge i, is written to `vertices`. Deleting a row never loses a point.
    """
    count = len(shape)
    while True:
        for i in range(count):
            vertices[i, 0], vertices[i, 1] = corner(shape[(i + count - 1) % count], shape[i])
        worst, least = -1, shortest
        for i in range(count):
            before, after = (i + count - 1) % count, (i + 1) % count
            length = shape[i, 0] * (vertices[after, 1] - vertices[i, 1])
            length -= shape[i, 1] * (vertices[after, 0] - vertices[i, 0])
            closed = shape[before, 0] * shape[after, 1] - shape[before, 1] * shape[after, 0] > 1e-12
            if closed and length <= least:
                worst, least = i, length
        if worst < 0:
            return count
        count -= 1
        for i in range(worst, count):
            for column in range(4):
                shape[i, column] = shape[i + 1, column]


@allocation_free
def polygon_area(vertices: Floats) -> float:
    """Return the area inside counter-clockwise vertices."""
    x, y = vertices[0, 0], vertices[0, 1]
    twice = 0.0
    for i in range(1, len(vertices) - 1):
        twice += (vertices[i, 0] - x) * (vertices[i + 1, 1] - y)
        twice -= (vertices[i, 1] - y) * (vertices[i + 1, 0] - x)
    return twice / 2


@compiled
def moved(shape: Floats, amount: float, metres: float) -> Floats:
    """Return a copy with each edge moved outward by `amount` paces plus `metres`."""
    result = shape.copy()
    for i in range(len(shape)):
        result[i, 2] += amount * shape[i, 3] + metres
    return result


@compiled
def bounding_rectangle(shape: Floats, cos: float, sin: float, pace: float) -> Floats:
    """Return the smallest rectangle around a shape that has a side with the normal (cos, sin)."""
    vertices = np.empty((len(shape), 2))
    count = outline(shape.copy(), vertices, 0.0)
    rectangle = np.empty((4, 4))
    for side in range(4):
        reach = -math.inf
        for i in range(count):
            reach = max(reach, cos * vertices[i, 0] + sin * vertices[i, 1])
        rectangle[side, 0], rectangle[side, 1] = cos, sin
        rectangle[side, 2], rectangle[side, 3] = reach, pace
        cos, sin = 0.0 - sin, cos
    return rectangle


@compiled
def shape_area(shape: Floats) -> float:
    """Return the area of a shape; 0 if it is empty."""
    rows, vertices = shape.copy(), np.empty((len(shape), 2))
    count = outline(rows, vertices, 0.0)
    for i in range(count):
        after = (i + 1) % count
        along = rows[i, 0] * (vertices[after, 1] - vertices[i, 1])
        if along < rows[i, 1] * (vertices[after, 0] - vertices[i, 0]):
            return 0.0
    return polygon_area(vertices[:count])


@compiled
def union_area(shapes: Floats, vertices: Floats, counts: Ints) -> float:
    """Return the area that the shapes `shapes[p, :counts[p]]`, with those `vertices`, cover.

    It adds and subtracts the areas of their intersections, so shared edges need no special care.
    """
    ring, spare = np.empty((2 * counts.sum(), 2)), np.empty((2 * counts.sum(), 2))
    total = 0.0
    for chosen in range(1, 1 << len(counts)):
        count, sign = -1, -1.0
        for p in range(len(counts)):
            if not chosen >> p & 1:
                continue
            sign = -sign
            if count < 0 or counts[p] == 0:
                count = counts[p]
                for i in range(count):
                    ring[i, 0], ring[i, 1] = vertices[p, i, 0], vertices[p, i, 1]
            else:
                for k in range(counts[p]):
                    count = _clip(ring, count, shapes[p, k], spare)
                    ring, spare = spare, ring
            if count == 0:
                break
        if count > 2:
            total += sign * polygon_area(ring[:count])
    return total


@allocation_free
def _clip(ring: Floats, count: int, row: Floats, clipped: Floats) -> int:
    """Write the vertices of what one half-plane keeps of a convex ring, and return their number."""
    kept = 0
    for i in range(count):
        after = (i + 1) % count
        here = row[0] * ring[i, 0] + row[1] * ring[i, 1] - row[2]
        there = row[0] * ring[after, 0] + row[1] * ring[after, 1] - row[2]
        if here <= 0 and kept < len(clipped):
            clipped[kept, 0], clipped[kept, 1] = ring[i, 0], ring[i, 1]
            kept += 1
        if (here < 0 < there or there < 0 < here) and kept < len(clipped):
            share = here / (here - there)
            for axis in range(2):
                clipped[kept, axis] = ring[i, axis] + share * (ring[after, axis] - ring[i, axis])
            kept += 1
    return kept


@compiled
def lower_scores(
    shape: Floats, x0: float, y0: float, xs: Floats, ys: Floats, scores: Floats
) -> None:
    """Lower each score to the amount by which the shape about (x0, y0) must move to hold it."""
    # Adding 0 keeps LLVM from storing under a mask, which is several times as slow on AMD.
    worst = np.empty(_BLOCK)
    for start in range(0, len(xs), _BLOCK):
        own_x, own_y, own = xs[start : start + _BLOCK], ys[start:], scores[start:]
        worst[: len(own_x)] = -math.inf
        for k in range(len(shape)):
            a, b, c, inverse = shape[k, 0], shape[k, 1], shape[k, 2], 1 / shape[k, 3]
            for i in range(len(own_x)):
                score = (a * (own_x[i] - x0) + b * (own_y[i] - y0) - c) * inverse
                worst[i] = max(worst[i], score) + 0.0
        for i in range(len(own_x)):
            own[i] = min(own[i], worst[i]) + 0.0
