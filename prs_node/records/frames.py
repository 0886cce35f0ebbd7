"""What a frame's name tells."""

import re

# REP 105's fixed frames and their usual kin, also with a prefix or a suffix.
_FIXED = re.compile(r"(?i)(.*[/_])?(map|odom|world|earth|utm)([_\d][^/]*)?")
# REP 103's suffix, and the names that drivers make of it. Flow sensors and trackers are no cameras.
_OPTICAL = re.compile(r"(?i)(^|[/_])optical(?!_?(flow|track))")


def is_optical(frame_id: str) -> bool:
    """Return whether a frame is a camera's by its name: x is right, y down and z forward."""
    return bool(_OPTICAL.search(frame_id))


def is_fixed(frame_id: str, *named: str) -> bool:
    """Return whether a frame is known to stand still, by its name or as one of those `named`."""
    return any(frame_id == name.lstrip("/") for name in named) or bool(_FIXED.fullmatch(frame_id))
