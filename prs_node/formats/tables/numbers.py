"""Numbers as locales and spreadsheets write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from prs_node.column_names import UNITS

_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (",.", ".,")
}
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ '\u2019\u00a0\u202f]\d{3})+(?:[.,]\d*)?")
_UNIT = re.compile(rf"(?<=\d) ?({'|'.join(UNITS)})$", re.IGNORECASE)
_WIDE = re.compile("[\uff01-\uff5e]")
_BOOKKEEPING = re.compile(
    r"\(([\d.,]+(?:[eE][-+]?\d+)?)\)|([\d.,]+(?:[eE][-+]?\d+)?)-"
)  # Negative.
_PLAIN = re.compile(
    r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII
)


class AmbiguousNumberError(Exception):
    """A cell such as 1,234, whose mark may be a decimal one or may group thousands."""


def to_number(cell: str, decimal: str | None, *, sure: bool = False) -> float | None:
    """Return the cell's value, or None if it is no number.

    `decimal` is the mark that the file seems to use, and `sure` says that the user has named it.
    """
    if decimal != "," and _PLAIN.fullmatch(cell):
        return float(cell)
    text = _bare(cell)
    grouping = "." if decimal == "," else ","
    if _GROUPED[grouping].fullmatch(text):
        plain = text.count(",") + text.count(".") == 1
        if plain and not sure and decimal != ".":
            raise AmbiguousNumberError(cell)
        text = text.replace(grouping, "")
    elif "," in text and "." in text:
        grouping = "." if text.index(".") < text.index(",") else ","
        text = text.replace(grouping, "") if _GROUPED[grouping].fullmatch(text) else ""
    text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def is_number(cell: str) -> bool:
    """Return whether the cell is a number under either decimal mark."""
    return not cell.endswith(",") and to_number(cell, ".", sure=True) is not None


def is_all_numbers(line: str) -> bool:
    """Return whether the line is two or more numbers and nothing else, under any separator."""
    cells = re.split(r"[;\t| ]+|,(?=[-+ ]|\d+\.)", line.strip(" \t,;|"))
    return len(cells) > 1 and all(is_number(cell) for cell in cells if cell)


def unit_in(cell: str) -> str:
    """Return the unit typed after a cell's number, if any. `to_number` ignores it."""
    found = None if cell[-1:].isdigit() else _UNIT.search(cell.strip())
    return UNITS.get(found[1].lower(), "") if found else ""


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the mark of the first cell that can be read in only one way."""
    for cell in cells:
        text = _bare(cell)
        marks = re.findall("[.,]", text)
        if len(set(marks)) == 2 and is_number(text):
            return str(marks[-1])
        if len(marks) == 1 and not _GROUPED[marks[0]].fullmatch(text) and is_number(text):
            return str(marks[0])
    return None


def _bare(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell) if _WIDE.search(cell) else cell
    text = text.strip().lstrip("'").replace("\u2212", "-")
    text = _UNIT.sub("", text) if unit_in(text) else text
    if negative := _BOOKKEEPING.fullmatch(text):
        text = "-" + (negative[1] or negative[2])
    if text.startswith("=") or text.startswith('"'):  # A spreadsheet's ="1.5".
        text = text.strip('="')
    return re.sub(r"[^-+\d.,]", "", text) if _SPACED.fullmatch(text) else text
