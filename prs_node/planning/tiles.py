"""Points sorted into a grid of tiles, so that those near a place are quick to find."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.kernels.compiled import allocation_free, compiled

_TILE_POINTS, _MOST_TILES = 8, 256  # Points in a tile, on average; tiles along an axis.
_LOW, _HIGH, _PER_METRE = range(3)


class Tiles(NamedTuple):
    """The M points of one time. The tiles of a column follow each other."""

    points: Floats
    """(3, M)"""
    order: Ints
    """Which of the given points each is."""
    starts: Ints
    """Where each tile's points start."""
    bounds: Floats
    """(3, 2): the least and the greatest x and y, and the tiles in a metre."""
    side: int


@compiled
def room_for_tiles(count: int) -> Tiles:
    """Return tiles for so many points, which `sort_into` fills."""
    side = min(int(math.sqrt(count / _TILE_POINTS)) + 1, _MOST_TILES)
    starts = np.empty(side * side + 2, np.int64)
    return Tiles(np.zeros((3, count)), np.empty(count, np.int64), starts, np.empty((3, 2)), side)


@allocation_free
def sort_into(tiles: Tiles, points: Floats, tile_of: Ints) -> None:
    """Take (M, 2 or 3) points, by a counting sort. `tile_of` is scratch space."""
    bounds, starts, sorted_, order = tiles.bounds, tiles.starts, tiles.points, tiles.order
    left = bottom = math.inf
    right = top = -math.inf
    for i in range(len(points)):
        left, right = min(left, points[i, 0]), max(right, points[i, 0])
        bottom, top = min(bottom, points[i, 1]), max(top, points[i, 1])
    for axis, (low, high) in enumerate(((left, right), (bottom, top))):
        bounds[_LOW, axis], bounds[_HIGH, axis] = low, high
        bounds[_PER_METRE, axis] = tiles.side / (high - low + 1e-9)
    starts.fill(0)
    for i in range(len(points)):
        tile_of[i] = _index(tiles, points[i, 0], 0) * tiles.side + _index(tiles, points[i, 1], 1)
    for i in range(len(points)):
        starts[np.uint64(tile_of[i] + 2)] += 1
    for tile in range(2, len(starts)):
        starts[tile] += starts[tile - 1]
    for i in range(len(points)):
        after = np.uint64(tile_of[i] + 1)
        at, starts[after] = np.uint64(starts[after]), starts[after] + 1
        order[at], sorted_[0, at], sorted_[1, at] = i, points[i, 0], points[i, 1]
        if points.shape[1] == 3:
            sorted_[2, at] = points[i, 2]


@allocation_free
def find_rings(
    tiles: Tiles, x: float, y: float, inner: float, outer: float, found: Ints
) -> tuple[int, int]:
    """Return how many points lie within a squared distance `inner`, and then within `outer`.

    Their places in `tiles.points` are written into the two rows of `found`, which is (2, M + 1).
    """
    bounds, points, reach = tiles.bounds, tiles.points, math.sqrt(outer)
    beside = max(bounds[_LOW, 0] - x, x - bounds[_HIGH, 0], 0.0)
    above = max(bounds[_LOW, 1] - y, y - bounds[_HIGH, 1], 0.0)
    if beside * beside + above * above >= outer:
        return 0, 0
    near = far = np.uint64(0)  # Unsigned indices need no check for wrapping round.
    lowest, highest = _index(tiles, y - reach, 1), _index(tiles, y + reach, 1)
    for column in range(_index(tiles, x - reach, 0), _index(tiles, x + reach, 0) + 1):
        first = tiles.starts[column * tiles.side + lowest]
        end = tiles.starts[column * tiles.side + highest + 1]
        for i in range(np.uint64(first), np.uint64(end)):
            square = (points[0, i] - x) ** 2 + (points[1, i] - y) ** 2
            found[0, near] = found[1, far] = i
            near += np.uint64(square < inner)
            far += np.uint64(square < outer) - np.uint64(square < inner)
    return int(np.int64(near)), int(np.int64(far))


@allocation_free
def _index(tiles: Tiles, metres: float, axis: int) -> int:
    share = (metres - tiles.bounds[_LOW, axis]) * tiles.bounds[_PER_METRE, axis]
    return int(min(max(share, 0.0), tiles.side - 1.0))
