"""Message classes by name, and the channels that read them."""

from __future__ import annotations

import importlib
import os
from typing import Any

from prs_node.engine.engine import Channel, Role, open_channel
from prs_node.errors import PrsError, printable
from prs_node.formats.messages.objects.classes import definition_of
from prs_node.settings import NodeSettings


def message_class(type_name: str) -> Any:
    """Return a type's class, or say which package is missing."""
    package, _, name = type_name.partition("/msg/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError, TypeError, ValueError):
        debian = f"ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-{package.replace('_', '-')}"
        raise PrsError(
            f"{printable(type_name)} needs the package {printable(package)}, which is not "
            f"installed; install {printable(debian)} or build it, and source it"
        ) from None


def live_channel(role: Role, settings: NodeSettings, type_name: str) -> Channel:
    """Return the channel for an installed type, or raise a `PrsError` that says why not."""
    return open_channel(role, settings, type_name, definition_of(message_class(type_name)))
