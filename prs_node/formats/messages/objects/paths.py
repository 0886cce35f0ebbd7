"""Paths to the fields of a message, such as `results[0].pose.position`."""

from __future__ import annotations

import re

from prs_node.errors import InputError, printable, quoted
from prs_node.formats.messages.objects.schema import NUMBERS, SEQUENCE, Field, Struct

Path = tuple[str | int, ...]
"""Names of fields. After a list's name, an index or `HIGHEST` takes one member."""

HIGHEST = "[best]"
"""The member with the highest of `SCORES`."""
SCORES = (("probability",), ("score",), ("confidence",), ("hypothesis", "score"))

_PART = re.compile(r"(\w+)(?:\[([0-9]{1,4}|best)\])?", re.ASCII)


def parse_path(text: str) -> Path:
    """Return a path from its text. A lone dot is the object itself."""
    path: list[str | int] = []
    for part in [] if text == "." else text.split("."):
        if not (found := _PART.fullmatch(part)):
            raise bad_fields(f"{quoted(text)} is no path like pose.position or results[0].pose")
        path.append(found[1])
        if found[2]:
            path.append(HIGHEST if found[2] == "best" else int(found[2]))
    return tuple(path)


def shown(path: Path) -> str:
    """Return a path's text."""
    parts = (f"[{each}]" if isinstance(each, int) else f".{each}" for each in path)
    return printable("".join(parts).replace(".[", "[").removeprefix(".") or ".", 120)


def field_at(struct: Struct, path: Path) -> Field:
    """Return what a path leads to, or raise an `InputError` that lists what is there."""
    kind, count = Field(struct)
    for depth, part in enumerate(path):
        where = shown(path[:depth]) if depth else printable(struct.name)
        if isinstance(part, int) or part == HIGHEST:
            if count is None or (isinstance(part, int) and SEQUENCE < count <= part):
                raise bad_fields(f"{where} has no member {shown((part,))}")
            if part == HIGHEST and not (isinstance(kind, Struct) and score_path(kind)):
                raise bad_fields(f"the members of {where} have no score, probability or confidence")
            count = None
        elif count is not None:
            raise bad_fields(f"{where} is a list; take one member, as in {where}[0]")
        elif not isinstance(kind, Struct) or part not in kind.fields:
            has = printable(", ".join(kind.fields), 400) if isinstance(kind, Struct) else "none"
            raise bad_fields(f"{where} has no field {quoted(part)}; it has {has}")
        else:
            kind, count = kind.fields[part]
    return Field(kind, count)


def find(struct: Struct, path: Path) -> Field | None:
    """Return what a path leads to, if anything."""
    try:
        return field_at(struct, path)
    except InputError:
        return None


def is_number(member: Field | None, codes: str = "fiu") -> bool:
    """Return whether a field is one number, of a kind that numpy names by one of `codes`."""
    if member is None or member.count is not None or isinstance(member.kind, Struct):
        return False
    return NUMBERS.get(member.kind, "s")[0] in codes


def score_path(struct: Struct) -> Path:
    """Return where a list's member keeps its score, or the empty path."""
    return next((path for path in SCORES if is_number(find(struct, path))), ())


def bad_fields(detail: str) -> InputError:
    """Return the refusal of a `fields` setting."""
    return InputError("bad fields", detail)
