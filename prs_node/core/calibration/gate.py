"""The last check, which every result passes. It reads only the result and the samples."""

from __future__ import annotations

import logging
import math

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.core.calibration.fallback import calibrated_boxes
from prs_node.core.workspace import BY_WEIGHT, GAUSSIAN, Entries, Workspace
from prs_node.kernels.compiled import compiled, lean
from prs_node.kernels.soundness import is_sound
from prs_node.records.flat import HEAD, MARGIN, PARTS, WIDENING, FlatSet

_BLOCK = 1024  # Samples that are tested together, within the cache.
_STAND_IN_ERROR = 0.02  # The most by which a Gaussian's stand-in points misjudge a polygon's mass.


def pass_gate(work: Workspace, values: Floats, bounds: Ints) -> dict[int, FlatSet]:
    """Return a box for each set that is unsound, by its number. A path fails as a whole."""
    caught: dict[int, FlatSet] = {}
    first = first_failure(values, bounds, work.rows, work.entries, 0)
    while first >= 0:
        boxes = calibrated_boxes(work, first)
        caught.update(enumerate(boxes, first))
        first = first_failure(values, bounds, work.rows, work.entries, first + len(boxes))
    if caught:
        text = "An unsound polygon was replaced by a calibrated box. Please report its samples."
        logging.getLogger("prs_node").warning(text)
    return caught


@compiled
def first_failure(values: Floats, bounds: Ints, rows: Floats, entries: Entries, start: int) -> int:
    """Return the first set from `start` on that is unsound or holds too few samples, or -1."""
    flags = np.empty((3, _BLOCK), np.bool_)
    for first in range(start, len(entries)):
        entry, last = entries[first], first + entries[first]["steps"]
        if last == first:
            continue
        for s in range(first, last):
            if not is_sound(values[bounds[s] : bounds[s + 1]]):
                return first
        count, inside, weight, total = entry["end"] - entry["scored"], 0, 0.0, 0.0
        for offset in range(0, count, _BLOCK):
            held = flags[0, : min(_BLOCK, count - offset)]
            held.fill(True)
            for s in range(first, last):
                at = entries[s]["scored"] + offset
                _keep_inside(
                    values[bounds[s] :], rows[0, at:], rows[1, at:], held, flags[1], flags[2]
                )
            for i in range(len(held)):
                inside += held[i]
            for i in range(len(held) if entry["rank"] == BY_WEIGHT else 0):
                weight += rows[2, entry["scored"] + offset + i] * held[i]
                total += rows[2, entry["scored"] + offset + i]
        needed = entry["rank"]
        if needed == GAUSSIAN:
            needed = math.floor((entry["share"] - _STAND_IN_ERROR) * count)
        if inside < needed or weight < entry["share"] * total * (1 - 1e-9):
            return first
    return -1


@lean
def _keep_inside(
    flat: Floats, xs: Floats, ys: Floats, held: Bools, in_any: Bools, in_part: Bools
) -> None:
    """Clear the flags of the samples outside the set, less its margin and widening."""
    at, count = HEAD, len(held)
    for i in range(count):
        in_any[i] = False
    for _ in range(int(flat[PARTS])):
        sides = int(flat[at])
        for i in range(count):
            in_part[i] = True
        for k in range(sides):
            a, b = flat[at + 2 + 2 * k], flat[at + 3 + 2 * k]
            c = flat[at + 2 + 2 * sides + k] - (flat[MARGIN] + flat[WIDENING])
            for i in range(count):
                in_part[i] &= a * xs[i] + b * ys[i] <= c
        for i in range(count):
            in_any[i] |= in_part[i]
        at += 2 + 5 * sides
    for i in range(count):
        held[i] &= in_any[i]
