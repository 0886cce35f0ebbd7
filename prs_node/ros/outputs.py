"""The output topics."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile

from prs_node.engine.views import VIEWS, Encoder, View
from prs_node.errors import PrsError
from prs_node.formats.messages.encode import encode_sets
from prs_node.formats.messages.packed import encode_packed
from prs_node.msg import PackedSets, ReachableSetArray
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
    view: View
    rested: float = 0.0
    holds_sets: bool = False
    """A reader that comes later would get the last sets, however old."""


class Outputs:
    """Publishes serialised bytes."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._sets = quiet_publisher(node, ReachableSetArray, "reachable_sets", 10)
        # A planner wants only the newest, and a crowd's message has megabytes.
        self._packed = quiet_publisher(node, PackedSets, "reachable_sets/packed", 2)
        self._views = []
        for view in VIEWS:
            topic = f"reachable_sets/{view.name}"
            try:
                kind = message_class(view.type_name)
            except PrsError:  # An older distribution.
                node.get_logger().warning(f"No {topic}, as this ROS has no {view.type_name}")
                continue
            publisher = quiet_publisher(node, kind, topic, view.depth, latched=view.latched)
            self._views.append(_Shown(publisher, view.encoder(), view))

    def publish_sets(self, tick: Tick) -> None:
        """Publish what planners wait for, in the forms that someone subscribes to."""
        for publisher, encode in ((self._packed, encode_packed), (self._sets, encode_sets)):
            if publisher.get_subscription_count():
                publisher.publish(encode(tick))

    def publish_views(self, tick: Tick, settings: NodeSettings) -> None:
        """Publish the other topics to those who listen."""
        for shown in self._views:
            if not shown.publisher.get_subscription_count():
                if shown.holds_sets:
                    _clear(shown, Tick(tick.time, tick.frame_id), settings)
            elif time.monotonic() >= shown.rested:
                shown.holds_sets = shown.view.latched
                begun, used = time.monotonic(), time.thread_time()
                for message in shown.encoder.encode(tick, settings):
                    shown.publisher.publish(message)
                used = time.thread_time() - used
                shown.rested = begun + used / _SLOW_SHARE * (used > _SLOW_SECONDS)

    def contested(self) -> list[str]:
        """Return the topics for Nav2 that are in use and have another publisher too."""
        return [
            shown.publisher.topic_name
            for shown in self._views
            if shown.view.exclusive
            and shown.publisher.get_subscription_count()
            and self._node.count_publishers(shown.publisher.topic_name) > 1
        ]

    def clear(self, empty: Tick, settings: NodeSettings) -> None:
        """Send a tick without sets to those who would keep the last one for ever."""
        for shown in self._views:
            if shown.view.latched:
                _clear(shown, empty, settings)
                shown.publisher.wait_for_all_acked(Duration(seconds=0.5))

    def close(self) -> None:
        """End all publishers."""
        for publisher in (self._sets, self._packed, *(shown.publisher for shown in self._views)):
            self._node.destroy_publisher(publisher)


def _clear(shown: _Shown, empty: Tick, settings: NodeSettings) -> None:
    """A new encoder holds nothing back: neither this tick, nor the next one with sets."""
    for message in shown.view.encoder().encode(empty, settings):
        shown.publisher.publish(message)
    shown.encoder, shown.holds_sets = shown.view.encoder(), False
