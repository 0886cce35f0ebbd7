"""ROS 1 bags. rosbags parses the records; its reader needs a whole index, and holds all of it."""

from __future__ import annotations

import io
import re
import struct

from rosbags.rosbag1.reader import Header, RecordType

from prs_node.errors import PrsError
from prs_node.formats.bags import chunked
from prs_node.formats.bags.chunked import ChunkedStorage, Data, Record, cut_record
from prs_node.limits import MAX_CHUNK_BYTES

_MOST_HEAD_BYTES = 2**16


class Ros1File(ChunkedStorage):
    """Version 2.0 of the format, which every ROS 1 release since 2010 writes."""

    magic = b"#ROSBAG V2.0\n"
    landmark = re.compile(rb"\x04\0\0\0op=[\x02\x05\x07]")
    reach = 64
    _chunks_left = -1  # That the index has yet to describe. Negative: there is no index.

    def head(self, data: Data, at: int) -> Record | None:
        body = at + 8 + int.from_bytes(data[at : at + 4], "little")
        if at + 4 <= len(data) and not 16 <= body - at <= _MOST_HEAD_BYTES:
            return None
        if body > len(data):
            return cut_record(data, at)
        try:
            header = _header(head := data[at:body])
            kind = RecordType(header.get_uint8("op"))
            end = body + int.from_bytes(head[-4:], "little")
            if kind == RecordType.MSGDATA:
                about = header.get_uint32("conn"), header.get_time("time")
                fits = end - body <= MAX_CHUNK_BYTES
                return Record(chunked.MESSAGE, at, body, end, *about) if fits else None
            if kind != RecordType.CHUNK:
                indexes = kind == RecordType.IDXDATA
                return Record(chunked.OTHER if indexes else chunked.ABOUT, at, body, end)
            if header["compression"] == b"none":
                return Record(chunked.OTHER, at, body, body)  # Its records stand for themselves.
        except chunked.MALFORMED:
            return None
        # The chunk that was being written at a crash has no length.
        return Record(chunked.CHUNK, at, body, end if end > body else len(data) + 1)

    def packed(self, data: Data, record: Record) -> tuple[bytes, str, int, int]:
        header = _header(data[record.start : record.body])
        size = header.get_uint32("size")
        end = min(
            record.end, record.body + (MAX_CHUNK_BYTES if size else chunked.MOST_UNCHECKED_BYTES)
        )
        return data[record.body : end], header.get_string("compression"), size, 0

    def learn(self, data: Data, record: Record) -> None:
        header = _header(data[record.start : record.body])
        # With its length in front, as a connection's body is a header too.
        body = data[record.body - 4 : min(record.end, record.body + chunked.MOST_UNCHECKED_BYTES)]
        kind = header.get_uint8("op")
        if kind == RecordType.CONNECTION:  # The index's copy comes last, and replaces the chunk's.
            about, number = _header(body), header.get_uint32("conn")
            names = header.get_string("topic"), about.get_string("type")
            self.add_channel(number, *names, "ros1", about.get("message_definition", b""), "msg")
        elif kind == RecordType.BAGHEADER:
            if header.get("encryptor", b"") not in (b"", b"rosbag/NoEncryptor"):
                raise PrsError(f"{self.name} is encrypted; run `rosbag decrypt` on it first")
            if header.get_uint64("index_pos"):
                self._chunks_left = header.get_uint32("chunk_count")
        else:
            self.stated.update(dict(struct.iter_unpack("<II", body[4:])))
            self._chunks_left -= 1
        self.closed = self._chunks_left == 0


def _header(data: bytes) -> Header:
    return Header.read(io.BytesIO(data))
