"""One point or pose, with or without a covariance."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import InputError
from prs_node.formats.messages.samples import Samples
from prs_node.formats.messages.wire import Reader
from prs_node.limits import MAX_COORDINATE
from prs_node.records import DecodedSamples
from prs_node.records.covariance import SMALLEST_DEVIATION, check_extent


def read_point(reader: Reader, axes: int) -> Samples:
    """Read a point as one more sample."""
    return [DecodedSamples("", 0, False, _position(reader.doubles(3), axes))]


def read_pose(reader: Reader, axes: int) -> Samples:
    """Read a pose's position as one more sample."""
    return [DecodedSamples("", 0, False, _position(reader.doubles(7), axes))]


def read_gaussian(reader: Reader, axes: int) -> Samples:
    """Read a pose with its covariance. With three axes, the caller checks the extent."""
    mean = _position(reader.doubles(7), axes)
    covariance = position_covariance(reader.doubles(36).reshape(6, 6), axes)
    return [DecodedSamples("", 0, True, mean, None, covariance)]


def position_covariance(full: Floats, axes: int) -> Floats:
    """Return the (axes, axes) covariance from a matrix that starts with x, y and z."""
    covariance = _planar(full)
    if axes == 2:
        check_extent(covariance)
    else:
        covariance = np.pad(covariance, (0, 1))
        if full[2, 2] > 0 and abs(full[:3, 2]).max() < MAX_COORDINATE:  # Planar filters omit it.
            covariance[2] = covariance[:, 2] = full[:3, 2]
    return covariance


def read_odometry(reader: Reader, axes: int) -> Samples:
    """Read odometry's pose with its covariance."""
    reader.text()
    batches = read_gaussian(reader, axes)
    reader.doubles(6 + 36)
    return batches


def _position(values: Floats, axes: int) -> Floats:
    return values[:axes, None].astype(np.float64, order="C")


def _planar(full: Floats) -> Floats:
    (xx, xy), (yx, yy) = full[:2, :2].tolist()
    if xx == yy == 0 or xx == -1:  # By convention, -1 marks an unknown covariance.
        raise InputError("no covariance", "the message's x-y covariance is zero or unknown")
    shown = f"the x-y covariance [[{xx:g}, {xy:g}], [{yx:g}, {yy:g}]]"
    if not all(abs(value) < MAX_COORDINATE for value in (xx, xy, yx, yy)):
        raise InputError("bad covariance", f"{shown} is not finite")
    covariance = np.array([[xx, xy], [xy, yy]])
    slack = 1e-5 * (abs(xx) + abs(yy)) + SMALLEST_DEVIATION**2
    if min(xx, yy) < -slack or abs(xy - yx) > slack or abs(xy) > abs(xx * yy) ** 0.5 + slack:
        raise InputError("bad covariance", f"{shown} is not symmetric and positive semi-definite")
    return covariance
