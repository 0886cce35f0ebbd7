"""Whether the input's ids follow objects."""

from __future__ import annotations

_MEMORY = 20  # Messages.
_LEAST_MESSAGES = 4  # One reshuffle, as when a tracker restarts, proves nothing.
_WRONG, _RIGHT = 0.04, 0.002  # Shares of ids that change their object from message to message.


class IdCheck:
    """Counts the ids that repeat within a message, or turn up where another track was expected."""

    def __init__(self) -> None:
        self.distrusted = False
        self._rows = self._wrong = self._messages = 0.0

    def note(self, rows: int, wrong: int) -> None:
        """Take how many of a message's ids could be checked, and how many were wrong."""
        if not rows:
            return
        kept = 1 - 1 / _MEMORY
        self._rows, self._wrong = kept * self._rows + rows, kept * self._wrong + wrong
        self._messages = kept * self._messages + (wrong > 0)
        if self._messages >= _LEAST_MESSAGES and self._wrong > _WRONG * self._rows:
            self.distrusted = True
        elif self._wrong < _RIGHT * self._rows:
            self.distrusted = False
