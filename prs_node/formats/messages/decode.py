"""The input types, from bytes straight into numpy. The node and the replay both use this.

A new type of samples is one file in `samples/` and one row of `SAMPLE_TYPES`. A new list of objects
is one row in `objects/presets.py`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from prs_node.errors import InputError, printable, quoted
from prs_node.formats.messages.objects.fields import parse_fields
from prs_node.formats.messages.objects.lists import ListReader
from prs_node.formats.messages.objects.placeholders import PlaceholderCheck
from prs_node.formats.messages.objects.presets import MARKER_ARRAY, PIXEL_TYPES, SINGLE_OBSERVATIONS
from prs_node.formats.messages.objects.schema import short_name
from prs_node.formats.messages.samples import Samples, batches, fixes, particles, point_cloud, poses
from prs_node.formats.messages.tracks import TRACK_ARRAY
from prs_node.formats.messages.wire import Bytes, Reader
from prs_node.records import DecodedMessage, DecodedSamples
from prs_node.records.covariance import check_extent
from prs_node.records.frames import is_optical

_Read = Callable[[Reader, int], Samples]
_POSE_ARRAY = "geometry_msgs/msg/PoseArray"
_SAMPLE_BATCHES = "prs_node/msg/SampleBatchArray"
_WITH_Z = (
    "With dimensions 3, send samples as a PointCloud2, a PoseArray, a pose or a NavSatFix, and "
    "objects as a MarkerArray, a Detection3DArray or another list with a z"
)

SAMPLE_TYPES: dict[str, tuple[_Read, str]] = {
    _SAMPLE_BATCHES: (batches.read_sample_batches, "samples by track and horizon"),
    _POSE_ARRAY: (particles.read_pose_array, "one cloud of samples"),
    "sensor_msgs/msg/PointCloud2": (point_cloud.read_point_cloud, "one cloud of samples"),
    "nav2_msgs/msg/ParticleCloud": (particles.read_particle_cloud, "one cloud of weighted samples"),
    "geometry_msgs/msg/PointStamped": (poses.read_point, "one sample from each message"),
    "geometry_msgs/msg/PoseStamped": (poses.read_pose, "one sample from each message"),
    "geometry_msgs/msg/PoseWithCovarianceStamped": (poses.read_gaussian, "a mean and covariance"),
    "nav_msgs/msg/Odometry": (poses.read_odometry, "a mean and covariance"),
    fixes.NAV_SAT_FIX: (fixes.read_fix, "a mean and covariance in degrees, or else one sample"),
}
"""For each type that gives samples: its reader, and what that takes."""

INPUT_TYPES = tuple(SAMPLE_TYPES)

PLANAR_TYPES = _SAMPLE_BATCHES, TRACK_ARRAY
"""Our own types, which have no z."""

OPTICAL_FRAME = "optical frame"


class Decoder(NamedTuple):
    """Reads the messages of one type."""

    decode: Callable[[Bytes], DecodedMessage]
    """Return a serialised message's content, or raise an `InputError`. O(bytes)."""
    takes: str
    """One line that says what is taken from each message."""
    gives_objects: bool
    """Whether the result has `objects`, not `batches`."""
    secondary: bool = False
    """It reads markers, bare polygons or raw fixes, which often only repeat another topic."""


def decoder_for(
    type_name: str,
    *,
    definition: str = "",
    definition_format: str = "msg",
    fields: str = "",
    ros1: bool = False,
    spatial: bool = False,
    observations: bool = False,
    checked: bool = False,
    dimensions: int = 2,
) -> Decoder:
    """Return the decoder of a type, or raise an `InputError` that says why it is unusable.

    Another package's list of objects needs its `definition`, as `msg` or `idl` text with that of
    its fields' types: see `objects.classes.definition_of` and `bags.definitions.find_definition`.
    `fields` is the setting of that name. With `spatial`, samples keep z, and each message must then
    pass through `transformed`. With `observations` the result is always objects: a point, a pose
    or odometry is one object with an empty id, and a `PoseArray` is a list of detections.
    With `checked`, the decoder is for one topic, and refuses positions that are well-formed but
    cannot be meant: placeholders, and those in an optical frame that will not be transformed.
    With `dimensions` 3, a type or a message that has no z is refused.
    """
    if dimensions == 3 and type_name in PLANAR_TYPES:
        raise InputError("no z", f"{type_name} has no z. {_WITH_Z}")
    if type_name == fixes.NAV_SAT_FIX:
        return _fix_decoder(fields, ros1, dimensions, observations=observations)
    as_objects, single = observations or bool(fields.strip()), type_name in SINGLE_OBSERVATIONS
    if type_name in SAMPLE_TYPES and not (as_objects and (single or type_name == _POSE_ARRAY)):
        if as_objects:
            hint = "it cannot be observations" if observations else "leave `fields` empty"
            raise InputError("unusable type", f"{printable(type_name)} gives samples, so {hint}")
        read, takes = SAMPLE_TYPES[type_name]
        if dimensions == 3:
            read = partial(_with_heights, read, in_place=not spatial)
        samples = partial(_samples, read, ros1, 3 if spatial else dimensions)
        warns = checked and not spatial
        return Decoder(partial(_warned_of_optical, samples) if warns else samples, takes, False)
    fields = "" if observations and single else fields
    reader = ListReader(
        type_name, definition, definition_format, fields, ros1=ros1, dimensions=dimensions
    )
    if dimensions == 3 and not reader.has_z:
        cause = f"{reader.position_source} in {printable(type_name)} has no z"
        raise InputError(
            "no z", f"{cause}; if another field has, set `fields` to z=PATH. {_WITH_Z}"
        )
    if not checked:
        return Decoder(reader.decode, reader.takes, True)
    origin_is_meant = reader.position_chosen or single or type_name == TRACK_ARRAY
    placeholders = PlaceholderCheck(reader.position_source, origin_is_unset=not origin_is_meant)
    plane_chosen = spatial or "x" in parse_fields(fields)

    def decode_checked(data: Bytes) -> DecodedMessage:
        message = placeholders.checked(reader.decode(data))
        if not plane_chosen and is_optical(message.frame_id):
            raise _optical(message.frame_id)
        return message

    drawing = type_name == MARKER_ARRAY or reader.position_source.startswith("outline=")
    return Decoder(decode_checked, reader.takes, True, drawing)


def topic_decoder(type_name: str, fields: str, **options: Any) -> Decoder:
    """Return a checked decoder for one of two topics, which share the setting `fields`.

    A type that is known without it ignores it. One pose takes it only if it has `objects=.`, and
    fits. `options` are those of `decoder_for`.
    """
    plain = partial(decoder_for, type_name, checked=True, **options)
    if type_name == _POSE_ARRAY or type_name not in (*SAMPLE_TYPES, TRACK_ARRAY):
        return plain(fields=fields)
    try:
        if type_name in SINGLE_OBSERVATIONS and parse_fields(fields).get("objects") == ():
            return plain(fields=fields)
    except InputError as error:
        return plain()._replace(takes=f"{plain().takes}; `fields` is not used: {error.detail}")
    return plain()


def needs_definition(type_name: str, fields: str) -> bool:
    """Return whether `decoder_for` must have a type's definition to read it, or to refuse it."""
    pixels = short_name(type_name) in PIXEL_TYPES and not fields
    return not (type_name in SAMPLE_TYPES or type_name == TRACK_ARRAY or pixels)


def decode(type_name: str, data: Bytes, *, ros1: bool = False) -> DecodedMessage:
    """Return a serialised message of a type that needs no definition, or raise an `InputError`."""
    return _plain_decoder(type_name, ros1).decode(data)


def _fix_decoder(fields: str, ros1: bool, dimensions: int, *, observations: bool) -> Decoder:
    if not (observations or fields.strip()):
        read, takes = SAMPLE_TYPES[fixes.NAV_SAT_FIX]
        read = partial(_with_heights, read, in_place=True) if dimensions == 3 else read

        def decode_samples(data: Bytes) -> DecodedMessage:
            return _samples(read, ros1, dimensions, data)._replace(in_degrees=True)

        return Decoder(decode_samples, takes, False, True)
    if not observations and parse_fields(fields) != {"objects": ()}:
        raise InputError("bad fields", "a NavSatFix takes only objects=.")
    decode_object = partial(fixes.decode_object, ros1=ros1, axes=dimensions, named=not observations)
    takes = "one object, in degrees" + ", named by its frame_id" * (not observations)
    return Decoder(decode_object, takes, True, True)


def _with_heights(read: _Read, reader: Reader, axes: int, *, in_place: bool) -> Samples:
    """Refuse samples without z. Check the extent of covariances that stay in their frame."""
    found = read(reader, axes)
    for each in found:
        if isinstance(each, DecodedSamples):
            if len(each.points) < 3:
                raise InputError("no z", f"the message has no field z. {_WITH_Z}")
            if in_place and each.covariance is not None:
                check_extent(each.covariance)
    return found


@lru_cache(maxsize=32)
def _plain_decoder(type_name: str, ros1: bool) -> Decoder:
    return decoder_for(type_name, ros1=ros1)


def _warned_of_optical(read: Callable[[Bytes], DecodedMessage], data: Bytes) -> DecodedMessage:
    message = read(data)
    optical = is_optical(message.frame_id)
    return message._replace(notes=[_optical(message.frame_id)]) if optical else message


def _optical(frame_id: str) -> InputError:
    return InputError(
        OPTICAL_FRAME,
        f"x and y in {quoted(frame_id)} are a camera's right and down, not the floor. Set "
        "target_frame to a fixed frame such as odom, or to this one if the camera looks down",
    )


def _samples(read: _Read, ros1: bool, axes: int, data: Bytes) -> DecodedMessage:
    reader = Reader(data, ros1=ros1)
    stamp, frame_id = reader.header()
    with np.errstate(invalid="ignore", over="ignore"):
        found = read(reader, axes)
    reader.finish()
    taken, refused = [], []
    for each in found:
        if isinstance(each, InputError):
            refused.append(each)
        else:
            taken.append(each)
    return DecodedMessage(stamp, frame_id, taken, refused)
