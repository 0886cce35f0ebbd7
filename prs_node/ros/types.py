"""Message classes by name."""

from __future__ import annotations

import importlib
from typing import Any

from prs_node.errors import PrsError


def message_class(type_name: str) -> Any:
    """Return the class of one of the input types, or say which package is missing."""
    package, _, name = type_name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError):
        debian = "ros-jazzy-" + package.replace("_", "-")
        raise PrsError(
            f"{type_name} needs the package {package}, which is not installed; "
            f"install {debian} and source it"
        ) from None
