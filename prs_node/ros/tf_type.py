"""The class of `/tf`'s messages.

There is no wheel of `tf2_msgs`, so a pip install generates that one type inside this package, off
the import path. It has the real type's name and hash, and is loaded only where that is missing.
"""

from __future__ import annotations

import ctypes
import importlib
import importlib.util
import sys
from pathlib import Path
from typing import Any

from prs_node.errors import PrsError

_PACKAGE = "tf2_msgs"
_GENERATED = Path(__file__).parents[1] / "msg" / _PACKAGE


def transform_message_class() -> Any:
    """Return `tf2_msgs.msg.TFMessage`, or raise a `PrsError` that says what to install."""
    if importlib.util.find_spec(_PACKAGE) is None:
        _load_generated()
    return importlib.import_module(f"{_PACKAGE}.msg").TFMessage


def _load_generated() -> None:
    entry = _GENERATED / "__init__.py"
    spec = importlib.util.spec_from_file_location(_PACKAGE, entry)
    if not (entry.is_file() and spec and spec.loader):
        raise PrsError(
            "target_frame needs the package tf2_msgs, which is not installed; install your "
            "distribution's tf2-msgs and source it, or install prs_node again with pip"
        )
    for kind in ("fastrtps", "introspection"):  # ROS opens these by their bare names.
        ctypes.CDLL(str(_GENERATED / f"lib{_PACKAGE}__rosidl_typesupport_{kind}_c.so"))
    sys.modules[_PACKAGE] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
