"""Tells repeated and lost messages from DDS's sequence numbers."""

from __future__ import annotations

from collections import OrderedDict

_REMEMBERED = 8192


class Arrivals:
    """rclpy does not name a message's publisher, so a number continues the nearest run below it."""

    def __init__(self) -> None:
        self._seen: OrderedDict[tuple[int, int | None], None] = OrderedDict()
        self._runs: list[int] = []
        self._publishers = 1

    def expect(self, publishers: int) -> None:
        """Start over, because the publishers have changed."""
        self._runs, self._publishers = [], max(publishers, 1)

    def is_repeat(self, sent: int, number: int | None) -> bool:
        """Return whether another subscription has already delivered this message."""
        if (sent, number) in self._seen:
            return True
        self._seen[sent, number] = None
        if len(self._seen) > _REMEMBERED:
            self._seen.popitem(last=False)
        return False

    def is_newest(self, number: int | None, followers: int) -> bool:
        """Return whether a message with so many behind it may be the last of its publisher."""
        return followers < self._publishers if number is None else number in self._runs

    def lost_before(self, number: int | None) -> int:
        """Return how many messages are missing just before this one."""
        if number is None:
            return 0
        last = max((run for run in self._runs if run < number), default=None)
        if last is None or (last != number - 1 and len(self._runs) < self._publishers):
            self._runs = [*self._runs, number][-self._publishers :]
            return 0
        self._runs.remove(last)
        self._runs.append(number)
        return number - 1 - last
