"""From a set to a planner's constraints. This module needs only numpy."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prs_node.arrays import Floats
from prs_node.errors import PrsError, quoted
from prs_node.sets import GUARANTEES, METHODS, STATUSES, Polygon, ReachableSet


def from_msg(message: Any) -> ReachableSet:
    """Return the result in a `prs_node/msg/ReachableSet`, from rclpy or from rosbags."""
    if hasattr(message, "sets"):
        raise PrsError("from_msg takes one ReachableSet; call it on each of `message.sets`")
    try:
        result = ReachableSet(
            polygons=tuple(map(_polygon_from, message.polygons)),
            area=float(message.area),
            coverage=float(message.coverage),
            confidence=float(message.confidence),
            guarantee=GUARANTEES[message.guarantee],
            method=METHODS[message.method],
            status=STATUSES[message.status],
            sample_count=int(message.sample_count),
            dropped_count=int(message.dropped_count),
            margin=float(message.margin),
            widening=float(message.widening),
            observed_coverage=float(message.observed_coverage),
            track_id=str(message.track_id),
            stamp=_seconds(message.stamp),
            horizon=_seconds(message.horizon),
        )
    except AttributeError:
        kind = type(message).__name__
        raise PrsError(f"from_msg takes a prs_node/msg/ReachableSet, not a {kind}") from None
    except IndexError:
        raise PrsError("the message's guarantee, method or status is not a known one") from None
    if not result.polygons:
        raise PrsError("the message has no polygons")
    return result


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


def _seconds(time: Any) -> float:
    return (int(time.sec) * 10**9 + int(time.nanosec)) / 10**9


def _polygon_from(message: Any) -> Polygon:
    planes = np.array([(plane.a, plane.b, plane.c) for plane in message.half_planes], float)
    vertices = np.array([(vertex.x, vertex.y) for vertex in message.vertices], float)
    if not 3 <= len(planes) == len(vertices):
        raise PrsError("a polygon needs at least 3 half-planes, and as many vertices")
    for array in (planes, vertices):
        array.setflags(write=False)
    return Polygon(planes[:, :2], planes[:, 2], vertices, float(message.area))
