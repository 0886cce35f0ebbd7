"""The chance of contact: each object's probability within reach of a disc, joined over objects.

For each ellipse of an object's mixture, the chance is the product of two overlaps on a line: along
the normal that parts the disc from the object, and across it. That is exact for a small disc in a
wide ellipse, and within a few per cent for a small ellipse at the rim of a wide disc.
"""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.planning.density import (
    MASS,
    MOST_ELLIPSES,
    REACH,
    ROUNDNESS,
    SIZE,
    Density,
    clamped,
    core_of,
    density_of,
    direction,
)
from prs_node.planning.interpolation import Blend, Index, blend_at
from prs_node.planning.packed import Packed

_SQUARED = math.pi / 4  # Half the width of the rectangle that has a unit disc's length and area.
_NEGLIGIBLE, _NEGLIGIBLE_SHARE = 1e-5, 1e-3  # A tail is cut below this risk and share of the peak.
_TILE_POINTS, _MOST_TILES = 48, 64  # Points are sorted into tiles of about so many; tiles an axis.
_NEAR, _FAR, _SHIFT, _SIDE, _WIDTH, _SQUARE = range(6)  # What `_project` writes for each point.


@compiled
def risks(packed: Packed, index: Index, points: Floats, times: Floats, radius: float) -> Floats:
    """Return the (M, T) chances of contact for discs or balls at (M, T, 2 or 3) points."""
    count, side = len(points), min(int(math.sqrt(len(points) / _TILE_POINTS)) + 1, _MOST_TILES)
    found, mixture = np.zeros((count, len(times))), np.empty((3, MOST_ELLIPSES))
    sorted_, order, tile_of = (
        np.zeros((3, count)),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
    )
    starts, boxes = np.empty(side * side + 2, np.int64), np.empty((side * side + 1, 4))
    work, chances, safe = np.empty((6, count)), np.zeros(count), np.empty(count)
    touched = np.zeros(side * side, np.bool_)
    for t in range(len(times) if count else 0):
        _sort_into_tiles(points[:, t], side, sorted_, order, tile_of, starts, boxes)
        safe.fill(1.0)
        for row in range(len(index.rows)):
            blend, track = blend_at(packed, index, row, times[t]), index.rows[row, 0]
            if blend.weight > 0:
                own = density_of(packed, track, blend, mixture)
                used = _reaches(own, radius, mixture)
                if _gap(boxes[-1], blend) < mixture[REACH, used - 1]:
                    core = core_of(mixture, own.ellipses)
                    for tile in range(side * side):
                        gap, first, last = _gap(boxes[tile], blend), starts[tile], starts[tile + 1]
                        if gap < mixture[REACH, used - 1]:
                            touched[tile] = True
                            _project(own, blend, core, radius, sorted_, work, first, last)
                            for j in range(used):
                                if gap < mixture[REACH, j]:
                                    _add(
                                        own,
                                        blend,
                                        radius,
                                        mixture,
                                        j,
                                        sorted_[2],
                                        work,
                                        chances,
                                        first,
                                        last,
                                    )
            # The parts of one track exclude each other, and tracks are taken as independent.
            if row + 1 == len(index.rows) or index.rows[row + 1, 0] != track:
                for tile in range(side * side):
                    for i in range(starts[tile], starts[tile + 1] if touched[tile] else 0):
                        safe[i], chances[i] = safe[i] * max(1 - chances[i], 0.0), 0.0
                    touched[tile] = False
        for i in range(count):
            found[order[i], t] = 1 - safe[i]
    return found


@allocation_free
def _sort_into_tiles(
    points: Floats,
    side: int,
    sorted_: Floats,
    order: Ints,
    tile_of: Ints,
    starts: Ints,
    boxes: Floats,
) -> None:
    """Sort (M, D) points by tile. Write each tile's least x, -x, y and -y, then of all."""
    left = bottom = math.inf
    right = top = -math.inf
    for i in range(len(points)):
        left, right = min(left, points[i, 0]), max(right, points[i, 0])
        bottom, top = min(bottom, points[i, 1]), max(top, points[i, 1])
    per_x, per_y = side / (right - left + 1e-9), side / (top - bottom + 1e-9)
    starts.fill(0)
    boxes.fill(math.inf)
    boxes[-1, 0], boxes[-1, 1], boxes[-1, 2], boxes[-1, 3] = left, -right, bottom, -top
    for i in range(len(points)):
        column = min(int((points[i, 0] - left) * per_x), side - 1)
        tile_of[i] = column * side + min(int((points[i, 1] - bottom) * per_y), side - 1)
        starts[tile_of[i] + 2] += 1
    for tile in range(2, len(starts)):
        starts[tile] += starts[tile - 1]
    for i in range(len(points)):
        tile, x, y = tile_of[i], points[i, 0], points[i, 1]
        at, starts[tile + 1] = starts[tile + 1], starts[tile + 1] + 1
        order[at], sorted_[0, at], sorted_[1, at] = i, x, y
        sorted_[2, at] = points[i, 2] if points.shape[1] == 3 else 0.0
        boxes[tile, 0], boxes[tile, 1] = min(boxes[tile, 0], x), min(boxes[tile, 1], -x)
        boxes[tile, 2], boxes[tile, 3] = min(boxes[tile, 2], y), min(boxes[tile, 3], -y)


@allocation_free
def _gap(box: Floats, blend: Blend) -> float:
    """Return the squared distance from a blend's centre to a tile's points; infinite for none."""
    dx, dy = (
        max(box[0] - blend.x, blend.x + box[1], 0.0),
        max(box[2] - blend.y, blend.y + box[3], 0.0),
    )
    return float(dx * dx + dy * dy)


@allocation_free
def _reaches(own: Density, radius: float, mixture: Floats) -> int:
    """Write each ellipse's `REACH`. Return how many matter."""
    body = radius + own.padding + math.hypot(own.half_length, own.half_width)
    middle = (own.xx + own.yy) / 2
    stretch = math.sqrt(middle + math.sqrt(max(middle * middle - 1, 0.0)))
    stretch, peak = stretch + math.hypot(own.skew_x, own.skew_y), 0.0
    for j in range(own.ellipses):
        mixture[REACH, j] = (body + stretch * mixture[SIZE, j]) ** 2
        peak += _most(mixture, j, body)
    used, cut = own.ellipses, _most(mixture, own.ellipses - 1, body)
    while used > 1 and cut <= min(_NEGLIGIBLE, _NEGLIGIBLE_SHARE * peak):
        used -= 1
        cut += _most(mixture, used - 1, body)
    return used


@allocation_free
def _most(mixture: Floats, j: int, body: float) -> float:
    """Return about the most that one ellipse adds to the risk."""
    return float(mixture[MASS, j] * min(body / mixture[SIZE, j], 1.0) ** 2)


@allocation_free
def _project(
    own: Density,
    blend: Blend,
    core: float,
    radius: float,
    points: Floats,
    work: Floats,
    first: int,
    last: int,
) -> None:
    """Write the span of contact along each point's normal and across it, for a size of 1 m."""
    reach = radius + own.padding
    for i in range(np.uint64(first), np.uint64(last)):  # Unsigned indices let the loop vectorise.
        dx, dy = points[0, i] - blend.x, points[1, i] - blend.y
        x, y = dx * own.cos + dy * own.sin, dy * own.cos - dx * own.sin
        a, b = direction(own, core, x, y, reach)
        along = math.sqrt(own.xx * a * a + 2 * own.xy * a * b + own.yy * b * b)
        per_metre, across = 1 / along, along * (1 / _SQUARED)
        distance = a * x + b * y
        half = reach + own.half_length * abs(a) + own.half_width * abs(b)
        width = _SQUARED * reach + own.half_length * abs(b) + own.half_width * abs(a)
        side = a * clamped(y, own.half_width) - b * clamped(x, own.half_length)
        work[_NEAR, i], work[_FAR, i] = (distance - half) * per_metre, (distance + half) * per_metre
        work[_SHIFT, i] = (a * own.skew_x + b * own.skew_y) * per_metre
        work[_SIDE, i], work[_WIDTH, i], work[_SQUARE, i] = (
            side * across,
            width * across,
            x * x + y * y,
        )


@allocation_free
def _add(
    own: Density,
    blend: Blend,
    radius: float,
    mixture: Floats,
    j: int,
    heights: Floats,
    work: Floats,
    chances: Floats,
    first: int,
    last: int,
) -> None:
    """Add one ellipse's chance of contact with each of these points."""
    per_size, mass, reach = 1 / mixture[SIZE, j], blend.weight * mixture[MASS, j], mixture[REACH, j]
    per_height, tall = 0.0, 1.0  # In the plane, every height overlaps.
    if own.upright:
        per_height = per_size / own.upright
        tall = (radius + own.half_height + own.margin) * per_height
    for i in range(np.uint64(first), np.uint64(last)):
        across = _overlap(work[_SIDE, i] * per_size, work[_WIDTH, i] * per_size)
        near = clamped(work[_NEAR, i] * per_size - work[_SHIFT, i], 1.0)
        far = clamped(work[_FAR, i] * per_size - work[_SHIFT, i], 1.0)
        # A narrow strip through the ellipse has an even density, and the whole of it a round one.
        bulge = ROUNDNESS * across * (1 - far * far - far * near - near * near)
        chance = 0.5 * mass * (far - near) * (1 + bulge) * across
        chance *= _overlap((heights[i] - blend.z) * per_height, tall)
        chances[i] += chance if work[_SQUARE, i] < reach else 0.0


@allocation_free
def _overlap(middle: float, half: float) -> float:
    """Return the share of the span from -1 to 1 that lies within `half` of `middle`."""
    return 0.5 * (clamped(middle + half, 1.0) - clamped(middle - half, 1.0))
