"""Files of records in chunks, as MCAP and ROS 1 have them, read on past any damage."""

from __future__ import annotations

import os
import re
import struct
import zlib
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator, Set
from contextlib import suppress
from typing import BinaryIO, ClassVar, NamedTuple

from mcap.exceptions import McapError
from rosbags.rosbag1 import ReaderError

from prs_node.errors import PrsError, quoted
from prs_node.formats.bags.compression import METHODS, unpack
from prs_node.formats.bags.storage import Message, Storage
from prs_node.limits import MAX_CHUNK_BYTES

MESSAGE, CHUNK, ABOUT, OTHER, FOOTER = range(5)
"""Kinds of record. ABOUT describes the file or a channel."""

MALFORMED = (McapError, ReaderError, struct.error, KeyError, ValueError, OverflowError)
MOST_UNCHECKED_BYTES = 2**26
"""The most that is read of a record whose length nothing confirms."""


class Record(NamedTuple):
    """Where a record starts, where its body starts, and where it ends, which may be past a cut."""

    kind: int
    start: int
    body: int
    end: int
    channel: int = 0
    time: int = 0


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


class ChunkedStorage(Storage):
    """Finds the records. The format's library parses them, but would stop at the first damage."""

    magic: ClassVar[bytes]
    landmark: ClassVar[re.Pattern[bytes]]
    """Matches near the start of each record that is worth finding after damage."""
    reach: ClassVar[int]
    """How many bytes before a landmark its record may start."""

    closed = False
    """Whether the recorder finished the file."""
    stated: Counter[int]
    """Each channel's number of messages, by the file's summary."""

    @abstractmethod
    def head(self, data: Data, at: int) -> Record | None:
        """Return the record that starts there, or None if none can."""

    @abstractmethod
    def packed(self, data: Data, record: Record) -> tuple[bytes, str, int, int]:
        """Return a chunk's bytes, their compression, and the unpacked size and CRC or zeros."""

    @abstractmethod
    def learn(self, data: Data, record: Record) -> None:
        """Take in an ABOUT or FOOTER record."""

    def survey(self) -> None:
        self.stated = Counter()
        super().survey()
        if not self.closed:
            self.fault("the recorder did not close it, or its end is lost")
        if lost := (self.stated - self.counts).total():
            self.fault(f"{lost:,} of the {self.stated.total():,} messages in its summary are lost")

    def scan(self, first: int, last: int, channels: Set[int] | None) -> Iterator[Message]:
        with self.path.open("rb") as file:
            whole = FileBytes(file)
            for outer in self._walk(whole, max(first, len(self.magic))):
                data = self._content(whole, outer) if outer.kind == CHUNK else whole
                for record in self._walk(data, 0) if outer.kind == CHUNK else [outer]:
                    kind, _, body, end, channel, time = record
                    if kind == MESSAGE and (channels is None or channel in channels):
                        yield outer.start, channel, time, data[body:end]
                    elif kind in (ABOUT, FOOTER) and channels is None:
                        self._learn(data, record)
                if outer.start >= last:
                    return

    def _learn(self, data: Data, record: Record) -> None:
        try:
            self.learn(data, record)
        except PrsError:
            raise
        except MALFORMED:
            self.fault("a description is broken")

    def _content(self, data: Data, record: Record) -> bytes:
        """Return a chunk's records. A chunk that fails a check gives none: any may be wrong."""
        cause = f"the chunk at byte {record.start:,} is corrupt"
        with suppress(*MALFORMED):
            packed, method, size, crc = self.packed(data, record)
            if method not in METHODS:
                cause = f"a chunk has the unknown compression {quoted(method)}"
            elif size > MAX_CHUNK_BYTES:
                cause = f"a chunk is larger than {MAX_CHUNK_BYTES:,} bytes"
            else:
                content = unpack(packed, method, size or MAX_CHUNK_BYTES)
                whole = len(content) == size and crc in (0, zlib.crc32(content))
                if whole or record.end > len(data):  # One that is cut short cannot be checked.
                    return content
        self.fault(cause)
        return b""

    def _walk(self, data: Data, at: int) -> Iterator[Record]:
        """Yield the records. Each is held back until the next one shows that it ends rightly."""
        size, head = len(data), self.head
        last: Record | None = None
        while at < size:
            record = head(data, at)
            if record and record.end <= size:
                if last:
                    yield last
                last, at = record, record.end
                if record.kind == FOOTER:
                    break
                continue
            self.fault("a record is incomplete" if record else "a record is broken")
            # Damage that reaches a head has most likely spoilt the message before it.
            if last and (record or last.kind != MESSAGE):
                yield last
            if record and record.kind == CHUNK:
                yield record
                at = self._resume(data, record.body, size)
            elif last and not record:  # Its length may be what is wrong.
                at = self._resume(data, last.body, at if last.kind == CHUNK else 0)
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
                    if record and record.kind == CHUNK:
                        return at
                    if record and at >= chunks_until and self._leads_on(data, record):
                        return at
        return len(data)

    def _leads_on(self, data: Data, record: Record) -> bool:
        """Tell a record from bytes that look like one, by the two that must follow it."""
        for followers in range(2):
            if record.end >= len(data) or record.kind == FOOTER:
                return record.end <= len(data) or followers > 0
            if not (following := self.head(data, record.end)):
                return False
            record = following
        return True


def cut_record(data: Data, at: int) -> Record:
    """Return a record of which not even the head is whole."""
    return Record(OTHER, at, len(data), len(data) + 1)
