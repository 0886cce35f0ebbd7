"""Each polygon as a `geometry_msgs/PolygonInstanceStamped`.

Nav2's collision monitor takes these, but its queue keeps only five. `points.py` serves it safely.
"""

from __future__ import annotations

import logging

import numpy as np

from prs_node.arrays import Singles
from prs_node.formats.messages.numbering import Numbering
from prs_node.formats.messages.placement import placement
from prs_node.formats.messages.wire import Writer
from prs_node.records import Tick
from prs_node.sets import Polygon
from prs_node.settings import NodeSettings

_COARSE = 0.01  # Metres that float32 may add to an edge before it is worth a warning.
_ROUNDED = (
    "reachable_sets/polygons is float32, so this far from the origin its edges are rounded outward "
    "by %.2g m"
)
_PARTS = 8  # Ids per set.
_LARGEST = 1e30  # Within float32's range, with room for corners to move out.


class ObstacleEncoder:
    """One message for each polygon, under an id that lasts as long as the polygon does.

    The monitor keeps the last message of each id until it times out, and stops the robot when it
    has none. So a polygon that goes is replaced by one without points, and an empty scene sends
    such a one too.
    """

    def __init__(self) -> None:
        self._numbering = Numbering()
        self._sent: set[int] = set()
        self._warned = False

    def encode(self, tick: Tick, settings: NodeSettings) -> list[bytes]:
        """Return the tick's messages. The polygons come last: the monitor's queue is short."""
        place = placement(tick, settings)
        outlines: dict[int, tuple[int, Singles]] = {}
        numbers = self._numbering.assign(tick.keys(), tick.shard)
        stamps = tick.sets.sets["stamp"].tolist()
        for result, stamp, number in zip(tick.results(), stamps, numbers, strict=True):
            for part, polygon in enumerate(result.polygons):
                points, added = rounded_outward(polygon)
                outlines[number * _PARTS + part] = place.stamp(stamp), points
                if added > _COARSE and not self._warned:
                    self._warned = True
                    logging.getLogger("prs_node").warning(_ROUNDED, added)
        emptied = sorted(self._sent - outlines.keys()) + ([] if outlines else [0])
        self._sent = set(outlines)
        nothing = tick.time, np.empty((0, 3), np.float32)
        messages = []
        for identity, (stamp, points) in (dict.fromkeys(emptied, nothing) | outlines).items():
            writer = Writer()
            writer.header(stamp, place.frame_id)
            writer.array(points)
            writer.pack(8, "q", identity)
            messages.append(writer.finish())
        return messages


def rounded_outward(polygon: Polygon) -> tuple[Singles, float]:
    """Return (n, 3) float32 vertices that enclose the polygon, and how far its edges moved."""
    normals, before = polygon.A, np.roll(polygon.A, 1, axis=0)
    # Moving both edges at a vertex out by d moves the vertex by d times this.
    bisectors = (normals + before) / (((normals + before) ** 2).sum(axis=1, keepdims=True) / 2)
    vertices, step = polygon.vertices, 0.0
    for _ in range(3):
        step = float(np.spacing(np.float32(min(np.abs(vertices).max(), _LARGEST))))
        vertices = polygon.vertices + step * bisectors
    points = np.zeros((len(vertices), 3), "<f4")
    points[:, :2] = vertices.clip(-_LARGEST, _LARGEST)
    return points, step
