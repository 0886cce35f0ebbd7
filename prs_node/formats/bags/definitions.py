"""Message definitions for rosbags."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from prs_node.formats.messages.wire import corrupt

_NAV2 = {
    "nav2_msgs/msg/Particle": "geometry_msgs/Pose pose\nfloat64 weight",
    "nav2_msgs/msg/ParticleCloud": "std_msgs/Header header\nParticle[] particles",
}


@cache
def typestore() -> Typestore:
    """Return Jazzy's types, with this package's and Nav2's particle cloud."""
    package = Path(__file__).parents[2]
    installed, in_source = (
        list((root / "msg").glob("*.msg")) for root in (package, package.parent)
    )
    texts = {
        f"prs_node/msg/{path.stem}": path.read_text("utf-8") for path in installed or in_source
    }
    store = get_typestore(Stores.ROS2_JAZZY)
    for name, text in {**_NAV2, **texts}.items():
        store.register(get_types_from_msg(text, name))
    return store


def known_definition(type_name: str) -> str:
    """Return a standard type's definition as `.msg` text, for a bag that has none. Else ""."""
    if type_name not in typestore().fielddefs:
        return ""
    return typestore().generate_msgdef(type_name, ros_version=2)[0]


def to_cdr(type_name: str, data: bytes) -> bytes:
    """Return a ROS 1 message in ROS 2's format."""
    try:
        return bytes(typestore().ros1_to_cdr(data, type_name))
    except Exception:  # rosbags raises many kinds on damaged bytes.
        raise corrupt(f"it is no {type_name}") from None
