"""The output topics."""

from __future__ import annotations

from typing import Any

from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher

from prs_node.engine.views import VIEWS
from prs_node.formats.messages.encode import encode_sets
from prs_node.msg import ReachableSetArray
from prs_node.records import Tick
from prs_node.ros.types import message_class
from prs_node.settings import NodeSettings


def quiet_publisher(node: Node, kind: Any, topic: str, depth: int) -> Publisher:
    """Return a reliable publisher without event handlers, each of which slows the executor."""
    events = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, topic, depth, event_callbacks=events)


class Outputs:
    """Publishes serialised bytes."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._sets = quiet_publisher(node, ReachableSetArray, "reachable_sets", 10)
        self._views = []
        for view in VIEWS:
            kind, topic = message_class(view.type_name), f"reachable_sets/{view.name}"
            self._views.append((quiet_publisher(node, kind, topic, view.depth), view.encoder()))

    def publish_sets(self, tick: Tick) -> None:
        """Publish what planners wait for."""
        self._sets.publish(encode_sets(tick))

    def publish_views(self, tick: Tick, settings: NodeSettings) -> None:
        """Publish the other topics to those who listen."""
        for publisher, encoder in self._views:
            if publisher.get_subscription_count():
                for message in encoder.encode(tick, settings):
                    publisher.publish(message)

    def close(self) -> None:
        """End all publishers."""
        for publisher in (self._sets, *(publisher for publisher, _ in self._views)):
            self._node.destroy_publisher(publisher)
