"""Message definitions from outside a bag: `.msg` files, installed packages and rosbags."""

from __future__ import annotations

import importlib.util
import os
import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from prs_node.errors import InputError, printable
from prs_node.formats.messages.objects.schema import short_name, types_used
from prs_node.formats.messages.wire import corrupt

_SEPARATOR = "=" * 80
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


def find_definition(type_name: str, folders: Sequence[Path] = ()) -> str:
    """Return a type's `.msg` text with that of its fields' types, or raise an `InputError`.

    Each type comes from the first that has it: `folders`, its installed package, Jazzy's standard
    types, or the only file of its name in `folders`.
    """
    names = [short_name(type_name)]
    sections: list[str] = []
    for name in names:  # It grows on the way.
        text = next(_texts(name, folders), None)
        if text is None:
            raise InputError(
                "no definition",
                f"the bag does not define {printable(name)}, and its package is not installed; "
                "source the package, or give --msg-path FOLDER with its .msg files",
            )
        sections.append(f"MSG: {name}\n{text}" if sections else text)
        names += [each for each in types_used(name, text) if each not in names]
    return f"\n{_SEPARATOR}\n".join(sections)


def _texts(name: str, folders: Sequence[Path]) -> Iterator[str]:
    if not re.fullmatch(r"\w+/\w+", name, re.ASCII):
        return
    package, own = name.split("/")
    given = [file for folder in folders for file in sorted(folder.resolve().rglob(f"{own}.msg"))]
    installed = (prefix / "share" / package / "msg" / f"{own}.msg" for prefix in _prefixes(package))
    for file in (*(each for each in given if package in each.parts), *installed):
        if file.is_file():
            yield file.read_text("utf-8", "replace")
    if standard := known_definition(f"{package}/msg/{own}"):
        yield standard.partition(_SEPARATOR)[0]
    if len(given) == 1:
        yield given[0].read_text("utf-8", "replace")


def _prefixes(package: str) -> list[Path]:
    """Return the sourced workspaces, and the folders above the package's Python module."""
    sourced = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    try:
        module = importlib.util.find_spec(package)
    except ValueError:
        module = None
    return [*map(Path, sourced), *(Path(module.origin).parents if module and module.origin else ())]


def to_cdr(type_name: str, data: bytes) -> bytes:
    """Return a ROS 1 message in ROS 2's format."""
    try:
        return bytes(typestore().ros1_to_cdr(data, type_name))
    except Exception:  # rosbags raises many kinds on damaged bytes.
        raise corrupt(f"it is no {type_name}") from None
