"""The wire formats: ROS 2's CDR and XCDR2, which align numbers, and ROS 1's, which does not."""

from __future__ import annotations

import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prs_node.errors import InputError
from prs_node.limits import MAX_BATCH_SAMPLES, MAX_MESSAGE_BYTES, MAX_NAME_BYTES
from prs_node.records import SECOND

Bytes = bytes | bytearray | memoryview

# By the second byte of a message, without its lowest bit, which gives the byte order.
_CDR, _XCDR2 = 0, 6
_OTHER_ENCODINGS = {
    2: "CDR with parameter lists, for mutable types",
    8: "delimited XCDR2, for appendable types",
    10: "XCDR2 with parameter lists, for mutable types",
}
_LARGE = 4096  # Bytes of an array that is copied only once, into the finished message.


class Encoding(NamedTuple):
    """How one message's numbers are laid out."""

    start: int
    """Bytes before the first field. Alignment counts from there."""
    order: str
    alignment: int
    """The most that a number is aligned to: 1 in ROS 1, 8 in CDR and 4 in XCDR2."""


_ROS1 = Encoding(0, "<", 1)
_ENCODINGS = {
    kind + little: Encoding(4, "><"[little], alignment)
    for kind, alignment in ((_CDR, 8), (_XCDR2, 4))
    for little in (0, 1)
}


def encoding_of(data: Bytes, *, ros1: bool = False) -> Encoding:
    """Return a message's encoding. Refuse one that is too large, or encoded in another way."""
    if len(data) > MAX_MESSAGE_BYTES:
        limit = f"the limit is {MAX_MESSAGE_BYTES:,}"
        raise InputError("message too large", f"{len(data):,} bytes, and {limit}")
    if ros1:
        return _ROS1
    if len(data) >= 4 and data[0] == 0:
        if data[1] in _ENCODINGS:
            return _ENCODINGS[data[1]]
        if other := _OTHER_ENCODINGS.get(data[1] & ~1):
            read = "only plain CDR and plain XCDR2 are read"
            raise InputError("unsupported encoding", f"the message is in {other}; {read}")
    raise corrupt("it does not start as plain CDR does")


class Reader:
    """Reads one message from the front. Whatever is wrong with it raises an `InputError`."""

    def __init__(self, data: Bytes, *, ros1: bool = False) -> None:
        self.encoding = self._start, self._order, self._alignment = encoding_of(data, ros1=ros1)
        self._ros1 = ros1
        self._data = memoryview(data)[self._start :]
        self._at = self._empty_arrays = 0
        self._size = len(self._data)
        self._count = struct.Struct(self._order + "I").unpack_from
        self._time = struct.Struct(self._order + "iI").unpack_from
        self._double = np.dtype(self._order + "f8")

    def _advance(self, size: int, alignment: int) -> int:
        start = self._at + -self._at % (
            alignment if alignment < self._alignment else self._alignment
        )
        self._at = start + size
        if self._at > self._size:
            raise corrupt("it ends before its last field")
        return start

    def count(self) -> int:
        """Read a uint32."""
        count: int = self._count(self._data, self._advance(4, 4))[0]
        return count

    def members(self) -> int:
        """Read the length of a sequence of messages. XCDR2 puts their size in bytes before it."""
        if self._alignment == 4:
            self.count()
        return self.count()

    @property
    def place(self) -> int:
        """How many of the message's bytes have been read."""
        return self._start + self._at

    def byte(self) -> int:
        """Read a uint8 or a bool."""
        return self._data[self._advance(1, 1)]

    def skip(self, size: int) -> None:
        """Pass one number of so many bytes."""
        self._advance(size, size)

    def time(self) -> int:
        """Read a time or a duration, as nanoseconds."""
        seconds, rest = self._time(self._data, self._advance(8, 4))
        total = int(seconds * SECOND + rest)
        if total >= 2**31 * SECOND:
            raise corrupt("a time is out of range")
        return total

    def blob(self) -> memoryview:
        """Read a sequence of bytes, without copying it."""
        size = self.count()
        start = self._advance(size, 1)
        return self._data[start : start + size]

    def text(self) -> memoryview:
        """Read a string's bytes. See `name`."""
        raw = self.blob()
        if self._ros1 or not raw:
            return raw
        if raw[-1]:
            raise corrupt("a string has no end")
        return raw[:-1]

    def doubles(self, count: int) -> NDArray[Any]:
        """Read `count` float64, without copying them."""
        start = self._advance(8 * count, 8 if count else 1)
        self._empty_arrays += not count
        return np.frombuffer(self._data, self._double, count, start)

    def skip_doubles(self) -> tuple[int, int]:
        """Pass a sequence of float64. Return its place and its length, for `copy_rows`."""
        count = self._count(self._data, self._advance(4, 4))[0]
        if count:
            return self._advance(8 * count, 8), count
        self._empty_arrays += 1
        return 0, 0

    def copy_rows(self, first: int, second: int, count: int) -> NDArray[np.float64]:
        """Return a (2, count) copy of the sequences at two places."""
        rows = np.ndarray((2, count), self._double, self._data, first, (second - first, 8))
        return rows.astype(np.float64, order="C")

    def copy_row(self, place: int, count: int) -> NDArray[np.float64]:
        """Return a copy of the sequence at a place."""
        return np.frombuffer(self._data, self._double, count, place).astype(np.float64)

    def header(self) -> tuple[int, str]:
        """Read a header's stamp and frame. tf2 refuses a leading slash, so that is dropped."""
        if self._ros1:
            self.count()
        return self.time(), name(self.text(), "frame name").lstrip("/")

    def finish(self) -> None:
        """Check that only padding is left. More means that the message is of another type."""
        check_end(self._size - self._at, self._empty_arrays)


def check_end(left: int, empty_arrays: int) -> None:
    """Refuse a message with more than padding after its last field."""
    if (
        left > 4 + 8 * empty_arrays
    ):  # Fast DDS makes room to align an empty array, and what follows.
        raise corrupt(f"{left:,} bytes follow its last field")


def name(raw: memoryview, kind: str) -> str:
    """Return a track id or a frame name as text."""
    if len(raw) > MAX_NAME_BYTES:
        limit = f"the limit is {MAX_NAME_BYTES}"
        raise InputError("name too long", f"a {kind} has {len(raw):,} bytes, and {limit}")
    try:
        text = str(raw, "utf-8")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError("bad name", f"a {kind} is not UTF-8 text")
    return text


def check_batch_size(count: int) -> None:
    """Refuse a batch or a cloud with too many samples."""
    if count > MAX_BATCH_SAMPLES:
        limit = f"the limit is {MAX_BATCH_SAMPLES:,}"
        raise InputError("batch too large", f"{count:,} samples, and {limit}")


def corrupt(detail: str) -> InputError:
    """Return the refusal of bytes that are not the expected message."""
    return InputError("corrupt message", detail)


class Writer:
    """Writes one message in little-endian CDR. An array must not change until `finish`."""

    def __init__(self) -> None:
        self._data = bytearray(b"\0\1\0\0")
        self._earlier: list[bytearray | memoryview] = []  # Their length is a multiple of 8.

    def pack(self, alignment: int, layout: str, *values: object) -> None:
        """Align, then write values in a `struct` layout that needs no further padding."""
        data = self._data
        data += bytes((4 - len(data)) % alignment) + struct.pack("<" + layout, *values)

    def blob(self, raw: bytes) -> None:
        """Write a sequence of bytes."""
        self._data += bytes(-len(self._data) % 4) + len(raw).to_bytes(4, "little") + raw

    def text(self, text: str) -> None:
        """Write a string."""
        self.blob(text.encode() + b"\0")

    def time(self, nanoseconds: int) -> None:
        """Write a time or a duration."""
        self.pack(4, "iI", *divmod(nanoseconds, SECOND))

    def header(self, stamp: int, frame_id: str) -> None:
        """Write a header."""
        self.time(stamp)
        self.text(frame_id)

    def array(self, values: NDArray[Any]) -> None:
        """Write a sequence with one element for each row of a little-endian array."""
        self.pack(4, "I", len(values))
        if len(values):
            self._data += bytes((4 - len(self._data)) % values.itemsize)
            raw = np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
            if len(raw) >= _LARGE:
                most = len(raw) - (len(self._data) + len(raw)) % 8
                self._earlier += self._data, raw[:most]
                self._data, raw = bytearray(), raw[most:]
            self._data += raw

    def finish(self) -> bytes:
        """Return the message."""
        return b"".join([*self._earlier, self._data])
