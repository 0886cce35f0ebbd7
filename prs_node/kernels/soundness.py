"""Whether a set is a union of real polygons."""

import math

from prs_node.kernels.compiled import allocation_free
from prs_node.records.set_arrays import Record, Records

_FLOOR = 1e-11  # Metres. A part near the origin has the rounding of the whole set.


@allocation_free
def is_sound(one: Record, parts: Records, edges: Records) -> bool:
    """Return whether all is finite, and each part is a bounded, convex polygon with an area.

    `one` is a `SET`, with its (P,) parts and (P, K) edges. A part's half-planes, its vertices and
    its area must all describe the same polygon.
    """
    if not (0 <= one["coverage"] <= 1 and 0 < one["area"] < math.inf):
        return False
    if not (parts[0]["sides"] and 0 <= one["margin"] + one["widening"] < math.inf):
        return False
    for p in range(len(parts)):
        sides = parts[p]["sides"]
        if sides and not (3 <= sides <= edges.shape[1] and parts[max(p - 1, 0)]["sides"]):
            return False
        if sides and not _is_polygon(edges[p, :sides], parts[p]["area"]):
            return False
    return True


@allocation_free
def _is_polygon(edges: Records, area: float) -> bool:
    sides = len(edges)
    x0, y0 = edges[0]["vertex"][0], edges[0]["vertex"][1]
    extent = twice = 0.0
    for k in range(sides):
        after = edges[k + 1 if k + 1 < sides else 0]
        x, y = edges[k]["vertex"][0] - x0, edges[k]["vertex"][1] - y0
        extent += abs(x) + abs(y)
        twice += x * (after["vertex"][1] - y0) - y * (after["vertex"][0] - x0)
    slack = _FLOOR + 1e-14 * (abs(x0) + abs(y0)) + 1e-8 * extent
    if not (
        0 < area < math.inf and slack < math.inf and abs(twice / 2 - area) <= 4 * slack * extent
    ):
        return False
    turns = 0
    for k in range(sides):
        following = k + 1 if k + 1 < sides else 0
        a, b, c = edges[k]["normal"][0], edges[k]["normal"][1], edges[k]["offset"]
        next_a, next_b = edges[following]["normal"][0], edges[following]["normal"][1]
        turns += b < 0 <= next_b
        if not (abs(a * a + b * b - 1) < 1e-9 and a * next_b > b * next_a):
            return False
        for i in range(sides):
            gap = a * edges[i]["vertex"][0] + b * edges[i]["vertex"][1] - c
            if not (abs(gap) if i in (k, following) else gap) <= slack:
                return False
    return turns == 1
