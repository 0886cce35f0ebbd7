"""Keeps the parts of a union in their order from tick to tick."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.kernels.compiled import compiled
from prs_node.records.flat import HEAD, PARTS, FlatSet, head_of


def in_order_of(previous: FlatSet | None, flat: FlatSet) -> FlatSet:
    """Return `flat` with each part in the place of the nearest part of `previous`."""
    if previous is None or head_of(flat)[PARTS] == 1:
        return flat
    return FlatSet(_reordered(np.frombuffer(previous), np.frombuffer(flat)).tobytes())


def load_kernels(flat: FlatSet) -> None:
    """Compile the kernels, or load them from the cache."""
    _reordered(np.frombuffer(flat), np.frombuffer(flat))


@compiled
def _reordered(previous: Floats, values: Floats) -> Floats:
    (old, _), (new, bounds) = _parts(previous), _parts(values)
    shift_x = shift_y = 0.0
    for p in range(len(new) * (len(old) == len(new))):  # The whole set may have moved.
        shift_x += (new[p, 0] - old[p, 0]) / len(new)
        shift_y += (new[p, 1] - old[p, 1]) / len(new)
    places, taken = np.full(len(new), len(old)), np.zeros(len(old), np.bool_)
    for _ in range(min(len(old), len(new))):
        part, place, least = 0, 0, math.inf
        for p in range(len(new)):
            for q in range(len(old)):
                gap = math.hypot(new[p, 0] - shift_x - old[q, 0], new[p, 1] - shift_y - old[q, 1])
                if places[p] == len(old) and not taken[q] and gap < least:
                    part, place, least = p, q, gap
        places[part], taken[place] = place, True
    ordered, at = values.copy(), HEAD
    for place in range(len(old) + 1):
        for p in range(len(new)):
            if places[p] == place:
                for i in range(bounds[p], bounds[p + 1]):
                    ordered[at] = values[i]
                    at += 1
    return ordered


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
