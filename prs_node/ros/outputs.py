"""The four output topics. Those for viewers and Nav2 cost nothing while nobody subscribes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PolygonInstanceStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher
from visualization_msgs.msg import MarkerArray

from prs_node.formats.messages.encode import encode_sets
from prs_node.formats.messages.markers import MarkerEncoder
from prs_node.formats.messages.obstacles import ObstacleEncoder
from prs_node.formats.messages.occupancy import encode_density
from prs_node.msg import ReachableSetArray
from prs_node.records import Tick
from prs_node.scene.scene import Scene

_COARSE = 0.01  # Metres that float32 may add to an edge before it is worth a warning.


def quiet_publisher(node: Node, kind: Any, topic: str, depth: int) -> Publisher:
    """Return a reliable publisher without event handlers, each of which slows the executor."""
    events = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, topic, depth, event_callbacks=events)


class Outputs:
    """Publishes serialised bytes."""

    def __init__(self, node: Node, warn: Callable[[str, str], None]) -> None:
        self._node = node
        self._warn = warn
        self._sets = quiet_publisher(node, ReachableSetArray, "reachable_sets", 10)
        self._markers = quiet_publisher(node, MarkerArray, "reachable_sets/markers", 2)
        self._polygons = quiet_publisher(
            node, PolygonInstanceStamped, "reachable_sets/polygons", 1000
        )
        self._density = quiet_publisher(node, OccupancyGrid, "reachable_sets/density", 2)
        self._marker_encoder = MarkerEncoder()
        self._obstacle_encoder = ObstacleEncoder()

    def publish_sets(self, tick: Tick) -> None:
        """Publish what planners wait for."""
        self._sets.publish(encode_sets(tick))

    def publish_views(self, tick: Tick, scene: Scene) -> None:
        """Publish the other topics to those who listen."""
        if self._polygons.get_subscription_count():
            for message in self._obstacle_encoder.encode(tick, scene.settings.default_frame):
                self._polygons.publish(message)
            if self._obstacle_encoder.rounding > _COARSE:
                self._warn(
                    "float32",
                    f"{self._polygons.topic_name} is float32, so this far from the origin its "
                    f"edges are rounded outward by {self._obstacle_encoder.rounding:.2g} m",
                )
        if self._markers.get_subscription_count():
            self._markers.publish(self._marker_encoder.encode(tick, scene))
        if self._density.get_subscription_count():
            self._density.publish(encode_density(tick, scene))

    def close(self) -> None:
        """End all publishers."""
        for publisher in (self._sets, self._markers, self._polygons, self._density):
            self._node.destroy_publisher(publisher)
