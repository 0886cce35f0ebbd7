"""ROS 1 bags. rosbags' reader needs a whole index, and holds all of it in memory."""

from __future__ import annotations

import re
import struct
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from prs_node.errors import PrsError
from prs_node.formats.bags import chunked
from prs_node.formats.bags.chunked import ChunkedStorage, Data, Packed, Record, cut_record
from prs_node.formats.bags.storage import BLOCK_BYTES
from prs_node.limits import MAX_CHUNK_BYTES, MAX_DEFINITION_BYTES

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _BAG_HEADER, _INDEX, _CHUNK, _CHUNK_INFO, _CONNECTION = (bytes([n]) for n in range(2, 8))
_MOST_HEAD_BYTES = 2**16
_MOST_OPEN_BYTES = 2**26  # Of the chunk that was being written at a crash, which has no length.
# The usual head of a message, with its three fields in any order, and the length of its body.
_USUAL = re.compile(
    rb"(?s)&\0\0\0(?:\x04\0\0\0op=(\x02)|\t\0\0\0conn=(....)|\r\0\0\0time=(.{8})){3}(....)"
)
_NUMBERS = struct.Struct("<4I")


class Ros1File(ChunkedStorage):
    """Version 2.0 of the format, which every ROS 1 release since 2010 writes."""

    first = len(MAGIC)
    landmark = re.compile(rb"\x04\0\0\0op=[\x02\x05\x07]")
    reach = 64
    _chunks_left: int | None = None

    def head(self, data: Data, at: int) -> Record | None:
        if (usual := _USUAL.match(data[at : at + 46])) and None not in (parts := usual.groups()):
            channel, seconds, rest, size = _NUMBERS.unpack(parts[1] + parts[2] + parts[3])
            if size > MAX_CHUNK_BYTES:
                return None
            return chunked.MESSAGE, at, at + 46, at + 46 + size, channel, seconds * 10**9 + rest
        body = at + 8 + _number(data[at : at + 4])
        if at + 4 <= len(data) and not 16 <= body - at <= _MOST_HEAD_BYTES:
            return None
        if body > len(data):
            return cut_record(data, at)
        try:
            return self._record(_head_fields(data, at), at, body, data)
        except chunked.MALFORMED:
            return None

    def _record(self, fields: dict[bytes, bytes], at: int, body: int, data: Data) -> Record | None:
        operation, end = fields[b"op"], body + _number(data[body - 4 : body])
        if operation == _MESSAGE and end - body <= MAX_CHUNK_BYTES:
            channel, seconds, rest = struct.unpack("<3I", fields[b"conn"] + fields[b"time"])
            return chunked.MESSAGE, at, body, end, channel, seconds * 10**9 + rest
        if operation == _INDEX:
            return chunked.INDEX, at, body, end, _number(fields[b"conn"]), 0
        if operation == _CHUNK:
            if fields[b"compression"] == b"none" and self.thorough:
                return chunked.OTHER, at, body, body, 0, 0  # Its records stand for themselves.
            return chunked.CHUNK, at, body, end if end > body else len(data) + 1, 0, 0
        if operation in (_BAG_HEADER, _CHUNK_INFO, _CONNECTION):
            return chunked.ABOUT, at, body, end, 0, 0
        return None

    def packed(self, data: Data, record: Record) -> Packed:
        _, at, body, end, _, _ = record
        fields = _head_fields(data, at)
        size = _number(fields.get(b"size", b""))
        content = data[body : min(end, body + (MAX_CHUNK_BYTES if size else _MOST_OPEN_BYTES))]
        method = fields[b"compression"].decode(errors="replace")
        return Packed(content, method, len(content) if method == "none" else size)

    def entries(self, body: bytes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        table = np.frombuffer(body, "<u4", len(body) // 12 * 3).astype(np.int64)
        return table[::3] * 10**9 + table[1::3], table[2::3]

    def entry_count(self, size: int) -> int:
        return size // 12

    def learn(self, data: Data, record: Record) -> None:
        _, at, body, end, _, _ = record
        fields = _head_fields(data, at)
        if fields[b"op"] == _CONNECTION:
            about = dict(_fields(data, body, end))
            name, type_name = fields[b"topic"].decode(), about[b"type"].decode()
            text = about.get(b"message_definition", b"")
            self.add_channel(_number(fields[b"conn"]), name, type_name, "ros1", text, "msg")
        elif fields[b"op"] == _BAG_HEADER:
            if fields.get(b"encryptor", b"") not in (b"", b"rosbag/NoEncryptor"):
                raise PrsError(f"{self.name} is encrypted; run `rosbag decrypt` on it first")
            indexed = _number(fields[b"index_pos"])
            self._chunks_left = _number(fields[b"chunk_count"]) if indexed else None
        else:
            self.stated = self.stated or Counter()
            pairs = struct.iter_unpack("<II", data[body : min(end, body + BLOCK_BYTES)])
            self.stated.update(dict(pairs))
            if self._chunks_left is not None:
                self._chunks_left -= 1
        self.closed = self._chunks_left == 0


def _head_fields(data: Data, at: int) -> dict[bytes, bytes]:
    head = data[at + 4 : at + 4 + _number(data[at : at + 4])]
    return dict(_fields(head, 0, len(head)))


def _fields(data: Data, at: int, end: int) -> Iterator[tuple[bytes, bytes]]:
    """Yield names and values. Of a huge value, just enough is read to show that it is."""
    while at < end:
        start, at = at + 4, at + 4 + _number(data[at : at + 4])
        if at > end:
            raise ValueError
        name, value = data[start : min(at, start + MAX_DEFINITION_BYTES + 64)].split(b"=", 1)
        yield name, value


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")
