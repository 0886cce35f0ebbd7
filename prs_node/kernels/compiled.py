"""The decorators that turn a function into a cached numba kernel."""

from __future__ import annotations

import logging
import threading
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.types import unliteral

from prs_node.kernels.installed_cache import also_read_installed

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_LAYOUTS = [
    str(_PACKAGE / name)
    for name in ("core/workspace.py", "records/flat.py", "core/kde/frame.py", "limits.py")
]
_COMPILING = "Compiling the kernels. That takes a minute or two, and happens "
_ONCE = "only once."
_EVERY_START = (
    "at every start, because this user can write to no cache. Run `prs warm-up` as the user who "
    "installed the package, or set NUMBA_CACHE_DIR to a writable folder."
)


def compiled(function: Kernel) -> Kernel:
    """Compile `function`. It runs without the GIL.

    There is no fastmath: with it, fresh and cached machine code round differently, and a replay
    would not repeat bit for bit.
    """
    return _compile(function)


def lean(function: Kernel) -> Kernel:
    """Compile a kernel that makes and returns no array, and calls only kernels like itself.

    It then need not count references to its arguments, which can cost more than its own work.
    """
    return _compile(function, _nrt=False)


def _compile(function: Kernel, **options: Any) -> Kernel:
    # numba's cache notices a change to a kernel's own file, but not to the kernels that it calls
    # or to the column numbers that it imports. Putting the checksum of those files in its name
    # keeps stale machine code from outliving an upgrade.
    files = {function.__code__.co_filename, *_LAYOUTS}
    for name in function.__code__.co_names:
        files |= getattr(function.__globals__.get(name), "source_files", set())
    function.__qualname__ += f"_{sum(map(_checksum, files)):x}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    kernel: Any
    try:
        kernel = numba.njit(cache=True, **options)(function)
        kernel.saved = True
    except RuntimeError:  # No folder is writable.
        kernel = numba.njit(**options)(function)
        kernel.saved = False
    also_read_installed(kernel)
    kernel.source_files = files
    # Else numba compiles a kernel once more for each constant that another kernel passes to it.
    typed = kernel.get_call_template
    kernel.get_call_template = lambda given, named: typed(tuple(map(unliteral, given)), named)
    return cast(Kernel, kernel)


@cache
def _checksum(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes())


class _Notice(event.Listener):
    """Says once why a start is slow. Loading a kernel from the cache is no such event."""

    def __init__(self) -> None:
        self._timer: threading.Timer | None = None

    def on_start(self, started: Any) -> None:
        kernel = started.data["dispatcher"]
        if self._timer is None and hasattr(kernel, "source_files"):
            text = _COMPILING + (_ONCE if kernel.saved else _EVERY_START)
            self._timer = threading.Timer(2.0, logging.getLogger("prs_node").warning, [text])
            self._timer.daemon = True
            self._timer.start()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())  # type: ignore[no-untyped-call]
