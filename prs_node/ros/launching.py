"""What the launch files decide. It needs neither `launch` nor numpy."""

from __future__ import annotations

import re
import signal
from collections.abc import Iterator, Mapping
from pathlib import Path

import yaml

from prs_node.errors import PrsError, printable, quoted_path

OVERRIDES = {
    "target_frame": "Transform all input into this frame.",
    "fields": "Where a message of an unknown type keeps its objects.",
    "calibration_file": "Where what was learned from outcomes is kept.",
}
"""Launch arguments that replace the parameter of the same name, when they are given."""

# Ctrl-C may reach a process before it has a handler, and before it reaches the launch.
_CLEAN_EXITS = (0, -signal.SIGINT, 128 + signal.SIGINT)
_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}


def parameter_file(given: str, presets: Path) -> Path:
    """Return the file that `params_file` names. ROS would pass over a missing one."""
    path = Path(given)
    if given.startswith("~/"):  # No shell expands it after `:=`.
        path = path.expanduser()
    if path.is_file():
        return path
    preset = presets / path.with_name(path.stem + ".yaml").name if path.stem else presets
    hint = f"; the preset is {quoted_path(preset)}" if preset.is_file() else ""
    raise PrsError(f"params_file {quoted_path(given)} is not a file{hint}")


def unused_file_warning(path: Path, node_name: str) -> str | None:
    """Return a warning if no section of the file applies to the node with this full name."""
    try:
        sections = list(_sections(yaml.load(path.read_bytes(), yaml.BaseLoader), ""))
    except (OSError, yaml.YAMLError, RecursionError) as error:
        cause = printable(" ".join(str(error).split()), 400)
        raise PrsError(f"params_file {quoted_path(path)} cannot be read: {cause}") from None
    if any(_applies(section, node_name) for section in sections):
        return None
    found = printable(", ".join(sections), 200) or "no node"
    return (
        f"params_file {quoted_path(path)} does nothing: it has ros__parameters for {found}, "
        f"and this node is {node_name}. Put them under that name, or under /**"
    )


def _sections(tree: object, name: str) -> Iterator[str]:
    """A section's name may be spread over nested keys."""
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key != "ros__parameters":
            yield from _sections(value, f"{name}/{key.strip('/')}")
        elif name:
            yield name


def _applies(section: str, node_name: str) -> bool:
    parts = [_WILDCARDS.get(part, "/" + re.escape(part)) for part in section.split("/") if part]
    return re.fullmatch("".join(parts), node_name) is not None


def remappings(given: Mapping[str, str], *, namespaced_tf: bool) -> list[tuple[str, str]]:
    """Return the topic remappings for these launch arguments."""
    rules = [("samples", given["topic"]), ("observations", given["observations"])]
    rules += [("/tf", "tf"), ("/tf_static", "tf_static")] * namespaced_tf
    return [(name, target) for name, target in rules if target]


def player_arguments(given: Mapping[str, str], *, loop: bool) -> list[str]:
    """Return the arguments of `prs` that play the bag."""
    bag = given["bag"]
    words = ["replay", str(Path(bag).expanduser()) if bag.startswith("~/") else bag, "--live"]
    words += ["--speed", given["speed"]]
    if given["topic"] != "samples":
        words += ["--topic", given["topic"]]
    if given["observations"]:
        words += ["--observations", given["observations"]]
    return words + ["--loop"] * loop


def check_exit(name: str, code: int) -> None:
    """Raise if a process has failed. Only an exception makes a launch exit with an error."""
    if code not in _CLEAN_EXITS:
        how = f"was killed by signal {-code}" if code < 0 else f"exited with {code}"
        raise PrsError(f"{name} {how}")
