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
from prs_node.kernels.parallel import run_chunks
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
from prs_node.planning.tiles import Tiles, find_rings, room_for_tiles, sort_into

_SQUARED = math.pi / 4  # Half the width of the rectangle that has a unit disc's length and area.
_NEGLIGIBLE, _NEGLIGIBLE_SHARE = 1e-5, 1e-3  # A tail is cut below this risk and share of the peak.
_OUTER = 3  # Most points in reach touch only so many of the widest ellipses, and are taken apart.
_CHUNK = 16384  # Points for one thread at a time: about 2 ms in a crowd.
_LINE = 8  # Its least times. Their results share a cache line, which two cores should not write.
_SLABS = (1.0, 0.45), (0.7, 0.95)  # Two cylinders' radii and half heights, which make a unit ball.
_BATCH, _LANES = 64, 4  # Points that are worked on together, and those of one vector.
# The rows of a batch: the points from the centre, what `_project` finds, and the result.
_X, _Y, _Z, _NEAR, _FAR, _SHIFT, _SIDE, _WIDTH, _SQUARE, _CHANCE, _WORK_ROWS = range(11)


def risks(packed: Packed, index: Index, points: Floats, times: Floats, radius: float) -> Floats:
    """Return the (M, T) chances of contact for discs or balls at (M, T, 2 or 3) points."""
    found, at_once = np.zeros(points.shape[:2]), max(_CHUNK // max(len(points), 1), _LINE)
    steps = range(len(times) if len(points) else 0)
    run_chunks(
        lambda own: _fill(packed, index, points, times, radius, own.start, own.stop, found),
        [steps[first : first + at_once] for first in steps[::at_once]],
        math.inf,
    )
    return found


@compiled
def _fill(
    packed: Packed,
    index: Index,
    points: Floats,
    times: Floats,
    radius: float,
    first: int,
    end: int,
    found: Floats,
) -> None:
    """Write the chances for the times from `first` up to `end`."""
    count, tiles, mixture = len(points), room_for_tiles(len(points)), np.empty((3, MOST_ELLIPSES))
    now, work = np.empty((count, points.shape[2])), np.zeros((_WORK_ROWS, _BATCH))
    rings, chances, safe = np.empty((2, count + 1), np.int64), np.zeros(count), np.empty(count)
    for t in range(first, end):
        for i in range(count):  # One pass through memory, since a time's points lie far apart.
            for axis in range(points.shape[2]):
                now[i, axis] = points[i, t, axis]
        sort_into(tiles, now, rings[0])
        _avoid_all(packed, index, times[t], radius, tiles, mixture, work, rings, chances, safe)
        for i in range(count):
            found[tiles.order[i], t] = 1 - safe[i]


@allocation_free
def _avoid_all(
    packed: Packed,
    index: Index,
    time: float,
    radius: float,
    tiles: Tiles,
    mixture: Floats,
    work: Floats,
    rings: Ints,
    chances: Floats,
    safe: Floats,
) -> None:
    """Write each point's chance of no contact into `safe`. The other arrays are scratch space.

    Tracks are taken as independent. The parts of one track exclude each other, so theirs add up.
    """
    safe.fill(1.0)
    rows = index.rows
    for row in range(len(rows)):
        blend, last = (
            blend_at(packed, index, row, time),
            row + 1 == len(rows) or rows[row + 1, 1] == 0,
        )
        alone, own = last and rows[row, 1] == 0, density_of(packed, rows[row, 0], blend, mixture)
        used = _reaches(own, radius, mixture)
        inner = mixture[REACH, used - _OUTER - 1] if used > _OUTER else 0.0
        counts = find_rings(tiles, blend.x, blend.y, inner, mixture[REACH, used - 1], rings)
        core = core_of(mixture, own.ellipses) if counts[0] + counts[1] else 0.0
        for ring in range(2 if blend.weight > 0 else 0):
            for first in range(0, counts[ring], _BATCH):
                batch = rings[ring, first : min(first + _BATCH, counts[ring])]
                _touch(own, blend, core, radius, mixture, used, tiles.points, batch, work)
                for i in range(len(batch)):
                    if alone:
                        safe[np.uint64(batch[i])] *= max(1 - work[_CHANCE, i], 0.0)
                    else:
                        chances[np.uint64(batch[i])] += work[_CHANCE, i]
        for i in range(len(safe) if last and not alone else 0):
            safe[i], chances[i] = safe[i] * max(1 - chances[i], 0.0), 0.0


@allocation_free
def _touch(
    own: Density,
    blend: Blend,
    core: float,
    radius: float,
    mixture: Floats,
    used: int,
    points: Floats,
    batch: Ints,
    work: Floats,
) -> None:
    """Write one row's `_CHANCE` of touching a disc at each of a batch of the (3, M) points."""
    least = math.inf
    for i in range(len(batch)):
        at = np.uint64(batch[i])
        x, y = points[0, at] - blend.x, points[1, at] - blend.y
        work[_X, i], work[_Y, i], work[_Z, i], work[_CHANCE, i] = x, y, points[2, at] - blend.z, 0.0
        least = min(least, x * x + y * y)
    # Whole vectors are quicker than a few single points. What lies beyond the batch is not read.
    count, ball, inner = -(-len(batch) // _LANES) * _LANES, radius + own.margin, 0.0
    for slab in range(len(_SLABS) if own.upright else 1):
        outer = own.half_height + _SLABS[slab][1] * ball
        _project(own, core, radius - (1 - _SLABS[slab][0]) * ball, work, count)
        for j in range(used):
            if least < mixture[REACH, j]:
                _add(own, blend.weight, (inner, outer), mixture, j, work, count)
        inner = outer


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
