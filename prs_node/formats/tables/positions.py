"""From a file's sections to rows with a position in metres. Samples and tracks share this."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from prs_node.column_names import NOT_POSITIONS, position_pairs, stem, words
from prs_node.errors import PrsError, printable, quoted
from prs_node.formats.tables import units
from prs_node.formats.tables.columns import label, names_position
from prs_node.formats.tables.table import Choices, Rows, Section
from prs_node.limits import MAX_SAMPLES

_SAMPLES = {"samples", "particles", "points", "positions", "cloud", "tracks"}
_MATRIX = 4  # Rows. No more than this, beside a longer table, is a mean, a truth or a transform.


class Wanted(NamedTuple):
    """The columns to read, by role. The numbers start with x and y."""

    numbers: dict[str, int]
    texts: dict[str, int]


class Positions(NamedTuple):
    """`rows` has the columns that `wanted` names in `section`, which is the first one read."""

    rows: Rows
    section: Section
    wanted: Wanted
    notes: list[str]
    has_unit: bool
    """Whether the file or the user gave the unit of x and y."""

    @property
    def columns(self) -> dict[str, str]:
        """By role, the name of the column taken."""
        roles = self.wanted.numbers | self.wanted.texts
        return {role: label(self.section.names, column) for role, column in roles.items()}


def read_positions(
    sections: Sequence[Section], choices: Choices, choose: Callable[[Section], Wanted]
) -> Positions:
    """Return the rows of the section that is meant, and of those that continue it."""
    taken = _select(sections, choices)
    if sum(section.length for section in taken) > MAX_SAMPLES + 1000:
        raise PrsError(f"the table has too many rows: the limit is {MAX_SAMPLES:,}")
    wanted = [choose(section) for section in taken]
    meanings = list(map(_meaning, taken, wanted))
    longer = {own for own, each in zip(meanings, taken, strict=True) if each.length > _MATRIX}
    if len(longer or set(meanings)) > 1:
        raise _which(sections, "the file's sections have different columns")
    kept = [own in longer or not longer for own in meanings]
    taken, wanted = list(compress(taken, kept)), list(compress(wanted, kept))
    subjects = {
        words(section.subjects.get(columns.numbers["x"], ""))
        for section, columns in zip(taken, wanted, strict=True)
    }
    if len(subjects - {()}) > 1:
        raise _which(sections, "the file's sections describe different things")
    notes, parts, unit = _choice_notes(sections, taken), [], ""
    for section, columns in zip(taken, wanted, strict=True):
        rows, unit = _in_metres(section, columns, choices, unit)
        parts.append(rows)
        notes += section.notes
    rows = parts[0] if len(parts) == 1 else joined(parts)
    zeros = (rows.values[:, 0] == 0) & (rows.values[:, 1] == 0)
    if choices.skip_zeros:
        rows = rows.without(zeros, "x and y are 0")
    elif _may_be_gaps(rows, count := int(zeros.sum())):
        notes.append(
            f"{count:,} of {len(zeros):,} rows are exactly 0, 0, which some trackers write for a "
            "gap. They are kept; --skip-zeros leaves them out."
        )
    require_rows(rows)
    has_unit = bool(unit or units.unit_column(taken[0], choices))
    return Positions(rows, taken[0], wanted[0], list(dict.fromkeys(notes)), has_unit)


def require_rows(rows: Rows) -> None:
    """Refuse a table of which nothing is left, with the reasons."""
    if not len(rows.values):
        reasons = ", ".join(f"{reason} ({len(lines)})" for reason, lines in rows.skipped.items())
        raise PrsError(f"no samples: no row is usable: {reasons or 'there are none'}")


def joined(parts: Sequence[Rows]) -> Rows:
    """Return the rows of one or more parts together, in the order of their lines."""
    skipped: dict[str, list[int]] = {}
    for part in parts:
        for reason, own in part.skipped.items():
            skipped.setdefault(reason, []).extend(own)
    values, texts, lines = map(np.concatenate, list(zip(*parts, strict=True))[:3])
    order = np.argsort(lines, kind="stable") if (lines[1:] < lines[:-1]).any() else slice(None)
    skipped = {reason: sorted(own) for reason, own in skipped.items()}
    return Rows(values[order], texts[order], lines[order], skipped)


def _in_metres(
    section: Section, wanted: Wanted, choices: Choices, earlier: str
) -> tuple[Rows, str]:
    numbers, by_row = list(wanted.numbers.values()), units.unit_column(section, choices)
    found = units.units_of(section, numbers[:2], choices, earlier)
    rows = section.take(numbers, [*wanted.texts.values(), *by_row])
    points, notes = rows.values[:, :2], None
    if by_row and not all(found):
        notes = units.rows_to_metres(points, rows.texts[:, -1], label(section.names, by_row[0]))
    if notes is None:
        notes = [] if all(found) else units.doubt_degrees(points, named=_is_named(section))
        notes += units.to_metres(points, [label(section.names, i) for i in numbers[:2]], found)
    section.notes += notes
    return rows._replace(texts=rows.texts[:, : len(wanted.texts)]), found[0]


def _select(sections: Sequence[Section], choices: Choices) -> list[Section]:
    if choices.section is not None:
        asked = choices.section.strip().lower()
        found = [section for section in sections if section.title.lower() == asked]
        found = found or [each for i, each in enumerate(sections) if str(i) == asked]
        if len(found) != 1:
            raise _which(sections, f"--section {quoted(choices.section)} is not one section")
        return found
    left = list(sections)
    by_name = bool(choices.x and not choices.x.isdecimal())
    one_text = all(section.appended for section in sections[1:])

    def names_it(section: Section) -> bool:
        if by_name:
            return names_position(section.names, choices)
        return bool(position_pairs(section.names))

    tests: list[Callable[[Section], bool]] = [names_it]
    if not one_text:
        tests = [
            lambda section: names_it(section) or not by_name,
            lambda section: not _SAMPLES.isdisjoint(stem(section.title)[-1:]),
            lambda section: section.length > _MATRIX,
            lambda section: (NOT_POSITIONS - {"q", "v"}).isdisjoint(words(section.title)),
            lambda section: names_it(section) or not _is_named(section),
        ]
    for test in tests:
        left = list(filter(test, left)) or left
    nameless = max((each.length for each in sections if not _is_named(each)), default=0)
    if (nameless > max(_MATRIX, sum(each.length for each in left))) if one_text else len(left) > 1:
        raise _which(sections, "the file holds several tables")
    return left


def _is_named(section: Section) -> bool:
    return any(name for name, used in zip(section.names, section.numeric, strict=True) if used)


def _meaning(section: Section, wanted: Wanted) -> tuple[object, ...]:
    """Return what two sections share if one continues the other. Only x and y change units."""
    return tuple(
        tuple((role, (stem if role in ("x", "y") else words)(section.names[i])) for role, i in own)
        for own in (wanted.numbers.items(), wanted.texts.items())
    )


def _described(sections: Sequence[Section], shown: Sequence[int]) -> str:
    texts = [
        f"{i} {quoted(sections[i].title)} ({sections[i].length:,} "
        + ("row)" if sections[i].length == 1 else "rows)")
        for i in shown[:12]
    ]
    return ", ".join(texts) + f" and {len(shown) - 12:,} more" * (len(shown) > 12)


def _which(sections: Sequence[Section], cause: str) -> PrsError:
    listed = _described(sections, range(len(sections)))
    return PrsError(f"{cause}; choose one with --section. The sections are {listed}")


def _choice_notes(sections: Sequence[Section], taken: Sequence[Section]) -> list[str]:
    notes = [f"Joined {len(taken):,} sections, each by its own header."] * (len(taken) > 1)
    used = set(map(id, taken))
    if others := [i for i, section in enumerate(sections) if id(section) not in used]:
        notes.append(
            f"Read the section {printable(taken[0].title)}. Left out, unless --section names "
            f"one: {_described(sections, others)}."
        )
    return notes


def _may_be_gaps(rows: Rows, zeros: int) -> bool:
    """One such row is suspect only if all the others lie to one side of it."""
    if zeros != 1 or len(rows.values) < 10:
        return 1 < zeros < len(rows.values)
    x, y = rows.values[:, 0], rows.values[:, 1]
    return any(not side.any() for side in (x < 0, x > 0, y < 0, y > 0))
