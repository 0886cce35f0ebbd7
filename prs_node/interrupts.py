"""What SIGINT and SIGTERM do to a command. ROS installs no handler of its own beside this."""

from __future__ import annotations

import math
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REPEAT_SECONDS = 2.0


class _Interrupt(KeyboardInterrupt):
    """CPython exits by signal if a plain one has passed through `exec`, as in an import."""


class _Handler:
    def __init__(self) -> None:
        self.at_once = False
        self.postponed = False
        self.last = -math.inf

    def __call__(self, number: int, frame: object) -> None:
        if self.at_once:
            os._exit(0)
        # `ros2 launch` repeats the terminal's Ctrl-C, which must not break the clean-up.
        if time.monotonic() - self.last > _REPEAT_SECONDS:
            first, self.last = self.last == -math.inf, time.monotonic()
            if not (self.postponed and first):
                raise _Interrupt


_handler = _Handler()


def run_interruptibly(command: Callable[[], None], *, at_once: bool) -> bool:
    """Run a command, and return whether it was interrupted.

    Both signals unwind it, also in a job that started deaf to one. With `at_once` they exit with 0
    instead, until `postponed`. That suits a start-up that has nothing to save, and whose imports
    may swallow an exception.
    """
    _handler.at_once, _handler.last = at_once, -math.inf
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _handler)
    try:
        command()
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # A handler would not last through the exit.
        return True
    return False


@contextmanager
def postponed() -> Iterator[Callable[[], bool]]:
    """Yield a function that tells whether to stop, so that a loop can end between two turns.

    The interrupt then takes effect after the block. A later one does not wait.
    """
    _handler.at_once, _handler.postponed = False, True
    try:
        yield lambda: _handler.last > -math.inf
    finally:
        _handler.postponed = False
    if _handler.last > -math.inf:
        raise _Interrupt
