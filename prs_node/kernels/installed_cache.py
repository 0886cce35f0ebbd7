"""Loads kernels from a cache that this user cannot write to, as when root compiled them.

numba itself passes over such a cache, and compiles everything again.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from numba.core.caching import FunctionCache

_IMPLEMENTATION: Any = FunctionCache._impl_class


def also_read_installed(kernel: Any) -> None:
    """Have a kernel that is not in its own cache look in `NUMBA_CACHE_DIR` and beside its file."""
    if not hasattr(kernel, "_cache"):  # With NUMBA_DISABLE_JIT it is a plain function.
        return
    own, function = kernel._cache.load_overload, kernel.py_func

    def load(signature: Any, context: Any) -> Any:
        found = own(signature, context)
        for read_only in _read_only_caches():
            with suppress(RuntimeError, OSError):  # There is no such folder, or it is private.
                found = found or read_only(function).load_overload(signature, context)
        return found

    kernel._cache.load_overload = load


@cache
def _read_only_caches() -> list[Callable[..., Any]]:
    """Return numba's cache for each of the two places, less its test that it can write there."""
    caches: list[Callable[..., Any]] = []
    for locator in _IMPLEMENTATION._locator_classes:
        if locator.__name__.endswith(("UserProvidedCacheLocator", "InTreeCacheLocator")):
            reader = type("Reader", (locator,), {"ensure_cache_path": lambda _: None})
            located = type("Located", (_IMPLEMENTATION,), {"_locator_classes": [reader]})
            caches.append(type("ReadOnlyCache", (FunctionCache,), {"_impl_class": located}))
    return caches
