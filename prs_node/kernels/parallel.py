"""Runs chunks of work on all cores. The kernels and FFTW release the GIL."""

from __future__ import annotations

import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import cache
from typing import Any

# More threads than this would only queue for the GIL between kernels.
_THREADS = min(8, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1)


def run_chunks(job: Callable[[range], None], chunks: Sequence[range], deadline: float) -> None:
    """Call `job` on each chunk in order, and start none after the `time.monotonic` deadline."""
    if len(chunks) == 1 or all(len(chunk) == 1 for chunk in chunks):
        for chunk in chunks:
            if time.monotonic() < deadline:
                job(chunk)
        return
    waiting = deque(chunks)

    def work() -> None:
        while time.monotonic() < deadline:
            try:
                chunk = waiting.popleft()
            except IndexError:
                return
            job(chunk)

    helpers = [_pool().submit(work) for _ in range(min(_THREADS, len(chunks)) - 1)]
    try:
        work()
    finally:
        waiting.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def helpers_for(chunks: int) -> Executor:
    """Return the other cores' threads. For one chunk, or one core, the caller does the work."""
    return _pool() if min(chunks, _THREADS) > 1 else _Caller()


class _Caller(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(1, _THREADS - 1), thread_name_prefix="prs")


os.register_at_fork(after_in_child=_pool.cache_clear)
