"""MCAP files. The `mcap` package parses the records; its readers stop at the first damage."""

from __future__ import annotations

import io
import re
import struct
import zlib
from collections import Counter

import numpy as np
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Footer, Schema, Statistics
from numpy.typing import NDArray

from prs_node.formats.bags import chunked
from prs_node.formats.bags.chunked import ChunkedStorage, Data, Packed, Record, cut_record
from prs_node.formats.bags.storage import BLOCK_BYTES
from prs_node.limits import MAX_CHUNK_BYTES, MAX_DEFINITION_BYTES

MAGIC = b"\x89MCAP0\r\n"
_HEAD = struct.Struct("<BQH4xQ")  # Opcode and length; in a message, its channel and log time.
_MESSAGE = int(Opcode.MESSAGE)
_ABOUT = (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.STATISTICS)
_NO_SCHEMA = Schema(id=0, data=b"", encoding="", name="")
_ENCODINGS = {"ros1msg": "ros1", "ros2msg": "cdr", "ros2idl": "cdr"}


class McapFile(ChunkedStorage):
    """Each channel states its own serialisation, so the file's profile does not matter."""

    first = len(MAGIC)
    landmark = re.compile(rb"(?s)[\3-\6](?=[^\0]...\0{4}|\0[^\0]..\0{4}|\0\0[^\0].\0{4})")
    reach = 0

    def survey(self) -> None:
        self._schemas = {0: _NO_SCHEMA}
        super().survey()

    def head(self, data: Data, at: int) -> Record | None:
        head = data[at : at + _HEAD.size]
        if len(head) < _HEAD.size:
            if len(head) < 9:
                return cut_record(data, at)
            head = head.ljust(_HEAD.size, b"\0")
        opcode, size, channel, time = _HEAD.unpack(head)
        body, end = at + 9, at + 9 + size
        if opcode == _MESSAGE:
            fits = 22 <= size <= MAX_CHUNK_BYTES
            return (chunked.MESSAGE, at, body + 22, end, channel, time) if fits else None
        if opcode == Opcode.MESSAGE_INDEX:
            return (chunked.INDEX, at, body + 6, end, channel, 0) if 6 <= size < 2**32 else None
        if opcode == Opcode.CHUNK:
            return _chunk_head(data, at, end)
        if opcode == Opcode.FOOTER and data[end : end + len(MAGIC)] == MAGIC:
            return chunked.END, at, body, end + len(MAGIC), 0, 0
        # A record of an unknown kind is skipped, unless nothing about it is plausible.
        if not opcode or size >= 2**40 or (opcode > Opcode.DATA_END and end > len(data)):
            return None
        return chunked.ABOUT if opcode in _ABOUT else chunked.OTHER, at, body, end, 0, 0

    def packed(self, data: Data, record: Record) -> Packed:
        try:
            chunk = Chunk.read(_stream(data, record, MAX_CHUNK_BYTES))
        except (McapError, *chunked.MALFORMED):
            return Packed(b"", "", 1)
        return Packed(
            chunk.data, chunk.compression, chunk.uncompressed_size, chunk.uncompressed_crc
        )

    def entries(self, body: bytes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        table = np.frombuffer(body, "<u8", len(body) // 16 * 2).clip(max=2**63 - 1)
        return table[::2].astype(np.int64), table[1::2].astype(np.int64)

    def entry_count(self, size: int) -> int:
        return size // 16

    def learn(self, data: Data, record: Record) -> None:
        opcode = data[record[1] : record[1] + 1][0]
        stream = _stream(data, record, MAX_DEFINITION_BYTES + BLOCK_BYTES)
        try:
            if opcode == Opcode.SCHEMA:
                schema = Schema.read(stream)
                schema.data = schema.data[: MAX_DEFINITION_BYTES + 1]
                self._schemas.setdefault(schema.id, schema)
            elif opcode == Opcode.CHANNEL:
                self._learn_channel(Channel.read(stream))
            elif opcode == Opcode.STATISTICS:
                self.stated = Counter(Statistics.read(stream).channel_message_counts)
            else:
                self._learn_footer(data, record, Footer.read(stream))
        except McapError as error:
            raise ValueError from error

    def _learn_channel(self, channel: Channel) -> None:
        if schema := self._schemas.get(channel.schema_id):  # If it is lost, the summary has both.
            encoding = channel.message_encoding or _ENCODINGS.get(schema.encoding, "unknown")
            self.add_channel(
                channel.id, channel.topic, schema.name, encoding, schema.data, schema.encoding
            )

    def _learn_footer(self, data: Data, record: Record, footer: Footer) -> None:
        self.closed = True
        if record[3] < len(data):
            self.fault(f"{len(data) - record[3]:,} bytes follow its end")
        if footer.summary_start and footer.summary_crc:
            crc, stop = 0, record[2] + 16  # The sum covers the footer up to its own field.
            for at in range(footer.summary_start, stop, BLOCK_BYTES):
                crc = zlib.crc32(data[at : min(at + BLOCK_BYTES, stop)], crc)
            if crc != footer.summary_crc:
                self.fault("its summary is corrupt")
                self.stated = None
                if not self.thorough:
                    self._schemas = {0: _NO_SCHEMA}


def _chunk_head(data: Data, at: int, end: int) -> Record | None:
    """A chunk states its length twice, which tells it from other bytes."""
    head = data[at + 9 : at + 9 + 72]
    name_size = int.from_bytes(head[28:32], "little")
    if name_size > 32:
        return None
    if len(head) < 40 + name_size:
        return cut_record(data, at)
    size = int.from_bytes(head[32 + name_size : 40 + name_size], "little")
    spare = end - (at + 49 + name_size + size)  # Later versions of the format may add fields.
    plausible = 0 <= spare <= (256 if size else 0) and size < 2**40
    return (chunked.CHUNK, at, at + 9, end, 0, 0) if plausible else None


def _stream(data: Data, record: Record, limit: int) -> ReadDataStream:
    return ReadDataStream(io.BytesIO(data[record[2] : min(record[3], record[2] + limit)]))
