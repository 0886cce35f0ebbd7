"""The last check, which every result passes. It reads only the result and the samples."""

from __future__ import annotations

import logging
import math

import numpy as np

from prs_node.arrays import Bools, Floats
from prs_node.core.calibration.fallback import write_boxes
from prs_node.core.workspace import BY_WEIGHT, GAUSSIAN, Entries, Workspace
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.kernels.soundness import is_sound
from prs_node.records.set_arrays import Records, SetArrays

_BLOCK = 1024  # Samples that are tested together, within the cache.
_STAND_IN_ERROR = 0.02  # The most by which a Gaussian's stand-in points misjudge a polygon's mass.


def replace_unsound(work: Workspace, sets: SetArrays) -> set[int]:
    """Replace each unsound set with a box, and return their numbers. A path fails as a whole."""
    caught: set[int] = set()
    first = 0
    while first < len(sets):
        first = first_failure(sets.sets, sets.parts, sets.edges, work.rows, work.entries, first)
        if first < len(sets):
            steps = write_boxes(work, first, sets)
            caught.update(steps)
            first = steps.stop
    if caught:
        text = "An unsound polygon was replaced by a calibrated box. Please report its samples."
        logging.getLogger("prs_node").warning(text)
    return caught


@compiled
def first_failure(
    sets: Records, parts: Records, edges: Records, rows: Floats, entries: Entries, start: int
) -> int:
    """Return the first set from `start` on that is unsound or holds too few samples, or S."""
    flags = np.empty((3, _BLOCK), np.bool_)
    for first in range(start, len(entries)):
        entry, last = entries[first], first + entries[first]["steps"]
        if last == first:
            continue
        for s in range(first, last):
            if not is_sound(sets[s], parts[s], edges[s]):
                return first
        count, inside, weight, total = entry["end"] - entry["scored"], 0, 0.0, 0.0
        for offset in range(0, count, _BLOCK):
            held = flags[0, : min(_BLOCK, count - offset)]
            held.fill(True)
            for s in range(first, last):
                at = entries[s]["scored"] + offset
                added = sets[s]["margin"] + sets[s]["widening"]
                xs, ys = rows[0, at:], rows[1, at:]
                _keep_inside(parts[s], edges[s], added, xs, ys, held, flags[1], flags[2])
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
    return len(entries)


@allocation_free
def _keep_inside(
    parts: Records,
    edges: Records,
    added: float,
    xs: Floats,
    ys: Floats,
    held: Bools,
    in_any: Bools,
    in_part: Bools,
) -> None:
    """Clear the flags of the samples outside the set, less `added` metres on every side."""
    count = len(held)
    for i in range(count):
        in_any[i] = False
    for p in range(len(parts)):
        sides = parts[p]["sides"]
        if not sides:
            break
        for i in range(count):
            in_part[i] = True
        for k in range(sides):
            edge = edges[p, k]
            a, b, c = edge["normal"][0], edge["normal"][1], edge["offset"] - added
            for i in range(count):
                in_part[i] &= a * xs[i] + b * ys[i] <= c
        for i in range(count):
            in_any[i] |= in_part[i]
    for i in range(count):
        held[i] &= in_any[i]
