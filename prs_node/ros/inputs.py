"""All that an active node listens to, on its way into the engine."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

from rclpy.node import Node

from prs_node.engine.backlog import Queued
from prs_node.engine.engine import Channel, Engine
from prs_node.errors import InputError
from prs_node.ros.topic import Topic
from prs_node.ros.transforms import TransformInput
from prs_node.settings import NodeSettings

REOPENING = ("input_type", "fields", "target_frame", "dimensions")
"""The settings whose change needs new subscriptions."""


class Inputs:
    """The `Receiver` of both input topics.

    `answer` is called whenever some input has gone in, and no more is waiting.
    """

    def __init__(self, node: Node, engine: Engine, answer: Callable[[], None]) -> None:
        self.heard = time.monotonic()
        """When the last message of `samples` came."""
        self._clock, self._engine, self._answer = node.get_clock(), engine, answer
        self._now = 0
        self._transforms = None
        if engine.settings.target_frame:
            self._transforms = TransformInput(node, self._take_transform, self._poll)
        self.samples = Topic(node, "samples", self)
        self.observations = Topic(node, "observations", self)

    @property
    def settings(self) -> NodeSettings:
        """The settings in force."""
        return self._engine.settings

    def take(self, channel: Channel, data: bytes, arrival: int) -> bool:
        """See `Engine.take`."""
        self._hear(channel)
        return self._engine.take(channel, data, self._now, arrival)

    def catch_up(self, channel: Channel, queue: Sequence[Queued]) -> int:
        """See `Engine.catch_up`."""
        self._hear(channel)
        return self._engine.catch_up(channel, queue, self._now)

    def lose(self, error: InputError, count: int) -> None:
        """Count messages that never came."""
        self._engine.tally.count_drop(error, count)

    def drained(self) -> None:
        """Answer what has gone in."""
        self._keep_polling()
        self._answer()

    def take_waiting(self) -> None:
        """Hand on what has arrived. Observations go first, as predictions may lean on them."""
        self._read_transforms()
        self.observations.take_waiting()
        self.samples.take_waiting()
        self._keep_polling()

    def glance(self) -> None:
        """Look for new publishers. Cheap enough for every tick."""
        self.samples.glance()
        self.observations.glance()

    def survey(self) -> None:
        """Look at all publishers. It also keeps tf's queues short while there is no tick."""
        self._read_transforms()
        self.samples.survey()
        self.observations.survey()

    def close(self) -> None:
        """End all subscriptions."""
        for each in (self.samples, self.observations, self._transforms):
            if each:
                each.close()

    def _read_transforms(self) -> None:
        self._now = self._clock.now().nanoseconds
        if self._transforms:
            self._transforms.take_waiting()

    def _take_transform(self, channel: Channel, data: bytes) -> None:
        self._engine.take(channel, data, self._now)

    def _hear(self, channel: Channel) -> None:
        if channel.role == "samples":
            self.heard = time.monotonic()
        self._read_transforms()

    def _poll(self) -> None:
        self._read_transforms()
        self._engine.release(self._now)
        self.drained()

    def _keep_polling(self) -> None:
        if self._transforms:
            self._transforms.keep_polling(self._engine.waits)
