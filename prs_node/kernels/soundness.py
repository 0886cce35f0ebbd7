"""Whether a flat set is a union of real polygons."""

import math

from prs_node.arrays import Floats
from prs_node.kernels.compiled import lean
from prs_node.records.flat import COVERAGE, HEAD, MARGIN, PARTS, TOTAL_AREA, WIDENING

_FLOOR = 1e-11  # Metres. A part near the origin has the rounding of the whole set.


@lean
def is_sound(flat: Floats) -> bool:
    """Return whether all is finite, and each part is a bounded, convex polygon with an area.

    Its half-planes, its vertices and its area must all tell of the same polygon.
    """
    if len(flat) < HEAD or not (0 <= flat[COVERAGE] <= 1 and 0 < flat[TOTAL_AREA] < math.inf):
        return False
    if not (flat[PARTS] >= 1 and 0 <= flat[MARGIN] + flat[WIDENING] < math.inf):
        return False
    at = HEAD
    for _ in range(int(min(flat[PARTS], len(flat)))):
        if not (at < len(flat) and flat[at] >= 3 and at + 2 + 5 * flat[at] <= len(flat)):
            return False
        sides = int(flat[at])
        if not _is_polygon(flat[at + 2 : at + 2 + 5 * sides], sides, flat[at + 1]):
            return False
        at += 2 + 5 * sides
    return at == len(flat)


@lean
def _is_polygon(numbers: Floats, sides: int, area: float) -> bool:
    offsets, corners = 2 * sides, 3 * sides
    x0, y0 = numbers[corners], numbers[corners + 1]
    extent = twice = 0.0
    for k in range(sides):
        after = corners + 2 * ((k + 1) % sides)
        x, y = numbers[corners + 2 * k] - x0, numbers[corners + 2 * k + 1] - y0
        extent += abs(x) + abs(y)
        twice += x * (numbers[after + 1] - y0) - y * (numbers[after] - x0)
    slack = _FLOOR + 1e-14 * (abs(x0) + abs(y0)) + 1e-8 * extent
    if not (
        0 < area < math.inf and slack < math.inf and abs(twice / 2 - area) <= 4 * slack * extent
    ):
        return False
    turns = 0
    for k in range(sides):
        after = (k + 1) % sides
        a, b, c = numbers[2 * k], numbers[2 * k + 1], numbers[offsets + k]
        turns += b < 0 <= numbers[2 * after + 1]
        if not (
            abs(a * a + b * b - 1) < 1e-9 and a * numbers[2 * after + 1] > b * numbers[2 * after]
        ):
            return False
        for i in range(sides):
            gap = a * numbers[corners + 2 * i] + b * numbers[corners + 2 * i + 1] - c
            if not (abs(gap) if i in (k, after) else gap) <= slack:
                return False
    return turns == 1
