"""An input topic: finds its publishers' type and QoS, and hands their messages on as bytes."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from prs_node.engine.engine import Channel, Role
from prs_node.errors import InputError, PrsError, quoted
from prs_node.formats.messages.decode import SAMPLE_TYPES
from prs_node.ros.arrivals import Arrivals
from prs_node.ros.compat import Info, identity, no_subscription_events, with_info
from prs_node.ros.types import live_channel, message_class
from prs_node.settings import NodeSettings

_DEPTH = 4000
_QUEUE_BYTES = 32 * 2**20  # A queue that could hold four times this is made shorter.
_OVERLAP_SECONDS = 0.3  # An old subscription stays until the new one has met the publishers.
_DRAIN_SECONDS = 0.005  # How long small messages may keep a due tick waiting.


class _Qos(NamedTuple):
    reliable: bool
    latched: bool
    depth: int


class Topic:
    """Keeps one subscription for each kind of publisher.

    A reliable subscription hears no best-effort publisher, and a best-effort one may lose a
    reliable publisher's messages. So mixed publishers get both, and repeats are left out.
    """

    def __init__(
        self,
        node: Node,
        role: Role,
        settings: NodeSettings,
        on_message: Callable[[Channel, bytes], None],
        on_loss: Callable[[InputError, int], None],
        on_drained: Callable[[], None],
    ) -> None:
        self.topic: str = node.resolve_topic_name(role)
        self._role, self._settings = role, settings
        self._wanted_type = settings.input_type if role == "samples" else "auto"
        self._channels: dict[str, Channel | str] = {}  # Or why the type is unusable.
        self.type_name = "" if self._wanted_type == "auto" else self._wanted_type
        self.problem = ""
        """Why some publisher cannot be heard."""
        self.takes = ""
        """What is taken from each message."""
        self.publishers = 0
        self.numbered = True
        """Whether the middleware numbers its messages. If not, their loss cannot be counted."""
        self._node = node
        self._on_message = on_message
        self._on_loss = on_loss
        self._on_drained = on_drained
        self._backlog = 0  # Messages taken since the queue was last seen empty.
        self._subscriptions: dict[_Qos, Subscription] = {}
        self._retiring: dict[_Qos, float] = {}
        self._identities: set[bytes] = set()
        self._arrivals = Arrivals()
        self._depth = _DEPTH
        self.survey()

    def glance(self) -> None:
        """Survey the publishers if their number has changed. Cheap enough for every tick."""
        if self._retiring or self._node.count_publishers(self.topic) != self.publishers:
            self.survey()

    def survey(self) -> None:
        """Look at the topic's publishers, and subscribe so that all of one type are heard."""
        found = self._node.get_publishers_info_by_topic(self.topic)
        self.publishers = len(found)
        offered = {each.topic_type for each in found}
        usable = sorted(name for name in offered if not isinstance(self._open(name), str))
        usable.sort(key=[*SAMPLE_TYPES, *usable].index)
        if self._wanted_type == "auto" and usable and self.type_name not in usable:
            self.close()
            self.type_name, self._depth = usable[0], _DEPTH
        self.problem = self._complaint(offered - {self.type_name})

        heard = [each for each in found if each.topic_type == self.type_name]
        identities = {bytes(each.endpoint_gid) for each in heard}
        if identities != self._identities:
            self._identities = identities
            self._arrivals.expect(len(heard))
        wanted = {
            _Qos(
                each.qos_profile.reliability == ReliabilityPolicy.RELIABLE,
                each.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
                self._depth,
            )
            for each in heard
        }
        if self.type_name:
            self._subscribe(wanted or set(self._subscriptions) or {_Qos(True, False, _DEPTH)})

    def take_waiting(self) -> None:
        """Hand on the messages that have arrived, for a few milliseconds at most."""
        deadline = time.monotonic() + _DRAIN_SECONDS
        for subscription in self._subscriptions.values():
            self._empty(subscription, deadline)
        if self._subscriptions and min(each.depth for each in self._subscriptions) > self._depth:
            self.survey()

    def close(self) -> None:
        """End all subscriptions."""
        self._retiring.clear()
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.popitem()[1])

    def _open(self, type_name: str) -> Channel | str:
        if type_name not in self._channels:
            try:
                self._channels[type_name] = live_channel(self._role, self._settings, type_name)
            except PrsError as error:
                self._channels[type_name] = str(error)
        return self._channels[type_name]

    def _complaint(self, unheard: set[str]) -> str:
        if not unheard:
            return ""
        start = f"{self.topic} has a publisher of {quoted(min(unheard))}"
        if self.type_name:
            return f"{start}, but the node reads {self.type_name}"
        reads = "lists of objects" + "".join(f", {name}" for name in SAMPLE_TYPES)
        return f"{start}: {self._open(min(unheard))}. The node reads {reads}"

    def _subscribe(self, wanted: set[_Qos]) -> None:
        opened = self._open(self.type_name)
        if isinstance(opened, str):
            self.problem = opened
            return
        if not self._subscriptions and opened.decoder:
            self._channel, self.takes = opened, opened.decoder.takes
            self._node.get_logger().info(f"{self.topic} is {self.type_name}: {self.takes}")
        kind = message_class(self.type_name)
        for channel in sorted(wanted - self._subscriptions.keys(), reverse=True):
            qos = QoSProfile(depth=channel.depth)
            if not channel.reliable:
                qos.reliability = ReliabilityPolicy.BEST_EFFORT
            if channel.latched:
                qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
            drain, quiet = with_info(self._drain), no_subscription_events()
            self._subscriptions[channel] = self._node.create_subscription(
                kind, self._role, drain, qos, raw=True, event_callbacks=quiet
            )
        now = time.monotonic()
        self._retiring = {
            channel: self._retiring.get(channel, now + _OVERLAP_SECONDS)
            for channel in self._subscriptions.keys() - wanted
        }
        for channel in [channel for channel, end in self._retiring.items() if end < now]:
            self._empty(self._subscriptions[channel], now + 10 * _DRAIN_SECONDS)
            self._node.destroy_subscription(self._subscriptions.pop(channel))
            del self._retiring[channel]

    def _drain(self, data: bytes, info: Info) -> None:
        """Take this message and those behind it: a turn of the executor costs many messages."""
        self._deliver(data, info)
        self.take_waiting()
        self._on_drained()

    def _empty(self, subscription: Subscription, deadline: float) -> None:
        with subscription.handle:
            count = 0
            # Large messages get longer, or one per tick would never clear a backlog of them.
            while time.monotonic() < deadline + 4 * _DRAIN_SECONDS * (count < 3):
                count += 1
                taken = subscription.handle.take_message(subscription.msg_type, True)
                if taken is None:
                    self._backlog = 0
                    return
                self._deliver(*taken)

    def _deliver(self, data: bytes, info: Info) -> None:
        sent, number = identity(data, info, doubled=len(self._subscriptions) > 1)
        if self._arrivals.is_repeat(sent, number):
            return
        if lost := self._arrivals.lost_before(number):
            detail = "they came faster than the node could take them, or the network lost them"
            self._on_loss(InputError("messages lost", detail), lost)
        self.numbered, self._backlog = number is not None, self._backlog + 1
        if not self.numbered and self._backlog >= self._depth:
            self._backlog = 0
            detail = "messages were probably lost; how many is unknown on this middleware"
            self._on_loss(InputError("queue full", detail), 1)
        if len(data) * self._depth > 4 * _QUEUE_BYTES:
            self._depth = max(4, _QUEUE_BYTES // len(data))
        self._on_message(self._channel, data)
