"""What a frame's name tells."""

import re

# REP 105's fixed frames and their usual kin, also with a prefix or a suffix.
_FIXED = re.compile(r"(?i)(.*[/_])?(map|odom|world|earth|utm)([_\d][^/]*)?")


def is_fixed(frame_id: str, *named: str) -> bool:
    """Return whether a frame is known to stand still, by its name or as one of those `named`."""
    return any(frame_id == name.lstrip("/") for name in named) or bool(_FIXED.fullmatch(frame_id))
