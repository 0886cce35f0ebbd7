"""From one set to the half-planes that keep a robot clear of it."""

from __future__ import annotations

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike

from prs_node.arrays import Floats
from prs_node.errors import PrsError, quoted
from prs_node.sets import Polygon, ReachableSet


def separate(
    result: ReachableSet, position: ArrayLike, radius: float = 0.0
) -> tuple[Floats, Floats]:
    """Return `A`, (P, 2) with unit rows, and `b`, (P,): one constraint for each polygon.

    A disc of `radius` about any p with `A @ p <= b` does not overlap the set. Of all such
    constraints, each leaves `position` the most room: `b - A @ position` is the disc's distance
    from the polygon. If the disc already overlaps the polygon, that is negative, and the row
    points along the shortest way out.

    >>> square = np.array([[1.0, -1], [1, 1], [-1, 1], [-1, -1]])
    >>> from prs_node import fit
    >>> A, b = separate(fit(square, guarantee="empirical", solver="box"), (5, 0), radius=0.5)
    >>> (A + 0).round(2).tolist(), b.round(2).tolist()
    ([[-1.0, 0.0]], [-1.5])
    """
    if not isinstance(result, ReachableSet):
        raise PrsError(f"separate takes a result, not a {type(result).__name__}; see from_msg")
    try:
        point = np.asarray(position, dtype=np.float64)
    except (TypeError, ValueError):
        point = np.empty(0)
    if point.shape != (2,) or not np.isfinite(point).all():
        raise PrsError(f"position must be two finite numbers, not {quoted(position)}")
    if not (isinstance(radius, numbers.Real) and 0 <= float(radius) < math.inf):
        raise PrsError(f"radius must be a finite number that is not negative, not {quoted(radius)}")
    rows = np.array([_facing(polygon, *point.tolist()) for polygon in result.polygons])
    return -rows[:, :2], -(rows[:, 2] + radius)


def _facing(polygon: Polygon, x: float, y: float) -> tuple[float, float, float]:
    """Return the supporting half-plane (a, b, c) that the point lies farthest outside of.

    Its normal is an edge's, or points from a vertex to the point.
    """
    edges = zip(polygon.A.tolist(), polygon.b.tolist(), strict=True)
    room, best = max((a * x + b * y - c, (a, b, c)) for (a, b), c in edges)
    if room > 0:
        vertices = polygon.vertices.tolist()
        distance, u, v = min((math.hypot(x - u, y - v), u, v) for u, v in vertices)
        if distance > 0:
            a, b = (x - u) / distance, (y - v) / distance
            c = max(a * u + b * v for u, v in vertices)
            if a * x + b * y - c > room:
                return a, b, c
    return best
