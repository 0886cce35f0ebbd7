"""This package's own messages as bytes, which is many times faster than building rclpy objects."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from prs_node.formats.messages.wire import Writer
from prs_node.records import SECOND, InputBatch, Tick
from prs_node.sets import GUARANTEES, METHODS, STATUSES

_MOST = 2**32 - 1


def encode_sets(tick: Tick) -> bytes:
    """Return a `ReachableSetArray`."""
    writer = Writer()
    pack = writer.pack
    writer.header(tick.time, tick.frame_id)
    pack(4, "I", len(tick.sets))
    for track_id, horizon, stamp, result, joint in tick.sets:
        writer.text(track_id)
        pack(4, "iIiII", *divmod(stamp, SECOND), *divmod(horizon, SECOND), len(result.polygons))
        for polygon in result.polygons:
            count = len(polygon.b)
            planes: list[float] = []
            corners: list[float] = []
            for normal, offset in zip(polygon.A.tolist(), polygon.b.tolist(), strict=True):
                planes += (*normal, offset)
            for vertex in polygon.vertices.tolist():
                corners += (*vertex, 0.0)
            pack(4, "I", count)
            pack(8, f"{3 * count}dI4x{3 * count + 1}d", *planes, count, *corners, polygon.area)
        pack(
            8,
            "5dI3BxI4xd?",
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
    pack(4, "II", tick.shard, tick.shards)
    return writer.finish()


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
