"""Sorts a block of lines at numpy's speed: plain ones, those that lack a value, and odd ones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Bools, Ints

MISSING = {"na", "n/a", "#n/a", "null", "none", "nil", "missing", "-", "--", "---", "?", "."}
"""What programs write for no value, in lower case."""

_EMPTY = ("", " ", "  ", '""')
_WORDS = [spelled for word in MISSING for spelled in (word, word.upper(), word.title())]
_PACKED = {
    fault: np.array(sorted(int.from_bytes(cell.encode(), "little") for cell in cells), np.uint64)
    for fault, cells in (
        ("empty", _EMPTY),
        ("not a number", [pad + word for word in _WORDS for pad in ("", " ")]),
    )
}
_MASKS = np.array([256**length - 1 for length in range(9)], np.uint64)


def _among(letters: bytes) -> Bools:
    return np.isin(np.arange(256), list(letters))


_DIGIT, _COMMENT = _among(b"0123456789"), _among(b"#%/`~")
_MAY_START_NUMBER = _among(b'0123456789+-. "nNiI')


class Sorted(NamedTuple):
    """Blank lines are in none of these."""

    plain: Bools
    """The lines whose cells are all there, and may well be numbers."""
    missing: dict[tuple[int, str], Ints]
    """By column and fault, the indices of the lines that lack a value."""
    odd: Ints


def sort_lines(
    lines: list[str], separator: str | None, width: int, numbers: list[int], texts: Sequence[int]
) -> Sorted | None:
    """Sort the lines by their cells in the columns of `numbers`. None if a quote stays open."""
    data = "\n".join([*lines, "\0" * 8]).encode(errors="replace")
    letters = np.frombuffer(data, np.uint8)[:-8]
    cells = _cells(letters, separator, quoted=b'"' in data)
    if cells is None:
        return None
    starts, stops, first, count = cells
    last = first + np.maximum(count, 1) - 1
    begin, end = starts[first], stops[last]
    blank = (count == 0) if separator is None else (end - begin == count - 1)
    fits = count == width
    if separator is not None and not fits.all():  # Empty cells may follow, or be left out.
        fits = end - stops[np.minimum(first + width - 1, last)] == np.maximum(count - width, 0)
    lead = letters[np.minimum(begin, len(letters) - 1)]
    left = fits & ~blank & ~_COMMENT[lead]
    if (lead == ord(" ")).any() and any(mark in data for mark in (b" #", b" %", b" //")):
        left &= lead != ord(" ")
    odd, missing = ~left & ~blank, {}
    eights = np.ndarray(len(letters) + 1, "<u8", data, strides=(1,))
    for column in numbers:
        at = np.minimum(first + column, last)
        start = starts[at]
        length = np.where(count > column, stops[at] - start, 0)
        short = np.flatnonzero(
            left & (length <= 8) & ~(_DIGIT[letters[stops[at] - 1]] & (length > 0))
        )
        packed = eights[start[short]] & _MASKS[length[short]]
        for fault, known in _PACKED.items() if len(short) else ():
            if len(found := short[known[np.searchsorted(known[:-1], packed)] == packed]):
                left[found] = False
                padded = found[~_DIGIT[lead[found]]].tolist()
                spaces = [i for i in padded if not lines[i].strip(f' \t"{separator or ""}')]
                if len(found := np.setdiff1d(found, spaces) if spaces else found):
                    missing[column, fault] = found
        wrong = left & ~_MAY_START_NUMBER[letters[np.minimum(start, len(letters) - 1)]]
        odd |= wrong
        left &= ~wrong
    cut = left & (count <= max(texts, default=0))
    return Sorted(left & ~cut, missing, np.flatnonzero(odd | cut))


def _cells(
    letters: NDArray[Any], separator: str | None, *, quoted: bool
) -> tuple[Ints, Ints, Ints, Ints] | None:
    """Return where each cell starts and stops, and each line's first cell and count of cells."""
    breaks = letters == ord("\n")
    parts = letters <= ord(" ") if separator is None else breaks | (letters == ord(separator))
    if quoted:
        inside = np.logical_xor.accumulate(letters == ord('"'))
        if inside[breaks].any():
            return None
        parts &= ~inside
    if separator is None:
        edges = np.flatnonzero(np.diff(parts, prepend=True))
        after = np.searchsorted(edges[::2], np.flatnonzero(breaks))
        # One more cell, an empty one, is there for the blank lines at the end to point at.
        starts, stops = (np.append(edges[side::2], len(letters)) for side in (0, 1))
    else:
        stops = np.flatnonzero(parts)
        after = np.flatnonzero(breaks[stops]) + 1
        starts = np.concatenate([[0], stops[:-1] + 1])
    count = np.diff(after, prepend=0)
    return starts, stops, after - count, count
