"""Distances to the published sets at any time, and the half-planes that keep clear of them."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.planning.interpolation import Blend, Index, blend_at
from prs_node.planning.packed import Packed

# An outline has one row for each vertex: its place from the centre, and the edge that starts there.
_X, _Y, _NORMAL_X, _NORMAL_Y, _OFFSET = range(5)
_MOST_VERTICES = 512  # Of the sum of two polygons, which have at most 255 each.


@compiled
def clearances(packed: Packed, index: Index, points: Floats, times: Floats) -> Floats:
    """Return the (M, T) signed metres from (M, T, 2 or 3) points to the nearest set."""
    found = np.full((len(times), len(points)), math.inf)
    outline, spare = np.empty((_MOST_VERTICES, 5)), np.empty((4, 2))
    own, blends = np.zeros((3, len(points))), np.empty((len(index.rows), 2))
    for t in range(len(times) if len(points) else 0):
        own[: points.shape[2]] = points[:, t].T
        best, middle_x, middle_y = found[t], own[0].mean(), own[1].mean()
        for row in range(len(index.rows)):
            blend = blend_at(packed, index, row, times[t])
            blends[row, 0], blends[row, 1] = blend.x - middle_x, blend.y - middle_y
        # With the near sets first, most of the others are ruled out by their bounding circles.
        for row in np.argsort(blends[:, 0] ** 2 + blends[:, 1] ** 2):
            blend = blend_at(packed, index, row, times[t])
            count = _outline(packed, index, blend, outline, spare)
            (low, high), reach = _heights(packed, blend), 0.0
            for k in range(count):
                reach = max(reach, math.hypot(outline[k, _X], outline[k, _Y]))
            for i in range(len(best)):
                x, y, limit = own[0, i] - blend.x, own[1, i] - blend.y, reach + max(best[i], 0.0)
                if x * x + y * y <= limit * limit:
                    room = _facing(outline, count, x, y, own[2, i] - blend.z, low, high)[0]
                    best[i] = min(best[i], room)
    return np.ascontiguousarray(found.T)


@compiled
def separating_planes(
    packed: Packed, index: Index, path: Floats, times: Floats, radius: float
) -> tuple[Floats, Floats]:
    """Return (T, R, D) and (T, R): for each row, the half-plane that leaves `path` most room."""
    normals = np.empty((len(times), len(index.rows), path.shape[1]))
    offsets, flat = np.empty((len(times), len(index.rows))), path.shape[1] == 2
    outline, spare = np.empty((_MOST_VERTICES, 5)), np.empty((4, 2))
    for t in range(len(times)):
        for row in range(len(index.rows)):
            blend = blend_at(packed, index, row, times[t])
            count, (low, high) = (
                _outline(packed, index, blend, outline, spare),
                _heights(packed, blend),
            )
            x, y, z = (
                path[t, 0] - blend.x,
                path[t, 1] - blend.y,
                0.0 if flat else path[t, 2] - blend.z,
            )
            _, a, b, up, offset = _facing(outline, count, x, y, z, low, high)
            normals[t, row, 0], normals[t, row, 1] = -a, -b
            if not flat:
                normals[t, row, 2] = -up
            offsets[t, row] = -(offset + (a * blend.x + b * blend.y + up * blend.z) + radius)
    return normals, offsets


@allocation_free
def _outline(packed: Packed, index: Index, blend: Blend, outline: Floats, spare: Floats) -> int:
    """Write a blend's polygon about its centre, and return its number of vertices."""
    starts = index.first_vertices
    earlier = packed.vertices[starts[blend.earlier] : starts[blend.earlier + 1]]
    if blend.growth > 1:  # Only the uncertainty grows, and not the footprint or the margin.
        _rectangle(packed, blend.later, spare)
        count = _add(earlier, 1.0, spare, blend.growth - 1, outline)
    elif blend.share > 0:
        later = packed.vertices[starts[blend.later] : starts[blend.later + 1]]
        count = _add(earlier, 1 - blend.share, later, blend.share, outline)
    else:
        count = len(earlier)
        for k in range(count):
            outline[k, _X], outline[k, _Y] = earlier[k, 0], earlier[k, 1]
    for k in range(count):
        after = k + 1 if k + 1 < count else 0
        dx, dy = outline[after, _X] - outline[k, _X], outline[after, _Y] - outline[k, _Y]
        length = math.sqrt(dx * dx + dy * dy)
        a, b = (dy / length, -dx / length) if length > 0 else (1.0, 0.0)
        # By the support, the half-plane holds the polygon even where rounding has turned an edge.
        outline[k, _NORMAL_X], outline[k, _NORMAL_Y] = a, b
        outline[k, _OFFSET] = _support(outline, count, a, b)
    return count


@allocation_free
def _rectangle(packed: Packed, part: int, corners: Floats) -> None:
    """Write the least rectangle round a part's ellipse, from its centre."""
    xx, xy = np.float64(packed.spreads[part, 0]), np.float64(packed.spreads[part, 1])
    yy = np.float64(packed.spreads[part, 2])
    middle, half, angle = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy), math.atan2(2 * xy, xx - yy)
    long, short = math.sqrt(middle + half), math.sqrt(max(middle - half, 0.0))
    cos, sin = math.cos(angle / 2), math.sin(angle / 2)
    for k in range(4):
        u, v = long if k in (0, 3) else -long, short if k < 2 else -short
        corners[k, 0] = packed.skews[part, 0] + u * cos - v * sin
        corners[k, 1] = packed.skews[part, 1] + u * sin + v * cos


@allocation_free
def _add(
    first: Floats, first_scale: float, second: Floats, second_scale: float, out: Floats
) -> int:
    """Write the Minkowski sum of two scaled polygons, by merging their edges in turn."""
    n, m, i0, j0 = len(first), len(second), _lowest(first), _lowest(second)
    i = j = count = 0
    while i < n or j < m:
        p, q, p_next, q_next = (i0 + i) % n, (j0 + j) % m, (i0 + i + 1) % n, (j0 + j + 1) % m
        out[count, _X] = first_scale * first[p, 0] + second_scale * second[q, 0]
        out[count, _Y] = first_scale * first[p, 1] + second_scale * second[q, 1]
        ahead = _turn(first[p_next, 0] - first[p, 0], first[p_next, 1] - first[p, 1])
        other = _turn(second[q_next, 0] - second[q, 0], second[q_next, 1] - second[q, 1])
        count, own_next = count + 1, j == m or (i < n and ahead <= other)
        i, j = (i + 1, j) if own_next else (i, j + 1)
    return count


@allocation_free
def _turn(dx: float, dy: float) -> float:
    """Return a number from 0 to 4 that rises with a direction's angle from the x-axis."""
    along = dx / (abs(dx) + abs(dy) + 1e-300)
    return 1 - along if dy >= 0 else 3 + along


@allocation_free
def _lowest(vertices: Floats) -> int:
    best = 0
    for k in range(1, len(vertices)):
        if (vertices[k, 1], vertices[k, 0]) < (vertices[best, 1], vertices[best, 0]):
            best = k
    return best


@allocation_free
def _heights(packed: Packed, blend: Blend) -> tuple[float, float]:
    """Return a blend's lowest and highest z, from its centre."""
    if not len(packed.z_centres):
        return -math.inf, math.inf
    low = high = 0.0
    for s, share in ((blend.earlier_set, 1 - blend.share), (blend.later_set, blend.share)):
        low += share * (packed.z_ranges[s, 0] - packed.z_centres[s])
        high += share * (packed.z_ranges[s, 1] - packed.z_centres[s])
    grown = (blend.growth - 1) * packed.z_spreads[blend.later_set]
    return low - grown, high + grown


@allocation_free
def _support(outline: Floats, count: int, a: float, b: float) -> float:
    most = -math.inf
    for k in range(count):
        most = max(most, a * outline[k, _X] + b * outline[k, _Y])
    return most


@allocation_free
def _facing(
    outline: Floats, count: int, x: float, y: float, z: float, low: float, high: float
) -> tuple[float, float, float, float, float]:
    """Return a point's signed distance from a prism, and the plane n · p = offset that gives it.

    That is (distance, nx, ny, nz, offset). In the plane, n is an edge's or points from a vertex.
    """
    room, a, b, offset, nearest, corner = -math.inf, 1.0, 0.0, 0.0, math.inf, 0
    for k in range(count):
        beyond = outline[k, _NORMAL_X] * x + outline[k, _NORMAL_Y] * y - outline[k, _OFFSET]
        if beyond > room:
            room, offset = beyond, outline[k, _OFFSET]
            a, b = outline[k, _NORMAL_X], outline[k, _NORMAL_Y]
        squared = (x - outline[k, _X]) ** 2 + (y - outline[k, _Y]) ** 2
        if squared < nearest:
            nearest, corner = squared, k
    if room > 0 and nearest > 0:
        distance = math.sqrt(nearest)
        u, v = (x - outline[corner, _X]) / distance, (y - outline[corner, _Y]) / distance
        support = _support(outline, count, u, v)
        if u * x + v * y - support > room:
            room, a, b, offset = u * x + v * y - support, u, v, support
    up, top = (1.0, high) if z - high >= low - z else (-1.0, -low)
    above = up * z - top
    if room > 0 and above > 0:
        distance = math.hypot(room, above)
        cos, sin = room / distance, above / distance
        return distance, cos * a, cos * b, sin * up, cos * offset + sin * top
    return (room, a, b, 0.0, offset) if room >= above else (above, 0.0, 0.0, up, top)
