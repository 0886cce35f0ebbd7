"""What SIGINT and SIGTERM do to a command: end it at once, or unwind it as an exception."""

from __future__ import annotations

import math
import os
import signal
import time

_REPEAT_SECONDS = 2.0


class _Interrupt(KeyboardInterrupt):
    """CPython exits by signal if a plain one has passed through `exec`, as in an import."""


class _Handler:
    def __init__(self) -> None:
        self.at_once = False
        self._last = -math.inf

    def __call__(self, number: int, frame: object) -> None:
        if self.at_once:
            os._exit(0)
        # `ros2 launch` repeats the terminal's Ctrl-C, which must not break the clean-up.
        if time.monotonic() - self._last > _REPEAT_SECONDS:
            self._last = time.monotonic()
            raise _Interrupt


_handler = _Handler()


def catch(*, at_once: bool) -> None:
    """Turn both signals into a `KeyboardInterrupt`, also in a job that started deaf to one.

    With `at_once` they exit with 0 instead, until `unwind_from_now`. That suits a start-up that has
    nothing to save, and whose imports may swallow an exception.
    """
    _handler.at_once = at_once
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _handler)


def unwind_from_now() -> None:
    """End `at_once`."""
    _handler.at_once = False


def ignore() -> None:
    """Let the exit finish. A Python handler would not last through it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
