"""Convex polygons as rows of half-planes.

A shape is an (n, 4) array with the rows (a, b, c, pace). Inside is a x + b y <= c, in metres
about a nearby origin, and (a, b) is a unit vector. The normals turn counter-clockwise by less
than half a turn from row to row. Moving a shape by t adds t * pace to each c.
"""

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.compiled import compiled

_BLOCK = 1024  # Samples that are scored together, within the cache.


@compiled
def corner(first: Floats, second: Floats) -> tuple[float, float]:
    """Return the point where the edges of two rows meet."""
    cross = first[0] * second[1] - first[1] * second[0]
    return (
        (first[2] * second[1] - second[2] * first[1]) / cross,
        (first[0] * second[2] - second[0] * first[2]) / cross,
    )


@compiled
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


@compiled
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
def lower_scores(
    shape: Floats, x0: float, y0: float, xs: Floats, ys: Floats, scores: Floats
) -> None:
    """Lower each score to the amount by which the shape about (x0, y0) must move to hold it."""
    worst = np.empty(_BLOCK)
    for start in range(0, len(xs), _BLOCK):
        own_x, own_y, own = xs[start : start + _BLOCK], ys[start:], scores[start:]
        worst[: len(own_x)] = -math.inf
        for k in range(len(shape)):
            a, b, c, inverse = shape[k, 0], shape[k, 1], shape[k, 2], 1 / shape[k, 3]
            for i in range(len(own_x)):
                worst[i] = max(worst[i], (a * (own_x[i] - x0) + b * (own_y[i] - y0) - c) * inverse)
        for i in range(len(own_x)):
            own[i] = min(own[i], worst[i])
