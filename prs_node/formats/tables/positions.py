"""Takes the sections that are meant, and reads their rows with the position in metres."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats
from prs_node.column_names import NOT_POSITIONS, position_pairs, stem, words
from prs_node.errors import PrsError, printable, quoted
from prs_node.formats.tables.columns import label, names_position
from prs_node.formats.tables.degrees import project
from prs_node.formats.tables.heights import choose_height
from prs_node.formats.tables.table import Choices, ParsedRows, Section
from prs_node.formats.tables.units import read_in_metres
from prs_node.limits import MAX_SAMPLES
from prs_node.settings import Origin

_SAMPLES = {"samples", "particles", "points", "positions", "cloud", "tracks"}
_MATRIX = 4  # Rows. No more than this, beside a longer table, is a mean, a truth or a transform.


class Positions(NamedTuple):
    """The rows, with the first section read and its column for each role."""

    rows: ParsedRows
    section: Section
    roles: dict[str, int]
    notes: list[str]
    origin: Origin | None


def read_positions(
    sections: Sequence[Section], choices: Choices, choose: Callable[[Section], dict[str, int]]
) -> Positions:
    """Read the section that is meant and those that continue it. `choose` assigns the roles."""
    selected = _select(sections, choices)
    if sum(section.length for section in selected) > MAX_SAMPLES + 1000:
        raise PrsError(f"the table has too many rows: the limit is {MAX_SAMPLES:,}")
    chosen = [(section, choose_height(section, choices, choose(section))) for section in selected]
    longer = {_meaning(section, roles) for section, roles in chosen if section.length > _MATRIX}
    chosen = [each for each in chosen if _meaning(*each) in longer or not longer]
    if len({_meaning(*each) for each in chosen}) > 1:
        raise _which(sections, "the file's sections have different columns")
    if len({words(section.subjects.get(roles["x"], "")) for section, roles in chosen} - {()}) > 1:
        raise _which(sections, "the file's sections describe different things")
    notes, parts, unit = _choice_notes(sections, [section for section, _ in chosen]), [], ""
    for section, roles in chosen:
        rows, unit = read_in_metres(section, roles, choices, unit)
        rows.skipped = section.skipped | rows.skipped
        parts.append(rows)
        notes += section.notes
    rows = ParsedRows.joined(parts)
    if len({section.in_degrees for section, _ in chosen}) > 1:
        raise _which(sections, "only some of the file's sections are in degrees")
    origin = Origin.of(choices.origin or "")
    if chosen[0][0].in_degrees:
        origin, note = project(rows, origin)
        notes.append(note)
    else:
        notes += ["--origin is not used, as the table is not in degrees."] * bool(origin)
        notes += _zeros(rows, skip=bool(choices.skip_zeros))
        origin = None
    require_rows(rows)
    if "z" in rows.columns:
        notes += _level(rows.columns["z"], label(chosen[0][0].names, chosen[0][1]["z"]))
    return Positions(rows, *chosen[0], list(dict.fromkeys(notes)), origin)


def require_rows(rows: ParsedRows) -> None:
    """Refuse a table of which nothing is left, with the reasons."""
    if not len(rows.lines):
        reasons = ", ".join(f"{reason} ({len(lines)})" for reason, lines in rows.skipped.items())
        raise PrsError(f"no samples: no row is usable: {reasons or 'there are none'}")


def _select(sections: Sequence[Section], choices: Choices) -> list[Section]:
    """Return the section that `--section` or the names point to, or the runs of one text."""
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
            lambda section: names_it(section) or not section.is_named,
        ]
    for test in tests:
        left = list(filter(test, left)) or left
    nameless = max((each.length for each in sections if not each.is_named), default=0)
    if (nameless > max(_MATRIX, sum(each.length for each in left))) if one_text else len(left) > 1:
        raise _which(sections, "the file holds several tables")
    return left


def _meaning(section: Section, roles: dict[str, int]) -> tuple[object, ...]:
    """Return what two sections share if one continues the other. Only the axes change units."""
    return tuple(
        (role, (stem if role in ("x", "y", "z") else words)(section.names[i]))
        for role, i in roles.items()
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


def _level(heights: Floats, name: str) -> list[str]:
    """Refuse heights of which none is finite, or return a note if all are the same."""
    known = heights[np.isfinite(heights)]
    if not len(known):
        raise PrsError(f"no row has a finite {name}; choose another --z, or give --dimensions 2")
    if len(known) > 1 and known.min() == known.max():
        return [
            f"{name} is {known[0]:g} m in every row, so the prisms are thin. If it is a "
            "placeholder, choose another --z, or give --dimensions 2."
        ]
    return []


def _zeros(rows: ParsedRows, *, skip: bool) -> list[str]:
    """Skip the rows at (0, 0), or return a note if they may be a tracker's gaps."""
    x, y = rows.columns["x"], rows.columns["y"]
    zeros = (x == 0) & (y == 0)
    count = int(zeros.sum())
    # One such row is suspect only if many others all lie to one side of it.
    apart = count == 1 and len(x) >= 10 and not all(map(np.any, (x < 0, x > 0, y < 0, y > 0)))
    if skip:
        rows.skip(zeros, "x and y are 0")
    elif apart or 1 < count < len(x):
        return [
            f"{count:,} of {len(x):,} rows are exactly 0, 0, which some trackers write for a "
            "gap. They are kept; --skip-zeros leaves them out."
        ]
    return []
