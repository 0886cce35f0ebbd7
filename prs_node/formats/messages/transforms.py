"""`tf2_msgs/TFMessage`, and ROS 1's `tf/tfMessage`, which has the same fields.

A publisher sends the same frames again and again. So messages are only kept as they come, each
arrangement of names is parsed once, and the numbers of many messages are gathered in one pass.
"""

from __future__ import annotations

import struct
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Ints
from prs_node.errors import InputError
from prs_node.formats.messages.wire import Reader, name
from prs_node.limits import MAX_FRAMES
from prs_node.records import SECOND, DecodedTransforms

TRANSFORM_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")

_MOST_WAITING, _MOST_WAITING_BYTES = 256, 2**20
_MOST_OF_ONE_LENGTH = 64


class _Layout(NamedTuple):
    """What all messages with the same frames in the same places share."""

    fixed_parts: struct.Struct
    """Unpacks the bytes that are neither numbers nor padding."""
    fixed: tuple[bytes, ...]
    rows: Ints
    """For each transform: its link's number, where its stamp and pose are, and 1 if big-endian."""


class TransformDecoder:
    """Collects one topic's messages. Call `drain` before a look-up, and when `take` asks for it."""

    def __init__(self, *, ros1: bool = False) -> None:
        self._ros1 = ros1
        self._waiting: list[bytes] = []
        self._waiting_bytes = self._known_rows = 0
        self._layouts: dict[int, list[_Layout]] = {}
        self._numbers: dict[tuple[str, str], int] = {}
        self._links: list[tuple[str, str]] = []

    def take(self, data: bytes) -> bool:
        """Keep a message unread. Return whether so many wait that it is time to `drain`."""
        self._waiting.append(data)
        self._waiting_bytes += len(data)
        return len(self._waiting) >= _MOST_WAITING or self._waiting_bytes >= _MOST_WAITING_BYTES

    def drain(self) -> DecodedTransforms:
        """Return the transforms of the messages that wait. A damaged one costs only itself."""
        waiting, self._waiting, self._waiting_bytes = self._waiting, [], 0
        if self._known_rows > 4 * MAX_FRAMES:
            self._layouts, self._numbers, self._links, self._known_rows = {}, {}, [], 0
        messages, parts, refused = [], [], []
        for data in waiting:
            try:
                parts.append(self._layout(data).rows)
                messages.append(data)
            except InputError as error:
                refused.append(InputError(error.reason, f"in a transform message, {error.detail}"))
        counts = list(map(len, parts))
        if not any(counts):
            return DecodedTransforms((), np.empty(0, np.int64), np.empty((0, 7)), refused)
        rows, joined = np.concatenate(parts), b"".join(messages)
        rows[:, 1:3] += np.repeat([0, *accumulate(map(len, messages[:-1]))], counts)[:, None]
        numbers, stamps_at, poses_at, big = rows[rows[:, 0].argsort(kind="stable")].T
        # Views with a record at every byte.
        times = np.ndarray(len(joined) - 7, "V8", joined, 0, (1,))[stamps_at]
        poses = np.ndarray(len(joined) - 55, "V56", joined, 0, (1,))[poses_at]
        halves, values = times.view("<u4").reshape(-1, 2), poses.view("<f8").reshape(-1, 7)
        if big.any():
            for each in (halves, values):
                each[big > 0] = each[big > 0].byteswap()
        stamps = halves[:, 0].astype(np.int32).astype(np.int64) * SECOND + halves[:, 1]
        sizes = np.bincount(numbers)
        present = np.flatnonzero(sizes)
        pairs = zip(present.tolist(), sizes[present].tolist(), strict=True)
        links = [(*self._links[number], size) for number, size in pairs]
        return DecodedTransforms(links, stamps, values, refused)

    def _layout(self, data: bytes) -> _Layout:
        for layout in self._layouts.get(len(data), ()):
            if layout.fixed_parts.unpack_from(data) == layout.fixed:
                return layout
        layout = self._parse(data)
        same_length = self._layouts.setdefault(len(data), [])
        same_length.append(layout)
        del same_length[:-_MOST_OF_ONE_LENGTH]
        return layout

    def _parse(self, data: bytes) -> _Layout:
        reader = Reader(data, ros1=self._ros1)
        count = reader.members()
        if count > MAX_FRAMES:
            raise InputError("too many frames", f"{count:,}, and the limit is {MAX_FRAMES:,}")
        self._known_rows += count + 1
        rows, codes, passed = [], [f"{reader.place}s"], reader.place
        for _ in range(count):
            if self._ros1:
                reader.count()
            reader.count()
            reader.count()
            stamp_at, frames = reader.place - 8, []
            for _ in range(2):
                start = reader.place + (0 if self._ros1 else -reader.place % 4)
                frames.append(name(reader.text(), "frame name").removeprefix("/"))
                codes.append(f"{start - passed}x{reader.place - start}s")
                passed = reader.place
            reader.doubles(7)
            link = frames[0], frames[1]
            if link not in self._numbers:
                self._numbers[link] = len(self._links)
                self._links.append(link)
            big = reader.encoding.order == ">"
            rows.append((self._numbers[link], stamp_at, reader.place - 56, big))
        reader.finish()
        parts = struct.Struct("<" + "".join(codes))
        return _Layout(parts, parts.unpack_from(data), np.array(rows, np.int64).reshape(-1, 4))
