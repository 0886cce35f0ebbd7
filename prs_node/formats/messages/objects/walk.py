"""The kernel that runs an extractor's steps over a message, and leaves numbers in tables."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Floats, Ints
from prs_node.kernels.compiled import allocation_free, compiled

Octets = NDArray[np.uint8]

SKIP, SIGNED, UNSIGNED, REAL, SPAN, TEXT, OPEN, CLOSE = range(8)
"""Kinds of step. `SPAN` and `TEXT` leave their bytes' place and length in two columns."""

STEP = np.dtype(
    [
        ("kind", "i8"),
        ("size", "i8"),  # Bytes of one number. For a list, the least that one member takes.
        ("count", "i8"),  # Numbers or members. Negative: the message gives it.
        ("column", "i8"),  # Negative: not kept. For a list with `pick` of `BEST`, the score's.
        ("keep", "i8"),  # How many of the numbers have an entry in `targets`, from `column` on.
        ("table", "i8"),  # For a list: the table that gets a row for each member, or negative.
        ("pick", "i8"),  # For a list: the one member that fills the current row, `BEST` or `NONE`.
        ("other", "i8"),  # The step at the list's other end.
    ]
)
NONE, BEST = -1, -2

TABLE = np.dtype([(name, "i8") for name in ("start", "width", "room", "limit", "defaults")])
"""Rows lie one after another in a flat array. Each ends with the index of the row that owns it."""

_LEVEL = np.dtype(
    [*[(name, "i8") for name in ("count", "index", "row", "width", "owner")], ("score", "f8")]
)

DONE, SHORT, LIES, OPEN_STRING, TOO_MANY = range(5)


@allocation_free
def _bits(data: Octets, at: int, size: int, big: bool) -> Any:
    value = np.uint64(0)
    for index in range(size):
        byte = data[np.uint64(at + (index if big else size - 1 - index))]
        value = (value << np.uint64(8)) | np.uint64(byte)
    return value


@compiled
def walk(
    data: Octets,
    start: int,
    big: bool,
    alignment: int,
    steps: Any,
    targets: Ints,
    tables: Any,
    defaults: Floats,
    cells: Floats,
    rows: Ints,
) -> tuple[int, int, int]:
    """Fill `cells`, and count each table's `rows`. Past a table's room, its last row is reused.

    Return `DONE`, the bytes left and the number of empty arrays; or a fault, its step and the count
    that was read. O(bytes), as every member of a list takes at least one.
    """
    levels = np.empty(64, _LEVEL)
    saved = np.empty((64, len(defaults)))  # The current row, before a member that may not stay.
    at, end, depth, number, empty = start, len(data), 0, 0, 0
    row = width = owner = 0
    while number < len(steps):
        step = steps[number]
        kind, size, count = step.kind, step.size, step.count
        if count < 0 or kind == TEXT or (kind == OPEN and alignment == 4):
            at += (start - at) & (min(4, alignment) - 1)
            if kind == OPEN and alignment == 4 and number:
                at += 4  # XCDR2 gives a list's size in bytes first.
            if count < 0 or kind == TEXT:
                if at + 4 > end:
                    return SHORT, number, 0
                count = np.int64(_bits(data, at, 4, big))
                at += 4
                if count > (end - at) // max(size, 1) and size:
                    return LIES, number, int(count)
        if kind < OPEN:
            if count:
                at += (start - at) & (min(size, alignment) - 1)
            elif size == 8:
                empty += 1
            length = size * count
            if at + length > end:
                return SHORT, number, 0
            if kind == TEXT and alignment > 1 and count:
                length -= 1
                if data[at + length]:
                    return OPEN_STRING, number, 0
            if kind >= SPAN and step.column >= 0:
                cells[row + step.column] = at
                cells[row + step.column + 1] = length
            for index in range(min(count, step.keep)):
                column = targets[step.column + index]
                if column < 0:
                    continue
                bits = _bits(data, at + index * size, size, big)
                if kind == UNSIGNED:
                    value = float(bits)
                elif kind == SIGNED:
                    value = float((np.int64(bits) << (64 - 8 * size)) >> (64 - 8 * size))
                elif size == 8:
                    value = np.uint64(bits).view(np.float64)
                else:
                    value = float(np.uint32(bits).view(np.float32))
                cells[row + column] = value
            at += size * count
            number += 1
            continue

        if kind == OPEN:
            if step.table >= 0 and rows[step.table] + count > tables[step.table].limit:
                return TOO_MANY, number, rows[step.table] + count
            depth += 1
            level = levels[depth]
            level.count, level.index, level.score = count if size else 0, 0, -np.inf
            level.row, level.width, level.owner = row, width, owner
        else:
            number = step.other
            step, level = steps[number], levels[depth]
            stays = step.pick == NONE or step.pick == level.index
            if step.pick == BEST and (cells[row + step.column] > level.score or not level.index):
                stays, level.score = True, cells[row + step.column]
            if not stays:
                for index in range(width):
                    cells[row + index] = saved[depth, index]
            level.index += 1
        if level.index == level.count:
            row, width, owner = level.row, level.width, level.owner
            depth -= 1
            number = step.other
        elif step.table >= 0:
            table = tables[step.table]
            owner, width = rows[step.table], table.width
            rows[step.table] += 1
            row = table.start + min(owner, table.room - 1) * width
            for index in range(width - 1):
                cells[row + index] = defaults[table.defaults + index]
            cells[row + width - 1] = level.owner
        elif step.pick != NONE:
            for index in range(width):
                saved[depth, index] = cells[row + index]
        number += 1
    return (DONE, end - at, empty) if at <= end else (SHORT, 0, 0)


@compiled
def joined(data: Octets, table: Floats, column: int) -> tuple[Octets, int]:
    """Return the bytes of a column of spans, each followed by a zero, and the longest's length."""
    total = longest = 0
    for row in range(len(table)):
        total += int(table[row, column + 1]) + 1
        longest = max(longest, int(table[row, column + 1]))
    result = np.empty(total, np.uint8)
    at = 0
    for row in range(len(table)):
        first = int(table[row, column])
        for index in range(first, first + int(table[row, column + 1])):
            result[at] = data[index]
            at += 1
        result[at] = 0
        at += 1
    return result, longest
