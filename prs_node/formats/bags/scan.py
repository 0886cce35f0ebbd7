"""Reads bag files from the front, without their index, which a crash leaves unwritten."""

from __future__ import annotations

import io
import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO

from prs_node.formats.bags.compression import unpack
from prs_node.limits import MAX_CHUNK_BYTES

Record = tuple[str, str, int, bytes]
"""Topic, type, time in nanoseconds, and the serialised message."""

_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 3, 4, 5, 6, 15  # MCAP's opcodes.
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\2", b"\5", b"\7"
_DAMAGE = (struct.error, KeyError, ValueError)


def scan_mcap(path: Path) -> Iterator[Record]:
    """Yield the messages of an MCAP file up to its first damage."""
    types: dict[int, str] = {0: ""}
    channels: dict[int, tuple[str, str]] = {}
    with path.open("rb") as file, suppress(*_DAMAGE):
        file.seek(8)
        for opcode, body in _mcap_records(file):
            if opcode == _SCHEMA:
                types[struct.unpack_from("<H", body)[0]] = _sized(body, 2).decode()
            elif opcode == _CHANNEL:
                channel, schema = struct.unpack_from("<HH", body)
                channels[channel] = _sized(body, 4).decode(), types[schema]
            elif opcode == _MESSAGE:
                channel, _, time = struct.unpack_from("<HIQ", body)
                yield *channels[channel], time, body[22:]


def _mcap_records(file: BinaryIO, *, nested: bool = False) -> Iterator[tuple[int, bytes]]:
    while len(head := file.read(9)) == 9 and head[0] not in (0, _DATA_END):
        opcode, size = struct.unpack("<BQ", head)
        body = file.read(min(size, MAX_CHUNK_BYTES))
        if opcode == _CHUNK and not nested:
            method = _sized(body, 28).decode()
            records = unpack(body[40 + len(method) :], method, MAX_CHUNK_BYTES)
            yield from _mcap_records(io.BytesIO(records), nested=True)
        elif len(body) == size:
            yield opcode, body


def scan_ros1(path: Path) -> Iterator[Record]:
    """Yield the messages of a ROS 1 bag up to its first damage."""
    connections: dict[bytes, tuple[str, str]] = {}
    with path.open("rb") as file, suppress(*_DAMAGE):
        file.readline(64)
        for fields, body in _ros1_records(file):
            if fields[b"op"] == _ROS1_CONNECTION:
                type_name = _ros1_fields(body)[b"type"].decode().replace("/", "/msg/", 1)
                connections[fields[b"conn"]] = fields[b"topic"].decode(), type_name
            elif fields[b"op"] == _ROS1_MESSAGE:
                seconds, rest = struct.unpack("<II", fields[b"time"])
                yield *connections[fields[b"conn"]], seconds * 10**9 + rest, body


def _ros1_records(
    file: BinaryIO, *, nested: bool = False
) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    while len(head := file.read(4)) == 4:
        fields = _ros1_fields(file.read(min(int.from_bytes(head, "little"), 2**20)))
        (size,) = struct.unpack("<I", file.read(4))
        if fields[b"op"] == _ROS1_CHUNK and not nested:
            # The chunk that was open at a crash still has the size 0, and runs to the end.
            packed = file.read(min(size or 2**26, MAX_CHUNK_BYTES))
            records = unpack(packed, fields[b"compression"].decode(), MAX_CHUNK_BYTES)
            yield from _ros1_records(io.BytesIO(records), nested=True)
        elif len(body := file.read(min(size, MAX_CHUNK_BYTES))) == size:
            yield fields, body


def _ros1_fields(header: bytes) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while at < len(header):
        field = _sized(header, at)
        name, value = field.split(b"=", 1)
        fields[name] = value
        at += 4 + len(field)
    return fields


def _sized(data: bytes, at: int) -> bytes:
    return data[at + 4 : at + 4 + struct.unpack_from("<I", data, at)[0]]


def write_ahead_log(path: Path) -> Path | None:
    """Return the log in which a crashed recorder left a database's newest messages, if any."""
    log = path.with_name(path.name + "-wal")
    return log if log.is_file() and log.stat().st_size else None


def scan_sqlite(path: Path) -> Iterator[Record]:
    """Yield the messages of a sqlite3 file up to its first damage."""
    with tempfile.TemporaryDirectory() as folder, suppress(sqlite3.Error, KeyError):
        address = path.resolve().as_uri() + "?immutable=1"
        if log := write_ahead_log(path):  # Applying it writes, so that happens to a copy.
            shutil.copyfile(log, Path(folder, "bag-wal"))
            address = shutil.copyfile(path, Path(folder, "bag")).as_uri()
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.execute("PRAGMA writable_schema = ON")  # Lets a short file be opened.
            rows = database.execute("SELECT id, name, type FROM topics")
            topics = {number: (name, type_name) for number, name, type_name in rows}
            query = "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
            for number, time, data in database.execute(query):
                if isinstance(time, int) and isinstance(data, bytes):
                    yield *topics[number], time, data
