"""The input types, from bytes straight into numpy. The node and the replay both use this."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import InputError
from prs_node.formats.messages.point_cloud import read_point_cloud
from prs_node.formats.messages.wire import Bytes, Reader, check_batch_size, name
from prs_node.limits import MAX_COORDINATE, MAX_SETS
from prs_node.records import DecodedMessage, DecodedSamples
from prs_node.settings import INPUT_TYPES


def decode(type_name: str, data: Bytes, *, ros1: bool = False) -> DecodedMessage:
    """Return a serialised message of one of `INPUT_TYPES`, or raise an `InputError`. O(bytes)."""
    reader = Reader(data, ros1=ros1)
    stamp, frame_id = reader.header()
    refused: list[InputError] = []
    with np.errstate(invalid="ignore", over="ignore"):
        if type_name == INPUT_TYPES[0]:
            batches = _sample_batches(reader, refused)
        else:
            batches = [_STANDARD[type_name](reader)]
    reader.finish()
    return DecodedMessage(stamp, frame_id, batches, refused)


def _sample_batches(reader: Reader, refused: list[InputError]) -> list[DecodedSamples]:
    count = reader.count()
    if count > MAX_SETS:
        raise InputError("too many batches", f"{count:,}, and the limit is {MAX_SETS:,}")
    batches = []
    for _ in range(count):
        track, horizon, replace = reader.text(), reader.time(), bool(reader.byte())
        (x_at, xs), (y_at, ys) = reader.skip_doubles(), reader.skip_doubles()
        weights_at, weighed = reader.skip_doubles()
        try:
            track_id = name(track, "track id")
            if xs != ys:
                raise InputError("unequal lengths", f"a batch has {xs} x but {ys} y")
            check_batch_size(max(xs, weighed))
        except InputError as error:
            refused.append(error)
            continue
        weights = reader.copy_row(weights_at, weighed) if weighed else None
        points = reader.copy_rows(x_at, y_at, xs)
        batches.append(DecodedSamples(track_id, horizon, replace, points, weights))
    return batches


def _records(reader: Reader, width: int) -> Floats:
    count = reader.count()
    check_batch_size(count)
    return reader.doubles(count * width).reshape(count, width)


def _positions(records: Floats) -> Floats:
    return records[:, :2].T.astype(np.float64, order="C")


def _pose_array(reader: Reader) -> DecodedSamples:
    return DecodedSamples("", 0, True, _positions(_records(reader, 7)))


def _particle_cloud(reader: Reader) -> DecodedSamples:
    particles = _records(reader, 8)
    return DecodedSamples("", 0, True, _positions(particles), particles[:, 7].astype(np.float64))


def _point(reader: Reader) -> DecodedSamples:
    return DecodedSamples("", 0, False, _positions(reader.doubles(3)[None]))


def _pose(reader: Reader) -> DecodedSamples:
    return DecodedSamples("", 0, False, _positions(reader.doubles(7)[None]))


def _gaussian(reader: Reader) -> DecodedSamples:
    mean = _positions(reader.doubles(7)[None])
    xx, xy, yx, yy = reader.doubles(36)[[0, 1, 6, 7]].tolist()
    if xx == yy == 0 or xx == -1:  # By convention, -1 marks an unknown covariance.
        raise InputError("no covariance", "the message's x-y covariance is zero or unknown")
    shown = f"the x-y covariance [[{xx:g}, {xy:g}], [{yx:g}, {yy:g}]]"
    if not all(abs(value) < MAX_COORDINATE for value in (xx, xy, yx, yy)):
        raise InputError("bad covariance", f"{shown} is not finite")
    slack = 1e-5 * (abs(xx) + abs(yy))
    if min(xx, yy) < -slack or abs(xy - yx) > slack or abs(xy) > abs(xx * yy) ** 0.5 + slack:
        raise InputError("bad covariance", f"{shown} is not symmetric and positive semi-definite")
    return DecodedSamples("", 0, True, mean, None, np.array([[xx, xy], [xy, yy]]))


def _odometry(reader: Reader) -> DecodedSamples:
    reader.text()
    batch = _gaussian(reader)
    reader.doubles(6 + 36)
    return batch


_STANDARD: dict[str, Callable[[Reader], DecodedSamples]] = {
    "geometry_msgs/msg/PoseArray": _pose_array,
    "sensor_msgs/msg/PointCloud2": read_point_cloud,
    "nav2_msgs/msg/ParticleCloud": _particle_cloud,
    "geometry_msgs/msg/PointStamped": _point,
    "geometry_msgs/msg/PoseStamped": _pose,
    "geometry_msgs/msg/PoseWithCovarianceStamped": _gaussian,
    "nav_msgs/msg/Odometry": _odometry,
}
