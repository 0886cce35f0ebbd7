"""Sets in the flat arrays of a `PackedSets` message, which `Obstacles` works on as they are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Floats, Ints, Records, Singles
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.records.set_arrays import LEVELS, SetArrays

Bytes = NDArray[np.uint8]
Counts = NDArray[np.uint32]


class Packed(NamedTuple):
    """The message's arrays from `set_counts` on, in its order. msg/PackedSets.msg explains them."""

    set_counts: Counts
    footprints: Singles
    stamps: Ints
    horizons: Ints
    coverages: Singles
    guarantees: Bytes
    statuses: Bytes
    joints: Bytes
    margins: Singles
    level_rows: Counts
    part_counts: Bytes
    z_ranges: Floats
    z_centres: Floats
    z_spreads: Singles
    centres: Floats
    weights: Singles
    spreads: Singles
    skews: Singles
    vertex_counts: Bytes
    vertices: Floats
    level_shares: Singles
    levels: Singles


LAYOUT: dict[str, tuple[Any, str, int]] = {
    "set_counts": (np.uint32, "tracks", 0),
    "footprints": (np.float32, "tracks", 4),
    "stamps": (np.int64, "sets", 0),
    "horizons": (np.int64, "sets", 0),
    "coverages": (np.float32, "sets", 0),
    "guarantees": (np.uint8, "sets", 0),
    "statuses": (np.uint8, "sets", 0),
    "joints": (np.uint8, "sets", 0),
    "margins": (np.float32, "sets", 0),
    "level_rows": (np.uint32, "sets", 0),
    "part_counts": (np.uint8, "sets", 0),
    "z_ranges": (np.float64, "prisms", 2),
    "z_centres": (np.float64, "prisms", 0),
    "z_spreads": (np.float32, "prisms", 0),
    "centres": (np.float64, "parts", 2),
    "weights": (np.float32, "parts", 0),
    "spreads": (np.float32, "parts", 3),
    "skews": (np.float32, "parts", 2),
    "vertex_counts": (np.uint8, "parts", 0),
    "vertices": (np.float64, "vertices", 2),
}
"""Each array's type, what it has one row for, and its columns; 0 for a plain vector."""

_SHARES = np.array(LEVELS, np.float32)
_KNOWN_ROWS = 4096  # Rows of levels that are looked up. A forecaster has far fewer groups in use.


def pack(track_ids: Sequence[str], sets: SetArrays) -> tuple[list[str], Packed]:
    """Return the tracks' ids and their arrays. `track_ids` has one for each set, in runs."""
    names, ends, count = [], [0], 1
    while (start := ends[-1]) < len(track_ids):
        name = track_ids[start]
        names.append(name)
        # Most tracks have as many sets as the one before.
        end = start + (count if track_ids[start : start + count].count(name) == count else 1)
        while end < len(track_ids) and track_ids[end] == name:
            end += 1
        ends.append(end)
        count = end - start
    return names, pack_runs(np.diff(ends), sets)


def pack_runs(set_counts: Ints, sets: SetArrays) -> Packed:
    """Return the arrays of tracks that have so many consecutive sets each."""
    sides, are_prisms = sets.parts["sides"], bool(np.isfinite(sets.sets["z_range"][:1]).any())
    rows = {"tracks": len(set_counts), "sets": len(sets), "prisms": len(sets) * are_prisms}
    rows |= {"parts": int(np.count_nonzero(sides)), "vertices": int(sides.sum())}
    arrays = [
        np.empty((rows[of], columns) if columns else rows[of], kind)
        for kind, of, columns in LAYOUT.values()
    ]
    packed = Packed._make([*arrays, _SHARES, np.empty((len(sets), len(LEVELS)), np.float32)])
    packed.set_counts[:] = set_counts
    used = _fill(packed, sets.sets, sets.parts, sets.edges)
    return packed._replace(levels=packed.levels[:used].copy())


def concatenate(pieces: Sequence[Packed]) -> Packed:
    """Return the tracks of all pieces, which have the same `level_shares`."""
    if len(pieces) == 1:
        return pieces[0]
    starts = np.cumsum([0, *(len(piece.levels) for piece in pieces)]).astype(np.uint32)
    moved = [
        p._replace(level_rows=p.level_rows + at) for p, at in zip(pieces, starts, strict=False)
    ]
    whole = Packed._make(np.concatenate(columns) for columns in zip(*moved, strict=True))
    return whole._replace(level_shares=pieces[0].level_shares)


@compiled
def _fill(packed: Packed, sets: Records, parts: Records, edges: Records) -> int:
    """Write all but `set_counts`. Return the rows of levels used: equal ones are written once."""
    known, levels, used, first = np.full(_KNOWN_ROWS, -1), packed.levels, 0, 0
    for track in range(len(packed.set_counts)):
        for k in range(4):
            packed.footprints[track, k] = (
                sets[first]["footprint"][k] if k < 3 else sets[first]["height"]
            )
        first += packed.set_counts[track]
    for s in range(len(sets)):
        own = sets[s]
        past = min(own["horizon"], 0)  # Samples may be of a time before their stamp.
        packed.stamps[s], packed.horizons[s] = own["stamp"] + past, own["horizon"] - past
        packed.coverages[s], packed.margins[s] = own["coverage"], own["margin"] + own["widening"]
        packed.guarantees[s], packed.statuses[s] = own["guarantee"], own["status"]
        if len(packed.z_centres):
            packed.z_ranges[s, 0], packed.z_ranges[s, 1] = own["z_range"][0], own["z_range"][1]
            packed.z_centres[s], packed.z_spreads[s] = own["z_centre"], own["z_spread"]
        packed.joints[s], key, same = own["joint"], 0, True
        for j in range(len(LEVELS)):
            key = (31 * key + int(np.float32(own["levels"][j]).view(np.uint32))) % _KNOWN_ROWS
        for j in range(len(LEVELS)):
            same = same and known[key] >= 0 and levels[known[key], j] == own["levels"][j]
        if not same:
            for j in range(len(LEVELS)):
                levels[used, j] = own["levels"][j]
            known[key], used = used, used + 1
        packed.level_rows[s] = known[key]
    _fill_parts(packed, parts, edges)
    return used


@allocation_free
def _fill_parts(packed: Packed, parts: Records, edges: Records) -> None:
    row = vertex = 0
    for s in range(len(parts)):
        count = 0
        while count < parts.shape[1] and parts[s, count]["sides"]:
            part = parts[s, count]
            x, y = part["centre"][0], part["centre"][1]
            packed.centres[row, 0], packed.centres[row, 1] = x, y
            packed.weights[row], packed.vertex_counts[row] = part["weight"], part["sides"]
            packed.skews[row, 0], packed.skews[row, 1] = part["skew"][0], part["skew"][1]
            for k in range(3):
                packed.spreads[row, k] = part["spread"][k]
            for k in range(part["sides"]):
                packed.vertices[vertex, 0] = edges[s, count, k]["vertex"][0] - x
                packed.vertices[vertex, 1] = edges[s, count, k]["vertex"][1] - y
                vertex += 1
            row, count = row + 1, count + 1
        packed.part_counts[s] = count
