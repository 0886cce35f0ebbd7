"""Placed parts as the rows of `records.flat`, grown by the footprint and the margin."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats, Ints, Points
from prs_node.kernels.compiled import compiled, lean
from prs_node.kernels.geometry import union_area
from prs_node.records.flat import HEAD, MARGIN, PARTS, TOTAL_AREA, FlatSet, result_of
from prs_node.sets import ReachableSet


class Sets(NamedTuple):
    """Consecutive rows in one array. Set i is `values[bounds[i] : bounds[i + 1]]`."""

    values: Floats
    bounds: Ints

    def flat(self, index: int) -> FlatSet:
        """Return one set's bytes."""
        return FlatSet(self.values[self.bounds[index] : self.bounds[index + 1]].tobytes())

    def result(self, index: int) -> ReachableSet:
        """Return one set as an object."""
        return result_of(self.flat(index))


@lean
def _outline(shape: Floats, n: int, corners: Floats) -> float:
    """Write the corners of the first `n` rows of (a, b, c), and return their area."""
    for k in range(n):
        j = k - 1 if k else n - 1
        a, b, c = shape[k, 0], shape[k, 1], shape[k, 2]
        cross = shape[j, 0] * b - shape[j, 1] * a
        corners[k, 0] = (shape[j, 2] * b - c * shape[j, 1]) / cross
        corners[k, 1] = (shape[j, 0] * c - a * shape[j, 2]) / cross
    area = 0.0
    for k in range(n):
        j = k - 1 if k else n - 1
        area += corners[j, 0] * corners[k, 1] - corners[j, 1] * corners[k, 0]
    return area / 2


@lean
def _grow(shape: Floats, n: int, size: Floats, margin: float, corners: Floats) -> int:
    """Make the polygon hold its sum with the object's box and the margin. Return its sides.

    Each edge moves out until it touches that sum. But edges askew to a long box would enclose far
    more than the box, so the rectangle on the box's own axes is taken where it is smaller.
    """
    length, width, yaw = size[0] / 2, size[1] / 2, size[2]
    if math.isnan(yaw) or length + width == 0:
        for k in range(n):
            shape[k, 2] += math.sqrt(length * length + width * width) + margin
        return n
    cos, sin = math.cos(yaw), math.sin(yaw)
    _outline(shape, n, corners)
    ahead = left = behind = right = -math.inf
    for k in range(n):
        along = corners[k, 0] * cos + corners[k, 1] * sin
        across = corners[k, 1] * cos - corners[k, 0] * sin
        ahead, behind = max(ahead, length + margin + along), max(behind, length + margin - along)
        left, right = max(left, width + margin + across), max(right, width + margin - across)
        a, b = shape[k, 0], shape[k, 1]
        shape[k, 2] += length * abs(a * cos + b * sin) + width * abs(b * cos - a * sin) + margin
    if len(shape) < 4 or _outline(shape, n, corners) <= (ahead + behind) * (left + right):
        return n
    for k, distance in enumerate((ahead, left, behind, right)):
        shape[k, 0], shape[k, 1], shape[k, 2] = cos, sin, distance
        cos, sin = -sin, cos
    return 4


@compiled
def outlines(
    heads: Floats, firsts: Ints, centres: Points, faces: Points, sizes: Floats
) -> tuple[Floats, Ints]:
    """Return the members of `Sets`. Set s has the parts from `firsts[s]` to `firsts[s + 1]`.

    `sizes[s]` is its object's length, width and yaw. A set with no parts gets an empty row.
    """
    most = faces.shape[1]
    values = np.empty(len(heads) * HEAD + len(centres) * (2 + 5 * most))
    bounds = np.zeros(len(heads) + 1, np.int64)
    shapes, corners, counts = np.zeros((8, most, 4)), np.empty((8, most, 2)), np.zeros(8, np.int64)
    at = 0
    for s in range(len(heads)):
        parts, start = firsts[s + 1] - firsts[s], at
        if parts:
            for column in range(HEAD):
                values[at + column] = heads[s, column]
            at += HEAD
        for p in range(parts):
            part, origin, n = firsts[s] + p, centres[firsts[s]], 0
            centre = centres[part] - origin
            while n < most and faces[part, n] != 0:
                face = faces[part, n]
                distance = 1 / math.sqrt(face.real**2 + face.imag**2)
                a, b = face.real * distance, face.imag * distance
                distance += a * centre.real + b * centre.imag
                shapes[p, n, 0], shapes[p, n, 1], shapes[p, n, 2] = a, b, distance
                n += 1
            n = counts[p] = _grow(shapes[p], n, sizes[s], heads[s, MARGIN], corners[p])
            area = _outline(shapes[p], n, corners[p])
            for k in range(n):
                a, b, c = shapes[p, k, 0], shapes[p, k, 1], shapes[p, k, 2]
                values[at + 2 + 2 * k], values[at + 3 + 2 * k] = a, b
                values[at + 2 + 2 * n + k] = c + a * origin.real + b * origin.imag
                values[at + 2 + 3 * n + 2 * k] = corners[p, k, 0] + origin.real
                values[at + 3 + 3 * n + 2 * k] = corners[p, k, 1] + origin.imag
            values[at], values[at + 1], values[start + TOTAL_AREA] = n, area, area
            values[start + PARTS] = parts
            at += 2 + 5 * n
        if parts > 1:
            values[start + TOTAL_AREA] = union_area(shapes[:parts], corners[:parts], counts[:parts])
        bounds[s + 1] = at
    return values[:at], bounds
