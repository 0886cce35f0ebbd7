"""Files of records in chunks, as MCAP and ROS 1 have them, read on past any damage."""

from __future__ import annotations

import os
import re
import struct
import zlib
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator, Set
from contextlib import contextmanager
from typing import BinaryIO, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prs_node.errors import PrsError, quoted
from prs_node.formats.bags.compression import METHODS, unpack
from prs_node.formats.bags.storage import BLOCK_BYTES, Block, Message, Stamps, Storage
from prs_node.limits import MAX_CHUNK_BYTES

MESSAGE, CHUNK, INDEX, ABOUT, OTHER, END, DAMAGE = range(7)
"""Kinds of record. ABOUT describes the file or a channel; END is the last of a file."""

MALFORMED = (struct.error, KeyError, ValueError, OverflowError)

Record = tuple[int, int, int, int, int, int]
"""Kind, start, start of the body, end, channel and time. The end may lie past a cut."""


class FileBytes:
    """A file that can be sliced. Unlike a memory map, it keeps nothing resident."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size = file, os.fstat(file.fileno()).st_size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        start, stop = span.start, span.stop if span.stop < self._size else self._size
        if start >= stop:
            return b""
        self._file.seek(start)
        return self._file.read(stop - start)


Data = bytes | FileBytes


class Packed(NamedTuple):
    """A chunk's content. `size` and `crc` are those of the unpacked bytes, or 0 if unknown."""

    data: bytes
    method: str
    size: int
    crc: int = 0


class ChunkedStorage(Storage):
    """Counts messages by the index if that agrees with the file's summary, or else by reading."""

    first: ClassVar[int]
    """Where the first record starts."""
    landmark: ClassVar[re.Pattern[bytes]]
    """Matches near the start of each record that is worth finding after damage."""
    reach: ClassVar[int]
    """How many bytes before a landmark its record may start."""

    thorough = False
    closed = False
    """Whether the recorder finished the file."""
    stated: Counter[int] | None = None
    """Each channel's number of messages, by the file's summary."""

    @abstractmethod
    def head(self, data: Data, at: int) -> Record | None:
        """Return the record that starts there, or None if none can."""

    @abstractmethod
    def packed(self, data: Data, record: Record) -> Packed:
        """Return a chunk's content."""

    @abstractmethod
    def entries(self, body: bytes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the times in an index record, and the messages' places in their chunk."""

    @abstractmethod
    def entry_count(self, size: int) -> int:
        """Return the number of messages in an index record whose body has that size."""

    @abstractmethod
    def learn(self, data: Data, record: Record) -> None:
        """Take in an ABOUT or END record."""

    def survey(self) -> None:
        with self._opened() as data:
            if self._survey_index(data):
                return
            self.thorough, self.closed, self.stated = True, False, None
            for found in (self.channels, self.counts, self.blocks, self.faults):
                found.clear()
            self._survey_messages(data)
        if not self.closed:
            self.fault("the recorder did not close it, or its end is lost")
        if self.stated and (lost := (self.stated - self.counts).total()):
            self.fault(f"{lost:,} of the messages that its summary counts are missing")

    def load(self, block: Block, channels: Set[int]) -> list[Message]:
        with self._opened() as data:
            record = self.head(data, block.start)
            if record and record[0] == CHUNK:
                content = self._content(data, record)
            else:
                content = data[block.start : block.end]
        return [
            (channel, time, content[body:end])
            for kind, _, body, end, channel, time in self._walk(content, 0)
            if kind == MESSAGE and channel in channels
        ]

    def stamps(self, block: Block, channels: Set[int]) -> Stamps:
        if not block.index_end:
            return super().stamps(block, channels)
        with self._opened() as data:
            index = data[block.end : block.index_end]
        tables = [np.empty((0, 3), np.int64)]
        for kind, _, body, end, channel, _ in self._walk(index, 0):
            if kind == INDEX and channel in channels:
                times, places = self.entries(index[body:end])
                tables.append(np.column_stack([np.full(len(times), channel), times, places]))
        table = np.concatenate(tables)
        return table[np.argsort(table[:, 2]), :2]

    @contextmanager
    def _opened(self) -> Iterator[FileBytes]:
        with self.path.open("rb") as file:
            yield FileBytes(file)

    def _survey_index(self, data: Data) -> bool:
        """Survey without unpacking anything, and return whether the result can be trusted."""
        start = stop = index_end = 0
        counts: Counter[int] = Counter()
        for record in self._walk(data, self.first):
            kind, at, body, end, channel, _ = record
            if kind in (MESSAGE, DAMAGE):
                return False
            if kind == CHUNK:
                self.add_block(start, stop, counts, index_end)
                start, stop, counts = at, end, Counter()
            elif kind == INDEX and (count := self.entry_count(end - body)):
                counts[channel] += count
                index_end = end
            elif kind in (ABOUT, END):
                self._learn(data, record)
        self.add_block(start, stop, counts, index_end)
        agrees = bool(self.counts) and self.stated == self.counts
        known = self.counts.keys() <= self.channels.keys()
        return agrees and known and self.closed and not self.faults

    def _survey_messages(self, data: Data) -> None:
        start = stop = 0
        channels: list[int] = []
        times: list[int] = []
        for record in self._walk(data, self.first):
            kind, at, _, end, channel, time = record
            if times and (kind != MESSAGE or at != stop or end - start > BLOCK_BYTES):
                self.add_read_block(start, stop, channels, times)
                channels, times = [], []
            if kind == MESSAGE:
                start, stop = start if times else at, end
                channels.append(channel)
                times.append(time)
            elif kind == CHUNK:
                self.add_read_block(at, end, *self._survey_chunk(self._content(data, record)))
            elif kind in (ABOUT, END):
                self._learn(data, record)
        self.add_read_block(start, stop, channels, times)

    def _survey_chunk(self, content: bytes) -> tuple[list[int], list[int]]:
        channels, times = [], []
        for record in self._walk(content, 0):
            if record[0] == MESSAGE:
                channels.append(record[4])
                times.append(record[5])
            elif record[0] == ABOUT:
                self._learn(content, record)
        return channels, times

    def _learn(self, data: Data, record: Record) -> None:
        try:
            self.learn(data, record)
        except PrsError:
            raise
        except MALFORMED:
            self.fault("a description is broken")

    def _content(self, data: Data, record: Record) -> bytes:
        """Return a chunk's records. A chunk that fails a check gives none: any may be wrong."""
        packed, cut = self.packed(data, record), record[3] > len(data)
        if packed.method not in METHODS:
            self.fault(f"a chunk has the unknown compression {quoted(packed.method)}")
            return b""
        if packed.size > MAX_CHUNK_BYTES:
            self.fault(f"a chunk is larger than {MAX_CHUNK_BYTES:,} bytes")
            return b""
        content = unpack(packed.data, packed.method, packed.size or MAX_CHUNK_BYTES)
        if cut or (len(content) == packed.size and packed.crc in (0, zlib.crc32(content))):
            return content
        self.fault(f"the chunk at byte {record[1]:,} is corrupt")
        return b""

    def _walk(self, data: Data, at: int) -> Iterator[Record]:
        """Yield the records. Each is held back until the next one shows that it ends rightly."""
        size, head = len(data), self.head
        last: Record | None = None
        while at < size:
            record = head(data, at)
            if record and record[3] <= size:
                if last:
                    yield last
                last, at = record, record[3]
                if record[0] == END:
                    break
                continue
            self.fault("a record is incomplete" if record else "a record is broken")
            # Damage that reaches a head has most likely spoilt the message before it.
            if last and (record or last[0] != MESSAGE):
                yield last
            yield DAMAGE, at, at, at, 0, 0
            if record and record[0] == CHUNK:
                yield record
                at = self._resume(data, record[2], size)
            elif last and not record:  # Its length may be what is wrong.
                at = self._resume(data, last[2], at if last[0] == CHUNK else 0)
            else:
                at = self._resume(data, at + 1, 0)
            last = None
        if last:
            yield last

    def _resume(self, data: Data, start: int, chunks_until: int) -> int:
        """Return where records go on. Before `chunks_until`, only a chunk is not nested."""
        for base in range(start, len(data), 2**16):
            for match in self.landmark.finditer(data[base : base + 2**16 + 64]):
                mark = base + match.start()
                for at in range(mark, max(start, mark - self.reach) - 1, -1):
                    record = self.head(data, at)
                    if record and record[0] == CHUNK:
                        return at
                    if record and at >= chunks_until and self._leads_on(data, record):
                        return at
        return len(data)

    def _leads_on(self, data: Data, record: Record) -> bool:
        """Tell a record from bytes that look like one, by the two that must follow it."""
        for followers in range(2):
            if record[3] >= len(data) or record[0] == END:
                return record[3] <= len(data) or followers > 0
            if not (following := self.head(data, record[3])):
                return False
            record = following
        return True


def cut_record(data: Data, at: int) -> Record:
    """Return a record of which not even the head is whole."""
    return OTHER, at, len(data), len(data) + 1, 0, 0
