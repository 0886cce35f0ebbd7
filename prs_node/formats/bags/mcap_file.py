"""MCAP files."""

from __future__ import annotations

import io
import re
import struct
import zlib
from collections import Counter

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Footer, Schema, Statistics
from mcap.stream_reader import StreamReader

from prs_node.formats.bags import chunked
from prs_node.formats.bags.chunked import ChunkedStorage, Data, Record, cut_record
from prs_node.limits import MAX_CHUNK_BYTES

_HEAD = struct.Struct("<BQH4xQ")  # Opcode and length; in a message, its channel and log time.
_ABOUT = (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.STATISTICS)
_ENCODINGS = {"ros1msg": "ros1", "ros2msg": "cdr", "ros2idl": "cdr"}


class McapFile(ChunkedStorage):
    """Each channel states its own serialisation, so the file's profile does not matter."""

    magic = b"\x89MCAP0\r\n"
    landmark = re.compile(rb"(?s)[\3-\6](?=[^\0]...\0{4}|\0[^\0]..\0{4}|\0\0[^\0].\0{4})")
    reach = 0

    def survey(self) -> None:
        self._schemas = {0: Schema(id=0, data=b"", encoding="", name="")}
        super().survey()

    def head(self, data: Data, at: int) -> Record | None:
        head = data[at : at + _HEAD.size]
        if len(head) < 9:
            return cut_record(data, at)
        opcode, size, channel, time = _HEAD.unpack(head.ljust(_HEAD.size, b"\0"))
        body, end = at + 9, at + 9 + size
        if opcode == Opcode.MESSAGE:
            fits = 22 <= size <= MAX_CHUNK_BYTES
            return Record(chunked.MESSAGE, at, body + 22, end, channel, time) if fits else None
        if opcode == Opcode.CHUNK:
            return _chunk_head(data, at, end)
        if opcode == Opcode.FOOTER and data[end : end + len(self.magic)] == self.magic:
            return Record(chunked.FOOTER, at, body, end + len(self.magic))
        # A record of an unknown kind is skipped, unless nothing about it is plausible.
        if not opcode or size >= 2**40 or (opcode > Opcode.DATA_END and end > len(data)):
            return None
        return Record(chunked.ABOUT if opcode in _ABOUT else chunked.OTHER, at, body, end)

    def packed(self, data: Data, record: Record) -> tuple[bytes, str, int, int]:
        body = data[record.body : min(record.end, record.body + MAX_CHUNK_BYTES)]
        chunk = Chunk.read(ReadDataStream(io.BytesIO(body)))
        return chunk.data, chunk.compression, chunk.uncompressed_size, chunk.uncompressed_crc

    def learn(self, data: Data, record: Record) -> None:
        own = data[record.start : min(record.end, record.start + chunked.MOST_UNCHECKED_BYTES)]
        found = next(StreamReader(io.BytesIO(own), skip_magic=True).records)
        if isinstance(found, Schema):
            self._schemas.setdefault(found.id, found)
        elif isinstance(found, Statistics):
            self.stated = Counter(found.channel_message_counts)
        elif isinstance(found, Footer):
            self._learn_footer(data, record, found)
        elif isinstance(found, Channel) and found.id not in self.channels:
            schema = self._schemas[found.schema_id]  # If it is lost, the summary has both again.
            encoding = found.message_encoding or _ENCODINGS.get(schema.encoding, "unknown")
            self.add_channel(
                found.id, found.topic, schema.name, encoding, schema.data, schema.encoding
            )

    def _learn_footer(self, data: Data, record: Record, footer: Footer) -> None:
        self.closed = True
        if record.end < len(data):
            self.fault(f"{len(data) - record.end:,} bytes follow its end")
        start, end = footer.summary_start, record.body + 16  # The CRC covers all before its field.
        checked = start and footer.summary_crc and end - start <= chunked.MOST_UNCHECKED_BYTES
        if checked and zlib.crc32(data[start:end]) != footer.summary_crc:
            self.fault("its summary is corrupt")
            self.stated.clear()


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
    return Record(chunked.CHUNK, at, at + 9, end) if plausible else None
