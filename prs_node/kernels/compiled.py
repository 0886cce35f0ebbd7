"""The decorators that turn a function into a cached numba kernel."""

from __future__ import annotations

import logging
import threading
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher
from numba.core.types import unliteral

from prs_node.kernels.installed_cache import also_read_installed

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_PLAIN = (bool, int, float, complex, str, np.number, np.dtype)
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


def allocation_free(function: Kernel) -> Kernel:
    """Compile a kernel that makes and returns no array, and calls only kernels like itself.

    It then need not count references to its arguments, which can cost more than its own work.
    """
    return _compile(function, _nrt=False)


def bound(kernel: Any, *examples: object) -> Any:
    """Return a kernel's machine code for arguments of these types, which it then does not check.

    Finding their types on each call can cost more than a small kernel's own work.
    """
    if not isinstance(kernel, Dispatcher):  # With NUMBA_DISABLE_JIT it is a plain function.
        return kernel
    return kernel.compile(tuple(map(numba.typeof, examples)))


def _compile(function: Kernel, **options: Any) -> Kernel:
    # numba's cache notices a change to a kernel's own file, but not to the kernels that it calls
    # or to the constants that it imports. Putting their checksum in its name keeps stale machine
    # code from outliving an upgrade.
    checksums = {_checksum(function.__code__.co_filename)}
    names = _names_in(function.__code__)
    values = {name: function.__globals__.get(name) for name in names}
    for module in list(values.values()):
        if isinstance(module, ModuleType) and module.__name__.startswith("prs_node"):
            values |= {f"{module.__name__}.{name}": vars(module).get(name) for name in names}
    for name, value in values.items():
        if isinstance(value, Dispatcher):
            checksums |= getattr(value, "checksums", set())
        elif constant := _constant_bytes(value):
            checksums.add(zlib.crc32(name.encode() + constant))
    function.__qualname__ += f"_{sum(checksums):x}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    kernel: Any
    try:
        kernel = numba.njit(cache=True, **options)(function)
        kernel.saved = True
    except RuntimeError:  # No folder is writable.
        kernel = numba.njit(**options)(function)
        kernel.saved = False
    also_read_installed(kernel)
    kernel.checksums = checksums
    # Else numba compiles a kernel once more for each constant that another kernel passes to it.
    typed = kernel.get_call_template
    kernel.get_call_template = lambda given, named: typed(tuple(map(unliteral, given)), named)
    return cast(Kernel, kernel)


def _names_in(code: CodeType) -> set[str]:
    inner = [_names_in(each) for each in code.co_consts if isinstance(each, CodeType)]
    return set(code.co_names).union(*inner)


def _constant_bytes(value: object) -> bytes:
    """Return what numba would freeze into the machine code, or nothing for any other object."""
    if isinstance(value, tuple):
        return b",".join(map(_constant_bytes, value))
    if isinstance(value, np.ndarray):
        return value.tobytes()
    return repr(value).encode() if isinstance(value, _PLAIN) else b""


@cache
def _checksum(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes())


class _Notice(event.Listener):
    """Says once why a start is slow. Loading a kernel from the cache is no such event."""

    def __init__(self) -> None:
        self._timer: threading.Timer | None = None

    def on_start(self, started: Any) -> None:
        kernel = started.data["dispatcher"]
        if self._timer is None and hasattr(kernel, "checksums"):
            text = _COMPILING + (_ONCE if kernel.saved else _EVERY_START)
            self._timer = threading.Timer(2.0, logging.getLogger("prs_node").warning, [text])
            self._timer.daemon = True
            self._timer.start()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())  # type: ignore[no-untyped-call]
