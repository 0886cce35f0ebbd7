"""Plays a bag's input topic and `/clock` to a running node."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Sequence

from rclpy.node import Node
from rclpy.publisher import Publisher
from rosgraph_msgs.msg import Clock

from prs_node.errors import InputError
from prs_node.formats.bags.definitions import to_cdr
from prs_node.formats.bags.reader import Bag, Topic
from prs_node.records import SECOND
from prs_node.ros.run import running
from prs_node.ros.types import message_class

_CLOCK_SECONDS = 0.005
_TAIL = SECOND // 2  # The clock runs on for this long, so that the last message gets its tick.


def play(
    bag: Bag,
    topic: Topic,
    speed: float,
    loop: bool,
    ros_arguments: Sequence[str],
    advance: Callable[[], object],
) -> int:
    """Publish on `samples`, once somebody listens. Return the number of messages sent."""
    kind = message_class(topic.type_name)
    with running(ros_arguments):
        node = Node("prs_replay")
        samples = node.create_publisher(kind, "samples", 100)
        clock = node.create_publisher(Clock, "/clock", 1)
        wait_for_listener(samples)
        sent = 0
        while True:
            pace = None
            for stamp, data in bag.messages(topic):
                pace = pace or _Pace(clock, stamp, speed)
                pace.run_until(stamp)
                try:
                    samples.publish(to_cdr(topic.type_name, data) if bag.ros1 else data)
                    sent += 1
                except InputError as error:
                    logging.getLogger("prs_node").warning("Skipped a message, %s", error)
                advance()
            if pace:
                pace.run_until(pace.now + _TAIL)
            if not loop or pace is None:
                break
        return sent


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
