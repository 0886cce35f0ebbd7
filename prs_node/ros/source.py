"""A publisher of samples, for the demo and for trying a set-up."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence

import rclpy
from rclpy.node import Node

from prs_node.arrays import Floats
from prs_node.formats.messages.encode import encode_samples
from prs_node.msg import SampleBatchArray
from prs_node.records import DecodedSamples
from prs_node.ros.run import running


class Source(Node):  # type: ignore[misc]
    """Publishes batches that accumulate in one set, in the frame `map`."""

    def __init__(self) -> None:
        super().__init__("prs_source")
        self.publisher = self.create_publisher(SampleBatchArray, "samples", 100)

    def send(self, samples: Floats) -> int:
        """Publish (M, 2) samples, and return their stamp."""
        stamp: int = self.get_clock().now().nanoseconds
        batch = DecodedSamples("demo", 0, False, samples.T)
        self.publisher.publish(encode_samples(stamp, "map", [batch]))
        return stamp


def publish(batches: Iterable[Floats], rate: float, ros_arguments: Sequence[str]) -> None:
    """Publish `rate` batches a second until they end."""
    with running(ros_arguments):
        source, due = Source(), time.monotonic()
        for samples in batches:
            source.send(samples)
            due += 1 / rate
            while (left := due - time.monotonic()) > 0:
                rclpy.spin_once(source, timeout_sec=left)
