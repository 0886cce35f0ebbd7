"""Warnings about an output, which would otherwise come with every tick."""

from __future__ import annotations

import logging


class Notices:
    """Logs each sentence about `subject` once."""

    def __init__(self, subject: str) -> None:
        self._subject = subject
        self._said: set[str] = set()

    def say(self, text: str) -> None:
        """Warn, unless this was said before."""
        if text not in self._said:
            self._said.add(text)
            logging.getLogger("prs_node").warning("%s %s.", self._subject, text)
