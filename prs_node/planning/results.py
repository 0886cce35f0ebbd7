"""One `ReachableSet` message as a result."""

from __future__ import annotations

from typing import Any

import numpy as np

from prs_node.errors import PrsError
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
