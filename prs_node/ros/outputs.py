"""The output topics."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile

from prs_node.engine.views import VIEWS, Encoder
from prs_node.errors import PrsError
from prs_node.formats.messages.encode import encode_sets
from prs_node.msg import ReachableSetArray
from prs_node.records import Tick
from prs_node.ros.compat import no_publisher_events
from prs_node.ros.types import message_class
from prs_node.settings import NodeSettings

_SLOW_SECONDS = 0.02  # A view that takes more CPU than this skips ticks...
_SLOW_SHARE = 0.25  # ...so that it takes at most this share of the time.


def quiet_publisher(
    node: Node, kind: Any, topic: str, depth: int, *, latched: bool = False
) -> Publisher:
    """Return a reliable publisher without event handlers."""
    durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
    qos = QoSProfile(depth=depth, durability=durability)
    return node.create_publisher(kind, topic, qos, event_callbacks=no_publisher_events())


@dataclass
class _Shown:
    publisher: Publisher
    encoder: Encoder
    latched: bool
    rested: float = 0.0
    holds_sets: bool = False
    """A reader that comes later would get the last sets, however old."""


class Outputs:
    """Publishes serialised bytes."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._sets = quiet_publisher(node, ReachableSetArray, "reachable_sets", 10)
        self._views = []
        for view in VIEWS:
            topic = f"reachable_sets/{view.name}"
            try:
                kind = message_class(view.type_name)
            except PrsError:  # An older distribution.
                node.get_logger().warning(f"No {topic}, as this ROS has no {view.type_name}")
                continue
            publisher = quiet_publisher(node, kind, topic, view.depth, latched=view.latched)
            self._views.append(_Shown(publisher, view.encoder(), view.latched))

    def publish_sets(self, tick: Tick) -> None:
        """Publish what planners wait for."""
        self._sets.publish(encode_sets(tick))

    def publish_views(self, tick: Tick, settings: NodeSettings) -> None:
        """Publish the other topics to those who listen."""
        for view in self._views:
            if not view.publisher.get_subscription_count():
                if view.holds_sets:
                    _clear(view, Tick(tick.time, tick.frame_id, []), settings)
            elif time.monotonic() >= view.rested:
                view.holds_sets = view.latched
                begun, used = time.monotonic(), time.thread_time()
                for message in view.encoder.encode(tick, settings):
                    view.publisher.publish(message)
                used = time.thread_time() - used
                view.rested = begun + used / _SLOW_SHARE * (used > _SLOW_SECONDS)

    def clear(self, empty: Tick, settings: NodeSettings) -> None:
        """Send a tick without sets to those who would keep the last one for ever."""
        for view in self._views:
            if view.latched:
                _clear(view, empty, settings)
                view.publisher.wait_for_all_acked(Duration(seconds=0.5))

    def close(self) -> None:
        """End all publishers."""
        for publisher in (self._sets, *(view.publisher for view in self._views)):
            self._node.destroy_publisher(publisher)


def _clear(view: _Shown, empty: Tick, settings: NodeSettings) -> None:
    view.holds_sets = False
    for message in view.encoder.encode(empty, settings):
        view.publisher.publish(message)
