"""Placed parts as the rows of `records.flat`, grown by the footprint and the margin."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.forecast.types import Points
from prs_node.kernels.compiled import compiled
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


@compiled
def outlines(
    heads: Floats, firsts: Ints, centres: Points, faces: Points, sizes: Floats
) -> tuple[Floats, Ints]:
    """Return the members of `Sets`. Set s has the parts from `firsts[s]` to `firsts[s + 1]`.

    `sizes[s]` is its object's length, width and yaw. Each edge moves out until it touches the sum
    of the polygon and that rectangle, so no edge is lost and none is added. A set with no parts
    gets an empty row.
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
        length, width, yaw = sizes[s, 0] / 2, sizes[s, 1] / 2, sizes[s, 2]
        cos, sin, diagonal = math.cos(yaw), math.sin(yaw), math.hypot(length, width)
        for p in range(parts):
            part, origin, n = firsts[s] + p, centres[firsts[s]], 0
            centre = centres[part] - origin
            while n < most and faces[part, n] != 0:
                face = faces[part, n]
                distance = 1 / math.sqrt(face.real**2 + face.imag**2)
                a, b, reach = face.real * distance, face.imag * distance, diagonal
                if not math.isnan(yaw):
                    reach = length * abs(a * cos + b * sin) + width * abs(b * cos - a * sin)
                distance += reach + heads[s, MARGIN] + a * centre.real + b * centre.imag
                shapes[p, n, 0], shapes[p, n, 1], shapes[p, n, 2] = a, b, distance
                n += 1
            counts[p], area = n, 0.0
            for k in range(n):
                j = k - 1 if k else n - 1
                a, b, c = shapes[p, k, 0], shapes[p, k, 1], shapes[p, k, 2]
                cross = shapes[p, j, 0] * b - shapes[p, j, 1] * a
                x = corners[p, k, 0] = (shapes[p, j, 2] * b - c * shapes[p, j, 1]) / cross
                y = corners[p, k, 1] = (shapes[p, j, 0] * c - a * shapes[p, j, 2]) / cross
                values[at + 2 + 2 * k], values[at + 3 + 2 * k] = a, b
                values[at + 2 + 2 * n + k] = c + a * origin.real + b * origin.imag
                values[at + 2 + 3 * n + 2 * k] = x + origin.real
                values[at + 3 + 3 * n + 2 * k] = y + origin.imag
            for k in range(n):
                j = k - 1 if k else n - 1
                area += corners[p, j, 0] * corners[p, k, 1] - corners[p, j, 1] * corners[p, k, 0]
            values[at], values[at + 1], values[start + TOTAL_AREA] = n, area / 2, area / 2
            values[start + PARTS] = parts
            at += 2 + 5 * n
        if parts > 1:
            values[start + TOTAL_AREA] = union_area(shapes[:parts], corners[:parts], counts[:parts])
        bounds[s + 1] = at
    return values[:at], bounds
