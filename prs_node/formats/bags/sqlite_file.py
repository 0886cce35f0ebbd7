"""rosbag2's sqlite3 files, read on past damaged pages."""

from __future__ import annotations

import os
import shutil
import sqlite3
from collections.abc import Iterator, Set
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from prs_node.errors import PrsError, printable
from prs_node.formats.bags.storage import Message, Storage
from prs_node.limits import MAX_DEFINITION_BYTES

_ERRORS = (sqlite3.Error, UnicodeDecodeError, MemoryError)  # Corrupt files raise all of them.
_LAST_ROW = 2**40
_TABLES = "SELECT name FROM sqlite_master WHERE type = 'table'"


class SqliteFile(Storage):
    """A message's place is its row number, which rises in the order of writing."""

    magic = b"SQLite format 3\0"

    def mend(self, folder: Path) -> None:
        """Go over to a copy in `folder`, if the file cannot be read rightly as it is."""
        with self.path.open("rb") as file:
            head, size = file.read(100), self.path.stat().st_size
        page = int.from_bytes(head[16:18], "big")
        page = page if page >= 512 else 2**16
        log = self.path.with_name(self.path.name + "-wal")
        logged = log.is_file() and log.stat().st_size > 0
        if logged:
            self.fault("the recorder did not close it")
        elif size % page or size < page * int.from_bytes(head[28:32], "big"):
            self.fault("its end is lost")
        if logged or size % page:
            self.path = Path(shutil.copyfile(self.path, folder / "bag"))
            os.truncate(self.path, size - size % page)  # SQLite would fill a page with zeros.
        if logged:
            shutil.copyfile(log, folder / "bag-wal")
            with suppress(*_ERRORS), closing(sqlite3.connect(self.path)) as database:
                database.execute("PRAGMA writable_schema = ON")
                database.execute("PRAGMA wal_checkpoint")

    def survey(self) -> None:
        with self._opened() as database:
            self._survey_topics(database)
            if self.faults and not self.channels:
                return
            super().survey()
            with suppress(*_ERRORS):  # SQLite counts in the index of times, a second witness.
                (indexed,) = database.execute("SELECT count(*) FROM messages").fetchone()
                if (lost := indexed - self.counts.total()) > 0:
                    self.fault(f"{lost:,} of the messages that its index counts are missing")

    def scan(self, first: int, last: int, channels: Set[int] | None) -> Iterator[Message]:
        wanted = "1" if channels is None else f"+topic_id IN ({', '.join(map(str, channels))})"
        with self._opened() as database:
            for row in self._rows(database, first, min(last + 1, _LAST_ROW), wanted):
                if isinstance(row[2], int) and isinstance(row[3], bytes):
                    yield row
                else:
                    self.fault("a row is broken")

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        address = self.path.resolve().as_uri() + "?immutable=1"
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            with suppress(*_ERRORS):
                database.execute("PRAGMA writable_schema = ON")  # Lets a short file be opened.
            yield database

    def _survey_topics(self, database: sqlite3.Connection) -> None:
        with suppress(*_ERRORS):
            tables = [row[0] for row in database.execute(_TABLES)]
            if tables and not {"topics", "messages"} & set(tables) and not self.faults:
                raise PrsError(
                    f"{self.name} is a SQLite database, but no bag: its tables are "
                    f"{printable(', '.join(map(str, tables)), 200)}. Export its tracks as CSV"
                )
        definitions = {}
        with suppress(*_ERRORS):  # Bags from before Iron have no such table.
            for type_name, form, text in database.execute(
                "SELECT topic_type, encoding, substr(CAST(encoded_message_definition AS BLOB), 1, "
                f"{MAX_DEFINITION_BYTES + 1}) FROM message_definitions"
            ):
                if text:
                    definitions[type_name] = text, str(form)
        try:
            query = "SELECT id, name, type, serialization_format FROM topics"
            for number, name, type_name, encoding in database.execute(query):
                if isinstance(number, int):
                    about = str(name), str(type_name), str(encoding or "cdr")
                    self.add_channel(number, *about, *definitions.get(type_name, (b"", "")))
        except _ERRORS:
            self.fault("it has no readable table of topics")

    def _rows(
        self, database: sqlite3.Connection, start: int, end: int, wanted: str
    ) -> Iterator[Any]:
        """Yield each readable row from `start` to before `end`."""
        query = f"SELECT id, topic_id, timestamp, data FROM messages WHERE {wanted} AND "
        idle = 0  # Turns without a row. Damage can make every number seem merely unused.
        while start < end and (idle < 1024 or end < _LAST_ROW):
            idle += 1
            try:
                for row in database.execute(query + "id >= ? AND id < ? ORDER BY id", (start, end)):
                    if not isinstance(row[0], int) or not start <= row[0] < end:
                        raise sqlite3.DatabaseError
                    start, idle = row[0] + 1, 0
                    yield row
                if end == _LAST_ROW and _has_row_from(database, start):
                    raise sqlite3.DatabaseError
                return
            except _ERRORS:
                self.fault("a page is corrupt")
            # A cursor reads ahead, so the row before a bad page comes only when asked for alone.
            start, rows = _next_readable(database, query + "id = ?", start, end)
            yield from rows
            start, idle = start + 1, 0 if rows else idle


def _next_readable(
    database: sqlite3.Connection, query: str, start: int, end: int
) -> tuple[int, list[Any]]:
    """Return the first row number for which the query works, and its result.

    Rows are tried one by one for more than a page holds, then in growing strides.
    """
    failures, stride = 0, 1
    while start < end or (stride > 1 and end < _LAST_ROW):
        try:
            rows = database.execute(query, (start,)).fetchall() if start < end else []
        except _ERRORS:
            failures += 1
            stride = int(1.2 ** max(0, failures - 256))
            start += stride
            continue
        if stride == 1:
            return start, rows
        start, failures, stride = start - stride + 1, 0, 1  # It may have passed readable rows.
    return end, []


def _has_row_from(database: sqlite3.Connection, start: int) -> bool:
    """Whether a scan ended early, as it does at a row number that damage has made huge."""
    (last,) = database.execute("SELECT max(id) FROM messages").fetchone()
    return isinstance(last, int) and last >= start
