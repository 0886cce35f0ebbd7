"""The chance of contact: each object's probability within reach of a disc, joined over objects.

For each ellipse of an object's mixture, the chance is the product of two overlaps on a line: along
the normal that parts the disc from the object, and across it. That is exact for a small disc in a
wide ellipse, and within a few per cent for a small ellipse at the rim of a wide disc.
"""

from __future__ import annotations

import math
from typing import NamedTuple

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
_SLABS = (1.0, 0.45), (0.7, 0.95)  # Two cylinders' radii and half heights, which make a unit ball.
_BATCH = 64  # Points that are worked on together, in vectors.
# The rows of a batch: the points from the centre, what `_project` finds, and the result.
_X, _Y, _Z, _NEAR, _FAR, _SHIFT, _SIDE, _WIDTH, _SQUARE, _CHANCE, _WORK_ROWS = range(11)


class _Tiles(NamedTuple):
    """The M points of one time, sorted into tiles."""

    points: Floats
    """(3, M)"""
    order: Ints
    """Which of the given points each is."""
    starts: Ints
    boxes: Floats
    """Each tile's least x, -x, y and -y, and last those of all."""


@compiled
def risks(packed: Packed, index: Index, points: Floats, times: Floats, radius: float) -> Floats:
    """Return the (M, T) chances of contact for discs or balls at (M, T, 2 or 3) points."""
    count, side = len(points), min(int(math.sqrt(len(points) / _TILE_POINTS)) + 1, _MOST_TILES)
    found, mixture = np.zeros((count, len(times))), np.empty((3, MOST_ELLIPSES))
    starts, boxes = np.empty(side * side + 2, np.int64), np.empty((side * side + 1, 4))
    tiles = _Tiles(np.zeros((3, count)), np.empty(count, np.int64), starts, boxes)
    now, work = np.empty((count, points.shape[2])), np.empty((_WORK_ROWS, count + 1))
    near, chances, safe = np.empty(count + 1, np.int64), np.zeros(count), np.empty(count)
    for t in range(len(times) if count else 0):
        for i in range(count):  # One pass through memory, since a time's points lie far apart.
            for axis in range(points.shape[2]):
                now[i, axis] = points[i, t, axis]
        _sort_into_tiles(now, side, tiles.points, tiles.order, near, starts, boxes)
        _avoid_all(packed, index, times[t], radius, tiles, mixture, work, near, chances, safe)
        for i in range(count):
            found[tiles.order[i], t] = 1 - safe[i]
    return found


@allocation_free
def _avoid_all(
    packed: Packed,
    index: Index,
    time: float,
    radius: float,
    tiles: _Tiles,
    mixture: Floats,
    work: Floats,
    near: Ints,
    chances: Floats,
    safe: Floats,
) -> None:
    """Write each point's chance of no contact into `safe`. The other arrays are scratch space.

    Tracks are taken as independent. The parts of one track exclude each other, so theirs add up.
    """
    safe.fill(1.0)
    rows, boxes = index.rows, tiles.boxes
    for row in range(len(rows)):
        blend, last = (
            blend_at(packed, index, row, time),
            row + 1 == len(rows) or rows[row + 1, 1] == 0,
        )
        alone, own = last and rows[row, 1] == 0, density_of(packed, rows[row, 0], blend, mixture)
        used = _reaches(own, radius, mixture)
        reach, tile, core = mixture[REACH, used - 1], 0, 0.0
        while tile < len(boxes) - 1 and blend.weight > 0 and _gap(boxes[-1], blend) < reach:
            tile, count, least = _gather(tiles, tile, blend, reach, work, near)
            core = core_of(mixture, own.ellipses) if count and not core else core
            work[_CHANCE, :count].fill(0.0)
            ball, inner = radius + own.margin, 0.0
            for slab in range(len(_SLABS) if own.upright else 1):
                outer = own.half_height + _SLABS[slab][1] * ball
                _project(own, core, radius - (1 - _SLABS[slab][0]) * ball, work, count)
                for j in range(used):
                    if least < mixture[REACH, j]:
                        _add(own, blend.weight, (inner, outer), mixture, j, work, count)
                inner = outer
            for i in range(count):
                if alone:
                    safe[near[i]] *= max(1 - work[_CHANCE, i], 0.0)
                else:
                    chances[near[i]] += work[_CHANCE, i]
        for i in range(len(safe) if last and not alone else 0):
            safe[i], chances[i] = safe[i] * max(1 - chances[i], 0.0), 0.0


@allocation_free
def _gather(
    tiles: _Tiles, tile: int, blend: Blend, reach: float, work: Floats, near: Ints
) -> tuple[int, int, float]:
    """Copy the points within a squared reach of the centre, from `tile` on, until a batch is full.

    Return the next tile, the number of points, and a lower bound on their squared distances.
    """
    count, least, points = np.uint64(0), math.inf, tiles.points
    while tile < len(tiles.boxes) - 1 and count < _BATCH:
        gap = _gap(tiles.boxes[tile], blend)
        if gap < reach:
            least = min(least, gap)
            for i in range(np.uint64(tiles.starts[tile]), np.uint64(tiles.starts[tile + 1])):
                x, y = points[0, i] - blend.x, points[1, i] - blend.y
                work[_X, count], work[_Y, count], work[_Z, count] = x, y, points[2, i] - blend.z
                near[count], count = i, count + np.uint64(x * x + y * y < reach)
        tile += 1
    return tile, int(np.int64(count)), least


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
    """Write the members of `_Tiles` for (M, D) points. `tile_of` is scratch space."""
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
def _project(own: Density, core: float, radius: float, work: Floats, count: int) -> None:
    """Write the span of contact along each point's normal and across it, for a size of 1 m."""
    reach = radius + own.padding
    for i in range(np.uint64(count)):  # Unsigned indices let the loop vectorise.
        dx, dy = work[_X, i], work[_Y, i]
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
    weight: float,
    slab: tuple[float, float],
    mixture: Floats,
    j: int,
    work: Floats,
    count: int,
) -> None:
    """Add one ellipse's chance of contact with each point, in a span of vertical distances."""
    per_size, mass, reach = 1 / mixture[SIZE, j], weight * mixture[MASS, j], mixture[REACH, j]
    per_height, inner, outer = 0.0, 0.0, 1.0  # In the plane, every height overlaps.
    if own.upright:
        per_height = per_size / own.upright
        inner, outer = slab[0] * per_height, slab[1] * per_height
    for i in range(np.uint64(count)):
        across = _overlap(work[_SIDE, i] * per_size, work[_WIDTH, i] * per_size)
        near = clamped(work[_NEAR, i] * per_size - work[_SHIFT, i], 1.0)
        far = clamped(work[_FAR, i] * per_size - work[_SHIFT, i], 1.0)
        # A narrow strip through the ellipse has an even density, and the whole of it a round one.
        bulge = ROUNDNESS * across * (1 - far * far - far * near - near * near)
        chance = 0.5 * mass * (far - near) * (1 + bulge) * across
        chance *= _overlap(work[_Z, i] * per_height, outer) - _overlap(
            work[_Z, i] * per_height, inner
        )
        work[_CHANCE, i] += chance if work[_SQUARE, i] < reach else 0.0


@allocation_free
def _overlap(middle: float, half: float) -> float:
    """Return the share of the span from -1 to 1 that lies within `half` of `middle`."""
    return 0.5 * (clamped(middle + half, 1.0) - clamped(middle - half, 1.0))
