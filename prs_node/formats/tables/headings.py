"""Names that take several rows, as motion capture programs and pandas write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from prs_node.column_names import words
from prs_node.formats.tables.numbers import is_number

_NOT_NAMES = {"type", "id", "parent"}  # Motive's other rows about each column.


def with_upper_rows(names: list[str], above: Sequence[list[str]]) -> list[str]:
    """Return the names led by their groups', where they repeat or leave the first columns out."""
    given = [name.lower() for name in names if name]
    if len(set(given)) == len(given) and any(names[:2]):
        return names
    for row in reversed(above):
        if not _NOT_NAMES.isdisjoint(cell.lower() for cell in row[:2]):
            continue
        if not 2 <= len(row) <= len(names) or any(map(is_number, row)):
            break
        group, longer = "", []
        for index, name in enumerate(names):
            cell = row[index] if index < len(row) else ""
            group = cell or group
            if re.search(r"(?:^|\W)(frame|time)\b", name, re.I):
                longer.append(name)
                group = ""
            else:
                longer.append(f"{group} {name}".strip() if name else cell)
        names = longer
    return names


def block_kind(above: Sequence[str]) -> str:
    """Return the title of a block such as Vicon's `Trajectories`, with only a rate below it."""
    lines = [line.strip(" \t,;") for line in above]
    titled = (title for title, rate in pairwise(lines) if is_number(rate))
    return next((title for title in titled if title.replace(" ", "").isalpha()), "")


def subjects(above: Sequence[list[str]], width: int) -> list[str]:
    """Return for each column the headings over it, from the rows that start with an empty cell."""
    rows = [row for row in above if row and not row[0] and _NOT_NAMES.isdisjoint(words(row[1]))]
    spread = [accumulate(row + [""] * width, lambda left, cell: cell or left) for row in rows]
    return [" ".join(cells) for cells in zip(*spread, [""] * width, strict=False)]


def marker_names(above: Sequence[str], width: int) -> list[str] | None:
    """Return the columns of a Qualisys export that lists its markers, but has no header."""
    for line in above:
        key, *markers = re.split(r" *[\t,;] *", line.strip(" \t,;"))
        names = [f"{marker} {axis}" for marker in markers for axis in "XYZ"]
        if key.upper() == "MARKER_NAMES" and width - len(names) in (0, 2):
            return ["Frame", "Time"][: width - len(names)] + names
    return None
