"""Hidden folders in which an output is written before it gets its name."""

from __future__ import annotations

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_PREFIX = ".prs-"
_CONTENT = {"new", "old"}  # A folder that holds anything else is not ours.


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """Yield an empty folder in `parent`, for entries named `new` and `old`, and then remove it.

    It is locked while in use. Those that killed processes left behind are not, and are removed.
    """
    for left in parent.glob(_PREFIX + "*"):
        with suppress(OSError), _locked(left):
            # An empty one may have been made a moment ago, and be about to be locked.
            if (names := set(os.listdir(left))) and names <= _CONTENT:
                shutil.rmtree(left)
    with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=parent) as name, ExitStack() as stack:
        with suppress(OSError):  # Where locks do not work, nobody removes it either.
            stack.enter_context(_locked(Path(name), wait=True))
        yield Path(name)


@contextmanager
def _locked(folder: Path, *, wait: bool = False) -> Iterator[None]:
    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        yield
    finally:
        os.close(handle)
