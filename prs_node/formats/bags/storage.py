"""What the three formats share. A format only scans messages; this counts them into blocks."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Set
from itertools import accumulate, groupby
from operator import itemgetter, sub
from pathlib import Path
from typing import NamedTuple

from prs_node.errors import quoted
from prs_node.limits import MAX_DEFINITION_BYTES
from prs_node.records import SECOND

JITTER = SECOND
"""A recorder's threads may write messages this far out of order."""
END = 2**62
"""A place past every file's last."""

_BLOCK_BYTES = 2**20  # For messages that the file does not group in chunks itself.
_MESSAGE_BYTES = 200  # What a message costs in memory beside its bytes.

Message = tuple[int, int, int, bytes]
"""Its place in the file, its channel, its recording time in nanoseconds, and its bytes.

A place is a byte offset or a row number. The messages of one chunk share it.
"""


class Topic(NamedTuple):
    """A topic, whose name starts with a slash. A ROS type is named `package/msg/Name`."""

    name: str
    type_name: str
    messages: int
    encoding: str = "cdr"
    """The serialisation: "cdr", "ros1", or one that is not ROS's, such as "json"."""
    definition: str = ""
    """The type's text as the bag stores it. Empty if there is none, or if it is too large."""
    definition_format: str = "msg"
    """Either "msg" or "idl"."""

    @property
    def ros1(self) -> bool:
        """Whether the messages are in ROS 1's serialisation."""
        return self.encoding == "ros1"

    @property
    def ros(self) -> bool:
        """Whether the messages are in the serialisation of ROS 1 or of ROS 2."""
        return self.encoding in ("cdr", "ros1")

    @property
    def key(self) -> tuple[str, str, str]:
        """What channels of one topic have in common, in any file."""
        return self.name, self.type_name, self.encoding


class Block(NamedTuple):
    """The messages from place `first` to place `last`, which are few enough to hold in memory."""

    first: int
    last: int
    channels: frozenset[int]
    earliest: int
    latest: int
    steady: bool
    """Whether they are in the order of their times, but for jitter."""


class Storage(ABC):
    """One file of a bag. `notify` takes a sentence about what is left out."""

    def __init__(self, path: Path, name: str, notify: Callable[[str], None]) -> None:
        self.path, self.name, self.notify = path, name, notify
        self.channels: dict[int, Topic] = {}
        self.counts: Counter[int] = Counter()
        self.blocks: list[Block] = []
        self.faults: list[str] = []
        """The causes of damage, in the order in which they were found."""
        self._channel_sets: dict[frozenset[int], frozenset[int]] = {}

    @abstractmethod
    def scan(self, first: int, last: int, channels: Set[int] | None) -> Iterator[Message]:
        """Yield the readable messages of these channels between two places, in the file's order.

        `survey` gives None, which asks for all messages and for what describes them.
        """

    def survey(self) -> None:
        """Read the file through once, and fill `channels`, `counts` and `blocks`."""
        block: list[Message] = []
        size = 0
        for _, group in groupby(self.scan(0, END, None), itemgetter(0)):
            messages = list(group)
            block += messages
            size += len(messages[0][3]) + _MESSAGE_BYTES
            if len(messages) > 1 or size > _BLOCK_BYTES:  # A chunk ends its block.
                self._add_block(block)
                block, size = [], 0
        if block:
            self._add_block(block)

    def fault(self, cause: str) -> None:
        """Note damage. The first few causes are enough for a notice."""
        if len(self.faults) < 3 and cause not in self.faults:
            self.faults.append(cause)

    def add_channel(
        self, number: int, name: str, type_name: str, encoding: str, text: bytes, form: str
    ) -> None:
        """Describe a channel. `form` is the format's name for the kind of the definition's text."""
        topic = Topic("/" + name.lstrip("/"), type_name, 0, encoding)
        if topic.ros:
            parts = type_name.replace("::", "/").strip("/").split("/")
            type_name = "/".join([parts[0], "msg", parts[1]] if len(parts) == 2 else parts)
            if len(text) > MAX_DEFINITION_BYTES:
                text = b""
                self.notify(
                    f"The definition of {quoted(type_name)} is left out: it is larger than "
                    f"{MAX_DEFINITION_BYTES:,} bytes."
                )
            topic = topic._replace(
                type_name=type_name,
                definition=sys.intern(text.decode(errors="replace")),
                definition_format="idl" if form.endswith("idl") else "msg",
            )
        self.channels[number] = topic

    def _add_block(self, messages: list[Message]) -> None:
        places, channels, times, _ = zip(*messages, strict=True)
        self.counts.update(channels)
        shared = self._channel_sets.setdefault(frozenset(channels), frozenset(channels))
        steady = max(map(sub, accumulate(times, max), times)) <= JITTER
        self.blocks.append(Block(places[0], places[-1], shared, min(times), max(times), steady))
