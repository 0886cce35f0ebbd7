"""Turns a type and the paths that are wanted from it into steps, and runs them on messages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import InputError
from prs_node.formats.messages.objects import walk as kernel
from prs_node.formats.messages.objects.paths import HIGHEST, Path, bad_fields, score_path, shown
from prs_node.formats.messages.objects.schema import NUMBERS, Field, Struct
from prs_node.formats.messages.objects.walk import Octets
from prs_node.formats.messages.wire import Encoding, check_end, corrupt
from prs_node.limits import MAX_BATCH_SAMPLES, MAX_MESSAGE_BYTES

_KINDS = {"i": kernel.SIGNED, "u": kernel.UNSIGNED, "f": kernel.REAL}


@dataclass(eq=False)
class Selection:
    """What is wanted from each member of one list. The empty path is the message itself."""

    path: Path
    """From the message, by the names of fields alone."""
    limit: int = MAX_BATCH_SAMPLES
    defaults: list[float] = field(default_factory=list)
    """One for each column. It stays where a message lacks the value."""
    numbers: dict[Path, int] = field(default_factory=dict)
    spans: dict[Path, int] = field(default_factory=dict)

    def number(self, path: Path, default: float = np.nan) -> int:
        """Return the column of a number, which is added if it is new."""
        if path not in self.numbers:
            self.numbers[path] = len(self.defaults)
            self.defaults.append(default)
        return self.numbers[path]

    def span(self, path: Path) -> int:
        """Return the first of the two columns that say where a field's bytes are."""
        if path not in self.spans:
            self.spans[path] = len(self.defaults)
            self.defaults += [0, 0]
        return self.spans[path]


class Extractor:
    """Reads tables of numbers from the messages of one type. The first table is the message's."""

    def __init__(self, root: Struct, tables: Sequence[Selection]) -> None:
        self._tables = list(tables)
        self._listed: list[list[int]] = []
        self._places: list[Path] = []
        self._target_list: list[int] = []
        self._add_list(Field(root, 1), (), tables[0], ())
        self._steps = np.array([tuple(step) for step in self._listed], kernel.STEP)
        self._targets = np.array(self._target_list, np.int64)
        self._defaults = np.array([value for table in tables for value in (*table.defaults, 0.0)])
        self._make_room([1] * len(tables))

    def run(self, data: Octets, encoding: Encoding) -> list[Floats]:
        """Return the tables. A row's last column is its owner's row in the table around it."""
        start, order, alignment = encoding
        while True:
            cells, rows = np.empty(self._cells), np.zeros(len(self._tables), np.int64)
            plan = self._steps, self._targets, self._layout, self._defaults
            fault, first, second = kernel.walk(
                data, start, order == ">", alignment, *plan, cells, rows
            )
            if fault:
                raise self._refusal(fault, first, second)
            check_end(first, second)
            counts = rows.tolist()
            found = [
                cells[begin : begin + count * width].reshape(count, width)
                for count, (begin, width, room) in zip(counts, self._shapes, strict=True)
                if count <= room
            ]
            if len(found) == len(counts):
                return found
            self._make_room(counts)

    def _make_room(self, counts: Sequence[int]) -> None:
        layout, self._cells, defaults = [], 0, 0
        for table, count in zip(self._tables, counts, strict=True):
            width, room = len(table.defaults) + 1, min(2 * count + 16, table.limit)
            layout.append((self._cells, width, room, table.limit, defaults))
            self._cells += width * room
            defaults += width
        self._shapes = [each[:3] for each in layout]
        self._layout = np.array(layout, kernel.TABLE)

    def _refusal(self, fault: int, number: int, count: int) -> InputError:
        where = shown(self._places[number])
        if fault == kernel.TOO_MANY:
            limit = self._tables[self._steps[number]["table"]].limit
            return InputError("list too long", f"{count:,} in {where}, and the limit is {limit:,}")
        if fault == kernel.LIES:
            return corrupt(f"{where} claims a length of {count:,}, more than the message holds")
        if fault == kernel.OPEN_STRING:
            return corrupt(f"the string {where} has no end")
        return corrupt("it ends before its last field")

    def _emit(self, place: Path, kind: int, size: int, count: int, **rest: int) -> None:
        values = {"column": -1, "keep": 0, "table": -1, "pick": kernel.NONE, "other": 0, **rest}
        self._listed.append([kind, size, count, *values.values()])
        self._places.append(place)

    def _add(self, member: Field, place: Path, table: Selection, path: Path) -> int:
        """Add a field's steps. `path` is from the table's row. Return its least size in bytes."""
        kind, count = member
        if count is not None and (isinstance(kind, Struct) or kind == "string"):
            return self._add_list(member, place, table, path)
        if isinstance(kind, Struct):
            return sum(
                self._add(inner, (*place, name), table, (*path, name))
                for name, inner in kind.fields.items()
            )
        if kind == "string":
            self._emit(place, kernel.TEXT, 1, 1, column=table.spans.get(path, -1))
            return 4
        code, size = NUMBERS[kind][0], int(NUMBERS[kind][1])
        if count is None:
            count, wanted = 1, {0: table.numbers[path]} if path in table.numbers else {}
        else:
            wanted = {int(key[-1]): at for key, at in table.numbers.items() if key[:-1] == path}
        if path in table.spans:
            if wanted:
                raise bad_fields(f"{shown(path)} cannot be both a name and a number")
            self._emit(place, kernel.SPAN, size, count, column=table.spans[path])
        elif wanted:
            first, keep = len(self._target_list), max(wanted) + 1
            self._target_list += [wanted.get(index, -1) for index in range(keep)]
            self._emit(place, _KINDS[code], size, count, column=first, keep=keep)
        elif (last := self._listed[-1])[:2] == [kernel.SKIP, size] and min(last[2], count) > 0:
            last[2] += count
        else:
            self._emit(place, kernel.SKIP, size, count)
        return 4 if count < 0 else size * count

    def _add_list(self, member: Field, place: Path, table: Selection, path: Path) -> int:
        kind, count = member.kind, member.count or 0
        keys = [*table.numbers, *table.spans]
        picks = {key[len(path)] for key in keys if place and key[: len(path)] == path}
        own = [index for index, each in enumerate(self._tables) if each.path == place]
        if len(picks) + len(own) > 1:
            raise bad_fields(f"only one member of {shown(place)} can be taken")
        pick = picks.pop() if picks else kernel.NONE
        options = {"pick": kernel.BEST if pick == HIGHEST else int(pick)}
        table, path = (self._tables[own[0]], ()) if own else (table, (*path, pick))
        if own:
            options["table"] = own[0]
        if pick == HIGHEST and isinstance(kind, Struct):
            options["column"] = table.number((*path, *score_path(kind)))
        opening = len(self._listed)
        self._emit(place, kernel.OPEN, 0, count, **options)
        least = min(self._add(Field(kind), place, table, path), MAX_MESSAGE_BYTES + 1)
        self._listed[opening][1], self._listed[opening][-1] = least, len(self._listed)
        self._emit(place, kernel.CLOSE, 0, 0, other=opening)
        return 4 if count < 0 else least * count
