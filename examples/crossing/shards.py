"""Merges the outputs of one or more shards, and notices a silent one."""

from __future__ import annotations

from prs_node.msg import PackedSets, ReachableSet, ReachableSetArray

Message = PackedSets | ReachableSetArray


class Shards:
    """Keeps each shard's newest message. An unsharded node is shard 0 of 1."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._count = 1
        self._newest: dict[int, tuple[float, Message]] = {}

    def add(self, message: Message, now: float) -> None:
        """Take a message that arrived at `now`, in seconds on the receiver's steady clock."""
        if message.shards != self._count:
            self._count, self._newest = message.shards, {}
        self._newest[message.shard] = now, message

    def silent(self, now: float) -> list[int]:
        """Return the shards not heard lately. While there are any, obstacles may be missing."""
        heard = {shard for shard, (time, _) in self._newest.items() if now - time <= self._timeout}
        return sorted(set(range(self._count)) - heard)

    @property
    def messages(self) -> list[Message]:
        """The newest of each shard, for `Obstacles.from_msg`."""
        return [message for _, message in self._newest.values()]

    @property
    def sets(self) -> list[ReachableSet]:
        """The sets of all shards, if the messages are from `reachable_sets`."""
        return [each for message in self.messages for each in message.sets]
