"""Keeps the parts of a union, and the half-planes of each, in their order from tick to tick."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.kernels.compiled import compiled, lean
from prs_node.records.flat import HEAD, PARTS, FlatSet


def in_order_of(previous: FlatSet | None, flat: FlatSet) -> FlatSet:
    """Return `flat` with each part, and each half-plane, in the place of its like in `previous`."""
    if previous is None:
        return flat
    values = bytearray(flat)
    _reorder(np.frombuffer(previous), np.frombuffer(flat), np.frombuffer(values))
    return FlatSet(bytes(values))


def load_kernels(flat: FlatSet) -> None:
    """Compile the kernels, or load them from the cache."""
    in_order_of(flat, flat)


@compiled
def _reorder(previous: Floats, values: Floats, ordered: Floats) -> None:
    (old, old_bounds), (new, bounds) = _parts(previous), _parts(values)
    shift_x = shift_y = 0.0
    for p in range(len(new) * (len(old) == len(new))):  # The whole set may have moved.
        shift_x += (new[p, 0] - old[p, 0]) / len(new)
        shift_y += (new[p, 1] - old[p, 1]) / len(new)
    places, taken = np.full(len(new), len(old)), np.zeros(len(old), np.bool_)
    for _ in range(min(len(old), len(new))):
        nearest, place, least = 0, 0, math.inf
        for p in range(len(new)):
            for q in range(len(old)):
                gap = math.hypot(new[p, 0] - shift_x - old[q, 0], new[p, 1] - shift_y - old[q, 1])
                if places[p] == len(old) and not taken[q] and gap < least:
                    nearest, place, least = p, q, gap
        places[nearest], taken[place] = place, True
    at = HEAD
    for place in range(len(old) + 1):
        for p in range(len(new)):
            if places[p] == place:
                part = values[bounds[p] : bounds[p + 1]]
                first = _first_row(previous[old_bounds[place] :], part) if place < len(old) else 0
                _copy_part(part, first, ordered[at:])
                at += len(part)


@lean
def _first_row(old: Floats, new: Floats) -> int:
    """Return the row of the part `new` to start with, so that most normals stay as they were."""
    sides, first, most = int(new[0]), 0, -math.inf
    for start in range(sides):
        likeness = 0.0
        for k in range(min(sides, int(old[0]))):
            row = (start + k) % sides
            likeness += old[2 + 2 * k] * new[2 + 2 * row] + old[3 + 2 * k] * new[3 + 2 * row]
        if likeness > most:
            first, most = start, likeness
    return first


@lean
def _copy_part(part: Floats, first: int, copy: Floats) -> None:
    sides = int(part[0])
    offsets, corners = 2 + 2 * sides, 2 + 3 * sides
    copy[0], copy[1] = part[0], part[1]
    for k in range(sides):
        row = (first + k) % sides
        copy[offsets + k] = part[offsets + row]
        for axis in range(2):
            copy[2 + 2 * k + axis] = part[2 + 2 * row + axis]
            copy[corners + 2 * k + axis] = part[corners + 2 * row + axis]


@compiled
def _parts(values: Floats) -> tuple[Floats, Ints]:
    """Return the mean of each part's vertices, and the bounds of its numbers."""
    centres, bounds = np.zeros((int(values[PARTS]), 2)), np.full(int(values[PARTS]) + 1, HEAD)
    for p in range(len(centres)):
        sides = int(values[bounds[p]])
        bounds[p + 1] = bounds[p] + 2 + 5 * sides
        for i in range(2 * sides):
            centres[p, i % 2] += values[bounds[p + 1] - 2 * sides + i] / sides
    return centres, bounds
