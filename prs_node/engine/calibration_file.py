"""`calibration_file`: read at the start, written at intervals, and never overwritten unread."""

from __future__ import annotations

import logging
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path

from prs_node.errors import PrsError, quoted_path
from prs_node.scene.forecasts import Forecasts

_INTERVAL = 10.0  # Seconds.


class CalibrationFile:
    """Nothing is written until `read` has succeeded."""

    def __init__(self, name: str, forecasts: Forecasts) -> None:
        self.problem = ""
        """Why the file is not being written."""
        self._path = Path(name).expanduser() if name else None
        self._forecasts = forecasts
        self._known: tuple[int, ...] | None = None  # The file as it was last read or written.
        self._lessons = forecasts.lessons
        self._due = time.monotonic() + _INTERVAL
        self._writer: threading.Thread | None = None

    def read(self) -> None:
        """Take what the file holds, if it is there. Raise a `PrsError` if it is of no use."""
        if self._path is None:
            return
        try:
            state = self._state()
            if state:
                self._forecasts.forecaster.restore(self._path)
                self._forecasts.forget_tracks()
            elif not os.access(self._path.parent, os.W_OK):
                folder = quoted_path(self._path.parent)
                raise PrsError(f"calibration_file's folder {folder} is missing or read-only")
        except (PrsError, OSError) as error:
            self.problem = str(error)
            raise PrsError(self.problem) from None
        self._known = state

    def write_if_due(self) -> None:
        """Begin to write in another thread, if it is time and there is something new."""
        if time.monotonic() >= self._due and not (self._writer and self._writer.is_alive()):
            self._due = time.monotonic() + _INTERVAL
            if save := self._news():
                self._writer = threading.Thread(target=self._write, args=(save,))
                self._writer.start()

    def write(self) -> None:
        """Write what is new, and wait for that."""
        if self._writer:
            self._writer.join()
        if save := self._news():
            self._write(save)

    def _news(self) -> Callable[[Path], None] | None:
        if self._known is None or self._lessons == self._forecasts.lessons:
            return None
        self._lessons = self._forecasts.lessons
        return self._forecasts.forecaster.snapshot()

    def _write(self, save: Callable[[Path], None]) -> None:
        assert self._path is not None
        try:
            if self._state() not in (self._known, ()):
                raise PrsError("something else has changed it; each node needs a file of its own")
            save(self._path)
            self._known, self.problem = self._state(), ""
        except (PrsError, OSError) as error:
            problem = f"{quoted_path(self._path)} is not written: {error}"
            if problem != self.problem:
                logging.getLogger("prs_node").warning("%s", problem)
            self.problem, self._lessons = problem, -1

    def _state(self) -> tuple[int, ...]:
        assert self._path is not None
        try:
            found = self._path.stat()
        except FileNotFoundError:
            return ()
        return found.st_ino, found.st_size, found.st_mtime_ns
