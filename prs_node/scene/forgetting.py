"""Tells when `forget_after`, where it holds as given, is shorter than the input's interval."""

from __future__ import annotations

from collections.abc import Collection

from prs_node.errors import InputError, quoted
from prs_node.limits import MAX_TRACKS
from prs_node.records import SECOND

_IN_A_ROW = 2  # Silences that outlast the setting. One alone is an occlusion.


class RareReports:
    """Counts the long silences of each track that was forgotten, and of the whole input."""

    def __init__(self) -> None:
        self._silent: dict[str, tuple[int, int]] = {}
        """By track: its last arrival in nanoseconds, and its long silences in a row."""

    def forgotten(self, name: str, arrival: int) -> None:
        """Take note of a track that the setting has ended."""
        self._silent.setdefault(name, (arrival, 0))
        if len(self._silent) > MAX_TRACKS:
            del self._silent[next(iter(self._silent))]

    def heard(self, names: Collection[str], now: int, forget_after: float) -> InputError | None:
        """Take a message's tracks. Return the warning if one of them is reported too rarely."""
        warning = None
        self._silent.setdefault("", (now, 0))  # The input as a whole, for objects without ids.
        for name in sorted(self._silent.keys() & {"", *names}):
            before, count = self._silent.pop(name)
            if (silence := (now - before) / SECOND) > forget_after:
                self._silent[name] = now, count + 1
                if count + 1 >= _IN_A_ROW:
                    who = f"track {quoted(name)} is reported" if name else "messages come"
                    warning = InputError(
                        "reports rarer than forget_after",
                        f"{who} every {silence:.3g} s, but forget_after is {forget_after:g} s, so "
                        "all that came before is forgotten each time; raise it",
                    )
        self._silent.setdefault("", (now, 0))
        return warning
