"""The plain data that passes between the layers, free of ROS and of numba."""

from prs_node.records.inputs import SECOND, DecodedMessage, DecodedSamples, DecodedTransforms
from prs_node.records.objects import DecodedObjects, PredictedPaths
from prs_node.records.set_arrays import SetArrays
from prs_node.records.ticks import Tick

__all__ = [
    "SECOND",
    "DecodedMessage",
    "DecodedObjects",
    "DecodedSamples",
    "DecodedTransforms",
    "PredictedPaths",
    "SetArrays",
    "Tick",
]
