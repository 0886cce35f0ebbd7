"""Notices a parameter file that was written for another node name or namespace."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import yaml
from rclpy.node import Node

from prs_node.errors import quoted, quoted_path
from prs_node.settings import NodeSettings, rules

_NAMES = rules(NodeSettings).keys()


def warn_of_unused_files(node: Node, arguments: Sequence[str]) -> None:
    """Warn of each file that holds our settings, none of which has reached the node."""
    given = node._parameter_overrides.keys()
    for path in [path for flag, path in pairwise(arguments) if flag == "--params-file"]:
        with suppress(OSError, ValueError, yaml.YAMLError):  # ROS has taken it as it is.
            sections = dict(_sections(yaml.safe_load(Path(path).read_bytes()), ""))
            if sections and not any(names <= given for names in sections.values()):
                node.get_logger().warning(
                    f"The parameter file {quoted_path(path)} is for {quoted(min(sections))}, but "
                    f"this node is {node.get_fully_qualified_name()}, so it is not used. "
                    "A section named /** fits any node."
                )


def _sections(tree: object, name: str) -> Iterator[tuple[str, set[str]]]:
    if isinstance(tree, dict):
        for key, branch in tree.items():
            if key != "ros__parameters":
                yield from _sections(branch, f"{name}/{str(key).strip('/')}")
            elif isinstance(branch, dict) and (names := branch.keys() & _NAMES):
                yield name, names
