"""Keeps the parts of a union, and the half-planes of each, in their order from tick to tick."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.records.set_arrays import Records, SetArrays


def in_order_of(previous: SetArrays | None, sets: SetArrays, s: int) -> SetArrays:
    """Return a copy of set s, with each part and half-plane where its like is in `previous`."""
    ordered = sets.copy_of(s)
    if previous is not None:
        _reorder(
            previous.parts, previous.edges, sets.parts, sets.edges, s, ordered.parts, ordered.edges
        )
    return ordered


@compiled
def _reorder(
    old_parts: Records,
    old_edges: Records,
    parts: Records,
    edges: Records,
    s: int,
    ordered_parts: Records,
    ordered_edges: Records,
) -> None:
    """Match parts greedily by their middles. The old and the ordered arrays hold one set each."""
    old, new = _middles(old_parts[0], old_edges[0]), _middles(parts[s], edges[s])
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
    at = 0
    for place in range(len(old) + 1):
        for p in range(len(new)):
            if places[p] == place:
                own, first = edges[s, p, : parts[s, p]["sides"]], 0
                if place < len(old):
                    first = _first_edge(old_edges[0, place, : old_parts[0, place]["sides"]], own)
                ordered_parts[0, at] = parts[s, p]
                for k in range(edges.shape[2]):
                    turned = (first + k) % len(own) if k < len(own) else k
                    ordered_edges[0, at, k] = edges[s, p, turned]
                at += 1


@allocation_free
def _first_edge(old: Records, new: Records) -> int:
    """Return the edge of `new` to start with, so that most normals stay as they were."""
    first, most = 0, -math.inf
    for start in range(len(new)):
        likeness = 0.0
        for k in range(min(len(new), len(old))):
            before, after = old[k]["normal"], new[(start + k) % len(new)]["normal"]
            likeness += before[0] * after[0] + before[1] * after[1]
        if likeness > most:
            first, most = start, likeness
    return first


@compiled
def _middles(parts: Records, edges: Records) -> Floats:
    """Return the mean of each used part's vertices, as (parts, 2)."""
    middles, used = np.zeros((len(parts), 2)), 0
    for p in range(len(parts)):
        sides = parts[p]["sides"]
        used += sides > 0
        for k in range(sides):
            middles[p, 0] += edges[p, k]["vertex"][0] / sides
            middles[p, 1] += edges[p, k]["vertex"][1] / sides
    return middles[:used]
