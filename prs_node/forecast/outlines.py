"""Sets as they are published: polygons grown by the footprint and the margin, in `SetArrays`."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats, Ints, Points, Records
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.kernels.geometry import union_area
from prs_node.records.set_arrays import EDGE, FEW_SAMPLES, PART, SET, SetArrays


class Placed(NamedTuple):
    """S sets before the footprint and the margin."""

    templates: Records
    """`SET`s, with all that many sets share. Their coverage is the one that was asked for."""
    template_rows: Ints
    """(S,)"""
    coverages: Floats
    """(S,): what each set claims. With less than its template's, its status is `few_samples`."""
    firsts: Ints
    """(S + 1,): where each set's parts start."""
    centres: Points
    faces: Points
    ellipses: Records
    """These three are as in `Parts`."""
    heights: Floats = np.empty((0, 3))
    """For prisms, by part: the middle z, the half height at the level 1, and that published."""

    @property
    def most_parts(self) -> int:
        """Of any one set."""
        return (
            int(np.diff(self.firsts).max(initial=1))
            if len(self.centres) > len(self.coverages)
            else 1
        )


def room_for(count: int, parts: int, sides: int) -> SetArrays:
    """Return sets without parts, for `write`. They are one block, which the allocator reuses.

    For a crowd, fresh pages for three arrays would cost as much as all the arithmetic.
    """
    shapes = ((count,), SET), ((count, parts), PART), ((count, parts, sides), EDGE)
    starts = np.cumsum([0, *(math.prod(shape) * kind.itemsize for shape, kind in shapes)]).tolist()
    block = np.zeros(starts[-1], np.uint8)
    return SetArrays(
        *(np.ndarray(*each, block, at) for each, at in zip(shapes, starts, strict=False))
    )


def write(placed: Placed, sets: SetArrays, rows: Ints, footprints: Floats, owners: Ints) -> None:
    """Write set s into `sets[rows[s]]`, grown by the footprint of its track, `owners[s]`.

    A footprint is a length, a width, a yaw and a height.
    """
    yaws = np.nan_to_num(footprints[:, 2])
    boxes = np.column_stack([footprints[:, :3], np.cos(yaws), np.sin(yaws)])
    arrays, sides = (sets.sets, sets.parts, sets.edges), placed.faces.shape[1]
    _write(placed, rows, boxes, owners, *arrays, np.empty((sides, 3)), np.empty((sides, 2)))
    if placed.most_parts > 1:
        _measure_unions(rows[np.diff(placed.firsts) > 1], *arrays)
    if len(placed.heights):
        _write_heights(placed, rows, footprints[:, 3].copy(), owners, sets.sets)


def warm_up_unions() -> None:
    """Load the kernel that only unions need."""
    sets = room_for(0, 1, 3)
    _measure_unions(np.empty(0, np.int64), sets.sets, sets.parts, sets.edges)


@allocation_free
def _outline(shape: Floats, n: int, corners: Floats) -> float:
    """Write the corners of the first `n` rows of (a, b, c), and return their area."""
    for k in range(n):
        j = k - 1 if k else n - 1
        a, b, c = shape[k, 0], shape[k, 1], shape[k, 2]
        per_cross = 1 / (shape[j, 0] * b - shape[j, 1] * a)
        corners[k, 0] = (shape[j, 2] * b - c * shape[j, 1]) * per_cross
        corners[k, 1] = (shape[j, 0] * c - a * shape[j, 2]) * per_cross
    area = 0.0
    for k in range(n):
        j = k - 1 if k else n - 1
        area += corners[j, 0] * corners[k, 1] - corners[j, 1] * corners[k, 0]
    return area / 2


@allocation_free
def _grow(shape: Floats, n: int, size: Floats, margin: float, corners: Floats) -> int:
    """Make the polygon hold its sum with the object's box and the margin. Return its sides.

    `size` is the box's length, width and yaw, and the yaw's cosine and sine.

    Each edge moves out until it touches that sum. But edges askew to a long box would enclose far
    more than the box, so the rectangle on the box's own axes is taken where it is smaller.
    """
    length, width, yaw = size[0] / 2, size[1] / 2, size[2]
    if math.isnan(yaw) or length + width == 0:
        grown = math.sqrt(length * length + width * width) + margin
        for k in range(n):
            shape[k, 2] += grown
        return n
    cos, sin = size[3], size[4]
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


@allocation_free
def _half_planes(faces: Points, centre: complex, shape: Floats) -> int:
    """Write the rows (a, b, c) of a part that lies about `centre`, and return their number."""
    n = 0
    while n < len(faces) and faces[n] != 0:
        distance = 1 / math.sqrt(faces[n].real ** 2 + faces[n].imag ** 2)
        a, b = faces[n].real * distance, faces[n].imag * distance
        shape[n, 0], shape[n, 1], shape[n, 2] = a, b, distance + (a * centre.real + b * centre.imag)
        n += 1
    return n


@allocation_free
def _write(
    placed: Placed,
    rows: Ints,
    boxes: Floats,
    owners: Ints,
    sets: Records,
    parts: Records,
    edges: Records,
    shape: Floats,
    vertices: Floats,
) -> None:
    """The parts are worked out about the first one's centre, which keeps UTM's digits."""
    for s in range(len(rows)):
        row, first, box = rows[s], placed.firsts[s], boxes[owners[s]]
        sets[row] = placed.templates[placed.template_rows[s]]
        own, origin = sets[row], placed.centres[first]
        if placed.coverages[s] < own["coverage"]:
            own["coverage"], own["status"] = placed.coverages[s], FEW_SAMPLES
        own["footprint"][0], own["footprint"][1], own["footprint"][2] = box[0], box[1], box[2]
        for p in range(placed.firsts[s + 1] - first):
            n = _half_planes(placed.faces[first + p], placed.centres[first + p] - origin, shape)
            parts[row, p] = placed.ellipses[first + p]
            n = parts[row, p]["sides"] = _grow(shape, n, box, own["margin"], vertices)
            own["area"] = parts[row, p]["area"] = _outline(shape, n, vertices)
            for k in range(n):
                edge, a, b = edges[row, p, k], shape[k, 0], shape[k, 1]
                edge["normal"][0], edge["normal"][1] = a, b
                edge["offset"] = shape[k, 2] + a * origin.real + b * origin.imag
                edge["vertex"][0] = vertices[k, 0] + origin.real
                edge["vertex"][1] = vertices[k, 1] + origin.imag


@allocation_free
def _write_heights(
    placed: Placed, rows: Ints, tallness: Floats, owners: Ints, sets: Records
) -> None:
    """A set has one range of z, which spans those of its parts."""
    for s in range(len(rows)):
        own, low, high, middle, spread = sets[rows[s]], math.inf, -math.inf, 0.0, 0.0
        origin = placed.heights[placed.firsts[s], 0]
        for p in range(placed.firsts[s], placed.firsts[s + 1]):
            (z, _, half), weight = placed.heights[p], placed.ellipses[p]["weight"]
            low, high, middle = (
                min(low, z - half),
                max(high, z + half),
                middle + weight * (z - origin),
            )
        for p in range(placed.firsts[s], placed.firsts[s + 1]):
            spread = max(spread, abs(placed.heights[p, 0] - origin - middle) + placed.heights[p, 1])
        grown = own["margin"] + tallness[owners[s]] / 2
        own["z_range"][0], own["z_range"][1] = low - grown, high + grown
        own["z_centre"], own["z_spread"], own["height"] = (
            origin + middle,
            spread,
            tallness[owners[s]],
        )


@compiled
def _measure_unions(rows: Ints, sets: Records, parts: Records, edges: Records) -> None:
    shapes, corners = np.zeros((*edges.shape[1:], 4)), np.empty((*edges.shape[1:], 2))
    counts = np.zeros(edges.shape[1], np.int64)
    for row in rows:
        x, y = parts[row, 0]["centre"]
        for p in range(len(counts)):
            counts[p] = parts[row, p]["sides"]
            for k in range(counts[p]):
                (a, b), (u, v) = edges[row, p, k]["normal"], edges[row, p, k]["vertex"]
                shapes[p, k, 0], shapes[p, k, 1], shapes[p, k, 2] = a, b, a * (u - x) + b * (v - y)
                corners[p, k, 0], corners[p, k, 1] = u - x, v - y
        used = np.count_nonzero(counts)
        sets[row]["area"] = union_area(shapes[:used], corners[:used], counts[:used])


@compiled
def areas_of(firsts: Ints, centres: Points, faces: Points) -> Floats:
    """Return the areas of sets as in `Placed`, without footprint and margin."""
    areas, most = np.empty(len(firsts) - 1), 1
    for s in range(len(areas)):
        most = max(most, firsts[s + 1] - firsts[s])
    shapes, corners = np.zeros((most, faces.shape[1], 4)), np.empty((most, faces.shape[1], 2))
    counts = np.zeros(most, np.int64)
    for s in range(len(areas)):
        first, count = firsts[s], firsts[s + 1] - firsts[s]
        for p in range(count):
            counts[p] = _half_planes(
                faces[first + p], centres[first + p] - centres[first], shapes[p]
            )
            areas[s] = _outline(shapes[p], counts[p], corners[p])
        if count > 1:
            areas[s] = union_area(shapes[:count], corners[:count], counts[:count])
    return areas
