"""This package's own messages as bytes, which is many times faster than building rclpy objects."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from prs_node.formats.messages.wire import Writer
from prs_node.kernels.compiled import compiled
from prs_node.records import SECOND, DecodedSamples, Tick
from prs_node.records.set_arrays import Records

_MOST = 2**32 - 1
_SET_DOUBLES, _PART_DOUBLES, _EDGE_DOUBLES = 14, 4, 6  # Room on the wire, with all padding.


def encode_sets(tick: Tick) -> bytes:
    """Return a `ReachableSetArray`."""
    writer = Writer()
    writer.header(tick.time, tick.frame_id)
    writer.pack(4, "I", len(tick.sets))
    front = writer.finish()
    body = _encode_sets(
        len(front) - 4,
        np.frombuffer("\0".join([*tick.track_ids, ""]).encode(), np.uint8),
        tick.sets.sets,
        tick.sets.parts,
        tick.sets.edges,
        tick.shard,
        tick.shards,
    )
    return front + body.tobytes()


@compiled
def _encode_sets(
    start: int,
    names: NDArray[np.uint8],
    sets: Records,
    parts: Records,
    edges: Records,
    shard: int,
    shards: int,
) -> NDArray[np.uint8]:
    """Return the message from byte `start` on, counted from where CDR aligns.

    `names` are the track ids, each ended by a zero. `at` counts words of 4 bytes.
    """
    room = (start + len(names)) // 8 + 4 + _SET_DOUBLES * len(sets)
    for part in parts.ravel():
        room += (_PART_DOUBLES + _EDGE_DOUBLES * part["sides"]) * (part["sides"] > 0)
    data = np.zeros(8 * room, np.uint8)
    words, doubles = data.view(np.uint32), data.view(np.float64)
    at, letter = start // 4, 0
    for s in range(len(sets)):
        one = sets[s]
        length = 0
        while names[letter + length]:
            data[4 * at + 4 + length] = names[letter + length]
            length += 1
        words[at] = length + 1
        at, letter = at + 2 + length // 4, letter + length + 1
        words[at], words[at + 1] = one["stamp"] // SECOND, one["stamp"] % SECOND
        words[at + 2], words[at + 3] = one["horizon"] // SECOND, one["horizon"] % SECOND
        part_count, at = at + 4, at + 5
        for p in range(parts.shape[1]):
            count = parts[s, p]["sides"]
            if not count:
                break
            words[part_count], words[at] = p + 1, count
            write = at // 2 + 1
            for k in range(count):
                edge = edges[s, p, k]
                doubles[write], doubles[write + 1] = edge["normal"][0], edge["normal"][1]
                doubles[write + 2] = edge["offset"]
                write += 3
            words[2 * write] = count
            for k in range(count):
                edge = edges[s, p, k]
                doubles[write + 1], doubles[write + 2] = edge["vertex"][0], edge["vertex"][1]
                write += 3
            doubles[write + 1] = parts[s, p]["area"]
            at = 2 * (write + 2)
        write = (at + 1) // 2
        doubles[write], doubles[write + 1] = one["coverage"], one["confidence"]
        doubles[write + 2], doubles[write + 3] = one["observed_coverage"], one["margin"]
        doubles[write + 4] = one["widening"]
        at = 2 * (write + 5)
        words[at], words[at + 2] = one["sample_count"], min(one["dropped_count"], _MOST)
        data[4 * at + 4], data[4 * at + 5] = one["guarantee"], one["method"]
        data[4 * at + 6] = one["status"]
        doubles[at // 2 + 2], words[at + 6] = one["area"], one["joint"]
        at += 7
    words[at], words[at + 1] = shard, shards
    return data[start : 4 * (at + 2)]


def encode_samples(stamp: int, frame_id: str, batches: Sequence[DecodedSamples]) -> bytes:
    """Return a `SampleBatchArray`."""
    writer = Writer()
    writer.header(stamp, frame_id)
    writer.pack(4, "I", len(batches))
    for batch in batches:
        writer.text(batch.track_id)
        writer.time(batch.horizon)
        writer.pack(1, "?", batch.replace)
        for values in (*batch.points, () if batch.weights is None else batch.weights):
            writer.array(np.asarray(values, "<f8"))
    return writer.finish()
