"""One file of a bag. rosbags reads it if it is whole, and a scan if it is not."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rosbags import rosbag1
from rosbags.rosbag2.storage_mcap import McapReader
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

from prs_node.errors import PrsError, quoted, quoted_path
from prs_node.formats.bags.scan import Record, scan_mcap, scan_ros1, scan_sqlite, write_ahead_log

_LOGGER = logging.getLogger("prs_node")
_MOST_INDEXED = 50_000  # Messages of a ROS 1 bag. Past this its index would fill the memory.


class _Ros1Reader(rosbag1.Reader):
    """Loads the index of a small bag only."""

    indexed: bool | None = None

    def read_index_data(self, *arguments: Any, **options: Any) -> None:
        if self.indexed is None:
            self.indexed = self.message_count <= _MOST_INDEXED
        if self.indexed:
            super().read_index_data(*arguments, **options)


_FORMATS: dict[bytes, tuple[Any, Callable[[Path], Iterator[Record]]]] = {
    b"\x89MCAP0\r\n": (McapReader, scan_mcap),
    b"SQLite f": (Sqlite3Reader, scan_sqlite),
    b"#ROSBAG ": (_Ros1Reader, scan_ros1),
}


class Storage:
    """`counts` holds the number of messages of each (topic, type)."""

    def __init__(self, path: Path, name: Path, stack: ExitStack) -> None:
        with path.open("rb") as file:
            start = file.read(17)
        self._path, self._name = path, quoted_path(name)
        if start[:8] not in _FORMATS:
            what = "not a ROS 1 bag, an MCAP file or a sqlite3 file" if start else "empty"
            raise PrsError(f"{self._name} is {what}")
        kind, self._scan = _FORMATS[start[:8]]
        self.ros1 = kind is _Ros1Reader
        self.counts: Counter[tuple[str, str]] = Counter()
        self._reader: Any = None
        try:
            self._open(kind(path), stack)
        except Exception as error:  # rosbags raises many kinds on damaged files.
            if "Profile is not ros2" in str(error):
                raise PrsError(f"{self._name} is an MCAP file, but not one of ROS 2") from None
            self._reader = None
            self.counts = Counter(_key(*record[:2]) for record in self._scan(path))
            if not self.counts:
                raise PrsError(f"{self._name} is damaged: {_cause(error)}") from None
            text = "%s is cut short or damaged (%s). Its first %d messages can be read."
            _LOGGER.warning(text, self._name, _cause(error), self.counts.total())

    def _open(self, reader: Any, stack: ExitStack) -> None:
        if write_ahead_log(self._path):
            raise PrsError("the recorder did not close it")
        reader.open()
        stack.callback(reader.close)
        for each in reader.connections:
            count = each.msgcount
            if self.ros1:
                count = sum(info.connection_counts.get(each.id, 0) for info in reader.chunk_infos)
            self.counts[_key(each.topic, each.msgtype)] += count
        self._reader = reader if not self.ros1 or reader.indexed else None

    def messages(self, topic: str, type_name: str) -> Iterator[tuple[int, bytes]]:
        """Yield the time and the bytes of each message, up to the first damage."""
        key, count, cause = (topic, type_name), 0, "it ends early"
        if not self.counts[key]:
            return
        if self._reader is None:
            found = (record[2:] for record in self._scan(self._path) if _key(*record[:2]) == key)
        else:
            own = [
                each for each in self._reader.connections if _key(each.topic, each.msgtype) == key
            ]
            found = (message[1:] for message in self._reader.messages(own))
        try:
            for message in found:
                count += 1
                yield message
        except Exception as error:
            cause = _cause(error)
        if count < self.counts[key]:
            text = "%s is damaged (%s). Only %d of %d messages could be read."
            _LOGGER.warning(text, self._name, cause, count, self.counts[key])


def _key(topic: str, type_name: str) -> tuple[str, str]:
    return "/" + topic.lstrip("/"), type_name


def _cause(error: Exception) -> str:
    return quoted(str(error).rsplit(": ", 1)[-1] or type(error).__name__, 120)
