"""Unpacking that keeps what it can of data that was cut short."""

from __future__ import annotations

import bz2
import sys
from typing import Any, BinaryIO

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_UNPACKERS: dict[str, Any] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
METHODS = ("", "none", *_UNPACKERS)


def unpack(data: bytes, method: str, limit: int) -> bytes:
    """Return the content, stopping soon after `limit` bytes; nothing if the data is corrupt."""
    if method in ("", "none"):
        return data
    parts, size = [], 0
    try:
        while data and size < limit:  # One turn for each frame.
            unpacker = _UNPACKERS[method]()
            while size <= limit and not unpacker.eof and (part := unpacker.decompress(data, 2**20)):
                parts.append(part)
                data, size = b"", size + len(part)
            data = unpacker.unused_data if unpacker.eof else b""
    except (KeyError, OSError, RuntimeError, zstd.ZstdError):
        return b""
    return b"".join(parts)


def unpack_file(source: BinaryIO, target: BinaryIO) -> bool:
    """Unpack a zstd file as far as it can be read, and return whether that was all of it."""
    with zstd.open(source) as packed:
        try:
            while block := packed.read1(2**16):
                target.write(block)
        except (EOFError, zstd.ZstdError):
            return False
    return True
