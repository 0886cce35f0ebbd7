"""Merges the outputs of one or more shards, and notices a silent one."""

from __future__ import annotations

from prs_node.msg import ReachableSet, ReachableSetArray


class Shards:
    """Keeps each shard's newest message. An unsharded node is shard 0 of 1."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._count = 1
        self._newest: dict[int, tuple[float, ReachableSetArray]] = {}

    def add(self, message: ReachableSetArray, now: float) -> None:
        """Take a message that arrived at `now`, in seconds on the receiver's steady clock."""
        if message.shards != self._count:
            self._count, self._newest = message.shards, {}
        self._newest[message.shard] = now, message

    def silent(self, now: float) -> list[int]:
        """Return the shards not heard lately. While there are any, obstacles may be missing."""
        heard = {shard for shard, (time, _) in self._newest.items() if now - time <= self._timeout}
        return sorted(set(range(self._count)) - heard)

    @property
    def sets(self) -> list[ReachableSet]:
        """The sets of all shards."""
        return [each for _, message in self._newest.values() for each in message.sets]
