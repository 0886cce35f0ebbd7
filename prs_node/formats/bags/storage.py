"""What the three formats share: a file is a list of blocks, each small enough to hold."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Set
from itertools import accumulate
from operator import sub
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prs_node.errors import quoted
from prs_node.limits import MAX_DEFINITION_BYTES
from prs_node.records import SECOND

JITTER = SECOND
"""A recorder's threads may write messages this far out of order."""

BLOCK_BYTES = 2**20
"""Messages that the file does not group itself are read in blocks of about this size."""

Message = tuple[int, int, bytes]
"""The channel's number, the recording time in nanoseconds, and the serialised message."""

Stamps = NDArray[np.int64]
"""Shape (messages, 2): the channel's number and the recording time, in the file's order."""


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
    """A chunk, a range of bytes or a range of rows."""

    start: int
    end: int
    channels: frozenset[int]
    index_end: int = 0
    """Where the index that follows a chunk ends, if there is one to trust."""
    span: tuple[int, int] | None = None
    """The earliest and the latest time, if the messages are known to be in order but for jitter."""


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
    def survey(self) -> None:
        """Fill `channels`, `counts` and `blocks`."""

    @abstractmethod
    def load(self, block: Block, channels: Set[int]) -> list[Message]:
        """Return the block's readable messages on these channels, in the file's order."""

    def stamps(self, block: Block, channels: Set[int]) -> Stamps:
        """Like `load`, without the bytes. A format overrides it where that is cheaper."""
        return as_stamps([message[:2] for message in self.load(block, channels)])

    def fault(self, cause: str) -> None:
        """Note damage. The first few causes are enough for a notice."""
        if len(self.faults) < 3 and cause not in self.faults:
            self.faults.append(cause)

    def add_read_block(self, start: int, end: int, channels: list[int], times: list[int]) -> None:
        """Add a block, given each message's channel and time."""
        if times:
            steady = max(map(sub, accumulate(times, max), times)) <= JITTER
            span = (min(times), max(times)) if steady else None
            self.add_block(start, end, Counter(channels), span=span)

    def add_block(
        self,
        start: int,
        end: int,
        counts: Counter[int],
        index_end: int = 0,
        span: tuple[int, int] | None = None,
    ) -> None:
        """Add a block that holds so many messages of each channel."""
        if channels := frozenset(counts):
            shared = self._channel_sets.setdefault(channels, channels)
            self.blocks.append(Block(start, end, shared, index_end, span))
            self.counts.update(counts)

    def add_channel(
        self, number: int, name: str, type_name: str, encoding: str, text: bytes, form: str
    ) -> None:
        """Add a channel, unless it is known. `form` is the format's name for the text's kind."""
        if number in self.channels:
            return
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


def as_stamps(pairs: list[tuple[int, int]]) -> Stamps:
    """Return (channel, time) pairs as an array. A time past 2**63 counts as the latest."""
    try:
        return np.array(pairs, np.int64).reshape(-1, 2)
    except OverflowError:
        return as_stamps([(channel, min(time, 2**63 - 1)) for channel, time in pairs])
