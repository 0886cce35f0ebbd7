"""Plays a bag's input topics and `/clock` to a running node."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Mapping, Sequence

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock

from prs_node.engine.engine import Channel
from prs_node.engine.recorded_time import steady
from prs_node.errors import InputError, PrsError, printable
from prs_node.formats.bags.definitions import known_definition, to_cdr
from prs_node.formats.bags.reader import Bag, Topic
from prs_node.formats.messages.transforms import TRANSFORM_TYPES
from prs_node.records import SECOND
from prs_node.ros.run import running
from prs_node.ros.tf_type import transform_message_class
from prs_node.ros.types import message_class

_CLOCK_SECONDS = 0.005
_TAIL = SECOND // 2  # The clock runs on for this long, so that the last message gets its tick.


def play(
    bag: Bag,
    channels: Mapping[Topic, Channel],
    speed: float,
    loop: bool,
    ros_arguments: Sequence[str],
    advance: Callable[[], object],
) -> int:
    """Publish each topic under its role's name, once somebody listens to `samples`.

    Returns the number of messages sent on that.
    """
    with running(ros_arguments):
        node = Node("prs_replay")
        publishers = {topic.key: _publisher(node, topic, each) for topic, each in channels.items()}
        samples, clock = next(iter(publishers.values())), node.create_publisher(Clock, "/clock", 1)
        for topic, channel in channels.items():
            if channel.decoder:
                wait_for_listener(publishers[topic.key])
        sent = 0
        while True:
            pace = None
            for topic, stamp, data in steady(bag.read(channels)):
                if pace is None or stamp < pace.now:
                    pace = _Pace(clock, stamp, speed)
                pace.run_until(stamp)
                publisher = publishers[topic.key]
                try:
                    publisher.publish(to_cdr(_type_of(topic), data) if topic.ros1 else data)
                    sent += publisher is samples
                except InputError as error:
                    logging.getLogger("prs_node").warning("Skipped a message, %s", error)
                advance()
            if pace:
                pace.run_until(pace.now + _TAIL)
            if not loop or pace is None:
                return sent


def _type_of(topic: Topic) -> str:
    return TRANSFORM_TYPES[0] if topic.type_name in TRANSFORM_TYPES else topic.type_name


def _publisher(node: Node, topic: Topic, channel: Channel) -> Publisher:
    if channel.decoder is None:
        static = channel.role == "tf_static"
        durability = DurabilityPolicy.TRANSIENT_LOCAL if static else DurabilityPolicy.VOLATILE
        qos = QoSProfile(depth=100, durability=durability)
        return node.create_publisher(transform_message_class(), "/" + channel.role, qos)
    if topic.ros1 and not known_definition(topic.type_name):
        raise PrsError(
            f"{printable(topic.type_name)} is a type of ROS 1 alone, so it cannot be played live; "
            "replay it without --live"
        )
    return node.create_publisher(message_class(topic.type_name), channel.role, 100)


def wait_for_listener(publisher: Publisher) -> None:
    """Return when the publisher has a subscriber. After a few seconds, say what is awaited."""
    start, said = time.monotonic(), False
    while not publisher.get_subscription_count():
        if not said and time.monotonic() - start > 3:
            said = True
            text = "Waiting for a subscriber on %s. Start one with: prs node"
            logging.getLogger("prs_node").warning(text, publisher.topic_name)
        time.sleep(0.02)
    time.sleep(0.2)  # The subscriber may learn of us a little later than we of it.


class _Pace:
    """Bag time, published as it passes."""

    def __init__(self, clock: Publisher, first: int, speed: float) -> None:
        self._clock, self._first, self._speed = clock, first, speed
        self.now = first
        for _ in range(20):  # The node must have seen the jump before the first message comes.
            self._publish()
            time.sleep(_CLOCK_SECONDS)
        self._start = time.monotonic()

    def run_until(self, stamp: int) -> None:
        while self.now < stamp:
            left = self._start + (stamp - self._first) / SECOND / self._speed - time.monotonic()
            time.sleep(min(max(left, 0), _CLOCK_SECONDS))
            passed = round((time.monotonic() - self._start) * self._speed * SECOND)
            self.now = min(self._first + passed, stamp)
            self._publish()

    def _publish(self) -> None:
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(self.now, SECOND)
        self._clock.publish(message)
