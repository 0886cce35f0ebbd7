"""This package's own messages as bytes, which is many times faster than building rclpy objects."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Floats, Ints
from prs_node.formats.messages.wire import Writer
from prs_node.kernels.compiled import compiled
from prs_node.records import SECOND, DecodedSamples, Tick
from prs_node.records.flat import (
    DROPPED,
    GUARANTEE,
    HEAD,
    METHOD,
    PARTS,
    SAMPLES,
    STATUS,
    TOTAL_AREA,
)
from prs_node.records.ticks import SetTable
from prs_node.sets import STATUSES

_MOST = 2**32 - 1
_STALE = STATUSES.index("stale")


def encode_sets(tick: Tick) -> bytes:
    """Return a `ReachableSetArray`."""
    writer = Writer()
    writer.header(tick.time, tick.frame_id)
    writer.pack(4, "I", len(tick.sets))
    front = writer.finish()
    table = SetTable.of(tick.sets)
    body = _encode_sets(
        len(front) - 4,
        np.frombuffer("\0".join([*table.track_ids, ""]).encode(), np.uint8),
        table.notes,
        table.values,
        tick.shard,
        tick.shards,
    )
    return front + body.tobytes()


@compiled
def _encode_sets(
    start: int, names: NDArray[np.uint8], notes: Ints, values: Floats, shard: int, shards: int
) -> NDArray[np.uint8]:
    """Return the message from byte `start` on, counted from where CDR aligns.

    `names` end in zeros, `notes` is (4, sets), and `values` are the flat sets. `at` counts words.
    """
    data = np.zeros(8 * ((start + len(names)) // 8 + 2 * len(values) + 4), np.uint8)
    words, doubles = data.view(np.uint32), data.view(np.float64)
    at, letter, read = start // 4, 0, 0
    for s in range(notes.shape[1]):
        length = 0
        while names[letter + length]:
            data[4 * at + 4 + length] = names[letter + length]
            length += 1
        words[at] = length + 1
        at, letter = at + 2 + length // 4, letter + length + 1
        for row in range(2):
            words[at], words[at + 1] = notes[row, s] // SECOND, notes[row, s] % SECOND
            at += 2
        head, read = read, read + HEAD
        words[at] = int(values[head + PARTS])
        at += 1
        for _ in range(int(values[head + PARTS])):
            count = words[at] = int(values[read])
            write = at // 2 + 1
            for k in range(count):
                doubles[write] = values[read + 2 + 2 * k]
                doubles[write + 1] = values[read + 3 + 2 * k]
                doubles[write + 2] = values[read + 2 + 2 * count + k]
                write += 3
            words[2 * write] = count
            for k in range(count):
                doubles[write + 1] = values[read + 2 + 3 * count + 2 * k]
                doubles[write + 2] = values[read + 3 + 3 * count + 2 * k]
                write += 3
            doubles[write + 1] = values[read + 1]
            at, read = 2 * (write + 2), read + 2 + 5 * count
        for i in range(SAMPLES):
            doubles[at // 2 + i] = values[head + i]
        at += 2 * SAMPLES
        words[at] = int(values[head + SAMPLES])
        data[4 * at + 4] = int(values[head + GUARANTEE])
        data[4 * at + 5] = int(values[head + METHOD])
        data[4 * at + 6] = _STALE if notes[3, s] else int(values[head + STATUS])
        words[at + 2] = int(min(values[head + DROPPED], _MOST))
        doubles[at // 2 + 2], words[at + 6] = values[head + TOTAL_AREA], notes[2, s]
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
