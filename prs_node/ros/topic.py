"""An input topic: finds its publishers' type and QoS, and hands their messages on as bytes."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from prs_node.engine.backlog import Queued
from prs_node.engine.engine import Channel, Role
from prs_node.errors import InputError, PrsError, quoted
from prs_node.formats.messages.decode import SAMPLE_TYPES
from prs_node.records import SECOND
from prs_node.ros.arrival_times import ArrivalTimes, Moment
from prs_node.ros.arrivals import Arrivals
from prs_node.ros.compat import Info, identity, no_subscription_events, timestamps, with_info
from prs_node.ros.types import live_channel, message_class
from prs_node.settings import NodeSettings

_DEPTH = 4000
_QUEUE_BYTES = 32 * 2**20  # A queue that could hold four times this is made shorter.
_OVERLAP_SECONDS = 0.3  # An old subscription stays until the new one has met the publishers.
_DRAIN_SECONDS = 0.005  # How long small messages may keep a due tick waiting.
_LONGEST_WAIT = (
    1.0  # Seconds in the queue from which the node is behind, whatever `stale_after` is.
)


class Receiver(Protocol):
    """Where a topic's messages go. Times are nanoseconds on the node's clock."""

    @property
    def settings(self) -> NodeSettings:
        """The settings in force."""

    def take(self, channel: Channel, data: bytes, arrival: int) -> bool:
        """Take a message, and return whether it is of a kind that later ones replace."""

    def catch_up(self, channel: Channel, queue: Sequence[Queued]) -> int:
        """Take the newest of these messages, and return how many were skipped."""

    def lose(self, error: InputError, count: int) -> None:
        """Take note of messages that never came."""

    def drained(self) -> None:
        """Take note that some input has gone in, and no more is taken for now."""


class _Taken(NamedTuple):
    data: bytes
    number: int | None
    arrival: int
    waited: float
    """Seconds."""


class _Qos(NamedTuple):
    reliable: bool
    latched: bool
    depth: int


class Topic:
    """Keeps one subscription for each kind of publisher.

    A reliable subscription hears no best-effort publisher, and a best-effort one may lose a
    reliable publisher's messages. So mixed publishers get both, and repeats are left out.

    Once a message has waited for half of `stale_after`, the node is behind. The whole queue is then
    handed on at once, so that old messages can be skipped, until there is none to skip.
    """

    def __init__(self, node: Node, role: Role, receiver: Receiver) -> None:
        settings = receiver.settings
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
        self._receiver, self._clock = receiver, node.get_clock()
        self._times = ArrivalTimes(self._now())
        self._replacing = False  # The last message was of a kind that can be skipped.
        self._behind = False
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
        self._hand_on(self._next())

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
            self._take_until(self._next(), now + 10 * _DRAIN_SECONDS)
            self._node.destroy_subscription(self._subscriptions.pop(channel))
            del self._retiring[channel]

    def _now(self) -> Moment:
        return Moment(time.time_ns(), self._clock.now().nanoseconds)

    def _drain(self, data: bytes, info: Info) -> None:
        """Take this message and those behind it: a turn of the executor costs many messages."""
        taken = self._accept(data, info)
        if taken and not info and (behind := self._next()):
            # Humble's executor gives no times, but this came no later than the message behind it.
            self._receiver.take(self._channel, data, min(taken.arrival, behind.arrival))
            taken = behind
        self._hand_on(taken or self._next())
        self._receiver.drained()

    def _hand_on(self, first: _Taken | None) -> None:
        self._take_until(first, time.monotonic() + _DRAIN_SECONDS)
        if self._subscriptions and min(each.depth for each in self._subscriptions) > self._depth:
            self.survey()

    def _take_until(self, taken: _Taken | None, deadline: float) -> None:
        patience, count = min(self._receiver.settings.stale_after / 2, _LONGEST_WAIT), 0
        while taken:
            if self._replacing and (self._behind or taken.waited > patience):
                self._catch_up(taken)
                return
            self._replacing = self._receiver.take(self._channel, taken.data, taken.arrival)
            count += 1
            # Large messages get longer, or one per tick would never clear a backlog of them.
            if time.monotonic() > deadline + 4 * _DRAIN_SECONDS * (count < 4):
                return
            taken = self._next()

    def _catch_up(self, first: _Taken) -> None:
        backlog, size = [first], 0
        while len(backlog) <= _DEPTH and size < 4 * _QUEUE_BYTES and (taken := self._next()):
            backlog.append(taken)
            size += len(taken.data)
        stale_after = self._receiver.settings.stale_after
        queue = [
            Queued(
                each.data,
                each.arrival,
                newest=self._arrivals.is_newest(each.number, len(backlog) - place),
                expired=each.waited > stale_after,
            )
            for place, each in enumerate(backlog, 1)
        ]
        self._behind = self._replacing = self._receiver.catch_up(self._channel, queue) > 0

    def _next(self) -> _Taken | None:
        """Return a waiting message, if there is one."""
        for subscription in self._subscriptions.values():
            with subscription.handle:
                while found := subscription.handle.take_message(subscription.msg_type, True):
                    if taken := self._accept(*found):
                        return taken
        self._backlog = 0
        self._times.note_empty(self._now())
        return None

    def _accept(self, data: bytes, info: Info) -> _Taken | None:
        """Count and date a message. Return None if another subscription has delivered it."""
        sent, number = identity(data, info, doubled=len(self._subscriptions) > 1)
        if self._arrivals.is_repeat(sent, number):
            return None
        if lost := self._arrivals.lost_before(number):
            detail = "they came faster than the node could take them, or the network lost them"
            self._receiver.lose(InputError("messages lost", detail), lost)
        self.numbered, self._backlog = number is not None, self._backlog + 1
        if not self.numbered and self._backlog >= self._depth:
            self._backlog = 0
            detail = "messages were probably lost; how many is unknown on this middleware"
            self._receiver.lose(InputError("queue full", detail), 1)
        if len(data) * self._depth > 4 * _QUEUE_BYTES:
            self._depth = max(4, _QUEUE_BYTES // len(data))
        now = self._now()
        arrival = self._times.arrival(*timestamps(info), now)
        return _Taken(data, number, arrival.node, (now.system - arrival.system) / SECOND)
