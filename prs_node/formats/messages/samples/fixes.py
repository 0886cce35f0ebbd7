"""`sensor_msgs/NavSatFix`. Its x is the longitude and its y the latitude, until it is projected."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import InputError
from prs_node.formats.messages.samples import Samples
from prs_node.formats.messages.samples.poses import position_covariance
from prs_node.formats.messages.wire import Bytes, Reader
from prs_node.limits import MAX_COORDINATE
from prs_node.records import DecodedMessage, DecodedObjects, DecodedSamples

NAV_SAT_FIX = "sensor_msgs/msg/NavSatFix"

_UNSET = 254  # STATUS_UNKNOWN, -2, as a byte. No negative status is a fix.


def read_fix(reader: Reader, axes: int) -> Samples:
    """Read a fix as a mean and a covariance, or as one more sample if it has no covariance."""
    place, full = _read(reader, axes)
    if full is None:
        return [DecodedSamples("", 0, False, place[:axes, None].copy())]
    covariance = position_covariance(full, axes)
    return [DecodedSamples("", 0, True, place[:axes, None].copy(), None, covariance)]


def decode_object(data: Bytes, *, ros1: bool, axes: int, named: bool) -> DecodedMessage:
    """Return a fix as one object. If it is `named`, its id is the receiver's frame."""
    reader = Reader(data, ros1=ros1)
    stamp, frame_id = reader.header()
    place, _ = _read(reader, axes)
    reader.finish()
    place[2] = place[2] if abs(place[2]) < MAX_COORDINATE else 0.0  # Only with two axes.
    objects = DecodedObjects(
        [(frame_id or "fix") if named else ""],
        [""],
        place[None],
        np.array([[0.0, 0.0, 0.0, 1.0]]),
        np.zeros((1, 3)),
        np.full((1, 3), math.nan),
        np.full((1, 3, 3), math.nan),
    )
    return DecodedMessage(stamp, frame_id, (), (), objects, in_degrees=True)


def _read(reader: Reader, axes: int) -> tuple[Floats, Floats | None]:
    """Return the longitude, latitude and altitude, and the (3, 3) covariance if it is known."""
    status = reader.byte()
    reader.skip(2)  # The satellite systems.
    latitude, longitude, altitude = reader.doubles(3).tolist()
    full, known = reader.doubles(9).reshape(3, 3), reader.byte()
    if status == _UNSET:
        raise InputError("no fix", "status.status is STATUS_UNKNOWN; the publisher must set it")
    if status > 127:
        raise InputError("no fix", f"the receiver has no fix: status.status is {status - 256}")
    if latitude == longitude == 0:
        raise InputError("no fix", "latitude and longitude are both 0, as before a first fix")
    if not (abs(latitude) <= 90 and abs(longitude) <= 360):
        raise InputError(
            "bad position", f"{latitude:g}, {longitude:g} is no latitude and longitude"
        )
    if axes == 3 and not abs(altitude) < MAX_COORDINATE:
        raise InputError("no z", "the fix has no altitude, which dimensions 3 needs")
    stated = known and full[:2, :2].any() and full[0, 0] != -1
    return np.array([longitude, latitude, altitude]), full if stated else None
