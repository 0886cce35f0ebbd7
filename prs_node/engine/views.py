"""The outputs beside `reachable_sets`. Each is a row here, and an encoder in `formats.messages`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

from prs_node.formats.messages import keepout, markers, obstacles, occupancy, points
from prs_node.records import Tick
from prs_node.settings import NodeSettings


class Encoder(Protocol):
    """It lives as long as its publisher, so it may remember earlier ticks."""

    def encode(self, tick: Tick, settings: NodeSettings) -> list[bytes]:
        """Return the serialised messages for one tick. The first tick always gives some."""


class View(NamedTuple):
    """A topic below `reachable_sets`. It costs nothing while nobody subscribes."""

    name: str
    type_name: str
    encoder: Callable[[], Encoder]
    depth: int = 2
    latched: bool = False
    """Its reader keeps the last message for ever, so an empty tick is sent at the end."""
    exclusive: bool = False
    """Nav2 keeps only the last message, so a second publisher would hide this one's sets."""


VIEWS = (
    View("points", "sensor_msgs/msg/PointCloud2", points.PointsEncoder, exclusive=True),
    View("polygons", "geometry_msgs/msg/PolygonInstanceStamped", obstacles.ObstacleEncoder, 1000),
    View("markers", "visualization_msgs/msg/MarkerArray", markers.MarkerEncoder),
    View("density", "nav_msgs/msg/OccupancyGrid", occupancy.DensityEncoder),
    View(
        "keepout",
        "nav_msgs/msg/OccupancyGrid",
        keepout.KeepoutView,
        1,
        latched=True,
        exclusive=True,
    ),
)
