"""Stable numbers for sets, for messages that tell things apart by an integer."""

from __future__ import annotations

from prs_node.records import Tick

_SPAN = 2**21  # Numbers per shard, so that those of 1,024 shards fit in an int32.


class Numbering:
    """A set keeps its number for life. No two live sets share one, even on different shards."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, int], int] = {}
        self._last = 0

    def assign(self, tick: Tick) -> list[int]:
        """Return the positive number of each set in the tick."""
        before, self._numbers = self._numbers, {}
        taken = set(before.values())
        for tracked in tick.sets:
            key = tracked.track_id, tracked.horizon
            if key not in before:
                while (number := self._last % (_SPAN - 1) + 1) in taken:
                    self._last = number
                self._last = before[key] = number
            self._numbers[key] = before[key]
        return [tick.shard * _SPAN + number for number in self._numbers.values()]
