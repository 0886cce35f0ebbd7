"""Stable numbers for sets, for messages that tell things apart by an integer."""

from __future__ import annotations

from collections.abc import Iterable

from prs_node.records.ticks import SetKey

_SPAN = 2**21  # Numbers per shard, so that those of 1,024 shards fit in an int32.


class Numbering:
    """A set keeps its number for life. No two live sets share one, even on different shards."""

    def __init__(self) -> None:
        self._numbers: dict[SetKey, int] = {}
        self._last = 0

    def assign(self, keys: Iterable[SetKey], shard: int) -> list[int]:
        """Return the positive number of each of a tick's sets."""
        before, self._numbers = self._numbers, {}
        taken = set(before.values())
        for key in keys:
            if key not in before:
                while (number := self._last % (_SPAN - 1) + 1) in taken:
                    self._last = number
                self._last = before[key] = number
            self._numbers[key] = before[key]
        return [shard * _SPAN + number for number in self._numbers.values()]
