"""Clouds of poses: `geometry_msgs/PoseArray` and `nav2_msgs/ParticleCloud`."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats
from prs_node.formats.messages.samples import Samples
from prs_node.formats.messages.wire import Reader, check_batch_size
from prs_node.records import DecodedSamples


def read_pose_array(reader: Reader, axes: int) -> Samples:
    """Read the poses' positions as one cloud."""
    return [DecodedSamples("", 0, True, _positions(_rows(reader, 7), axes))]


def read_particle_cloud(reader: Reader, axes: int) -> Samples:
    """Read the particles' positions and weights as one cloud."""
    rows = _rows(reader, 8)
    return [DecodedSamples("", 0, True, _positions(rows, axes), rows[:, 7].astype(np.float64))]


def _rows(reader: Reader, width: int) -> Floats:
    count = reader.members()
    check_batch_size(count)
    return reader.doubles(count * width).reshape(count, width)


def _positions(rows: Floats, axes: int) -> Floats:
    return rows[:, :axes].T.astype(np.float64, order="C")
