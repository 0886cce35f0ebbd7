"""This package's own messages as bytes, which is many times faster than building rclpy objects."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from prs_node.formats.messages.wire import Writer
from prs_node.records import SECOND, InputBatch, Tick
from prs_node.sets import GUARANTEES, METHODS, STATUSES

_MOST = 2**32 - 1


def encode_sets(tick: Tick) -> bytes:
    """Return a `ReachableSetArray`."""
    writer = Writer()
    writer.header(tick.time, tick.frame_id)
    writer.pack(4, "I", len(tick.sets))
    data = bytearray(writer.finish())
    for track_id, horizon, stamp, result, joint in tick.sets:
        name = track_id.encode()
        values: list[object] = [len(name) + 1, name, *divmod(stamp, SECOND)]
        values += *divmod(horizon, SECOND), len(result.polygons)
        counts = []
        for polygon in result.polygons:
            offsets = polygon.b.tolist()
            counts.append(len(offsets))
            values.append(len(offsets))
            for (a, b), c in zip(polygon.A.tolist(), offsets, strict=True):
                values += a, b, c
            values += len(offsets), *polygon.vertices.ravel().tolist(), polygon.area
        data += _set_layout(len(data) % 8, len(name), *counts).pack(
            *values,
            result.coverage,
            result.confidence,
            result.observed_coverage,
            result.margin,
            result.widening,
            result.sample_count,
            GUARANTEES.index(result.guarantee),
            METHODS.index(result.method),
            STATUSES.index(result.status),
            min(result.dropped_count, _MOST),
            result.area,
            joint,
        )
    return bytes(data + struct.pack("<II", tick.shard, tick.shards))


@lru_cache(maxsize=1024)
def _set_layout(start: int, name_length: int, *counts: int) -> struct.Struct:
    """Return the layout of a `ReachableSet` with polygons of `counts` sides, padding included.

    `start` is its place in the message, modulo 8. CDR aligns from the fourth byte on.
    """
    layout = f"<I{name_length // 4 * 4 + 4}s iI iI I"
    for count in counts:
        layout += "I"
        layout += "4x" * ((start + struct.calcsize(layout)) % 8 == 0)
        layout += f"{3 * count}d I4x" + "2d8x" * count + "d"
    return struct.Struct(layout + "5d I 3Bx I4x d ?3x")


def encode_samples(stamp: int, frame_id: str, batches: Sequence[InputBatch]) -> bytes:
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
