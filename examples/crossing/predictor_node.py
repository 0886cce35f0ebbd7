"""The predictor: from people's positions to sampled paths on `samples`."""

from __future__ import annotations

from array import array

from rclpy.duration import Duration
from rclpy.node import Node

from examples.crossing.crowd import STEP
from examples.crossing.prediction import Predictor
from prs_node.arrays import Floats
from prs_node.msg import SampleBatch, SampleBatchArray


class PredictorNode(Node):
    """Call `observe` with each frame of your tracker."""

    def __init__(self, predictor: Predictor) -> None:
        super().__init__("predictor")
        self.publisher = self.create_publisher(SampleBatchArray, "samples", 10)
        self._predictor = predictor
        self._before: dict[str, Floats] = {}

    def observe(self, people: dict[str, Floats]) -> None:
        """Publish one replacing batch for each person and step, all in one message."""
        message = SampleBatchArray()
        message.header.stamp = self.get_clock().now().to_msg()
        message.header.frame_id = "map"
        for name in sorted(people.keys() & self._before.keys()):
            paths = self._predictor.sample(self._before[name], people[name])
            for step, samples in enumerate(paths, 1):
                batch = SampleBatch(track_id=name, replace=True)
                batch.horizon = Duration(seconds=step * STEP).to_msg()
                # An array.array is taken as it is, while a list is checked number by number.
                batch.x, batch.y = (array("d", column.tobytes()) for column in samples.T)
                message.batches.append(batch)
        self._before = people
        self.publisher.publish(message)
