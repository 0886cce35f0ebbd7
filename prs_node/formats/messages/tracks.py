"""Writes lists of tracks from arrays: `prs_node/TrackArray`, and its like with a z."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from prs_node.arrays import Floats
from prs_node.formats.messages.wire import Writer

TRACK_ARRAY = "prs_node/msg/TrackArray"

SPATIAL_ROWS = "prs_node/msg/SpatialRows"
"""The layout in which a table's rows with a z enter the engine. It is never published."""
SPATIAL_ROWS_DEFINITION = """Header header
SpatialRow[] rows
MSG: prs_node/SpatialRow
string track_id
string label
float64[3] position
"""
SPATIAL_ROWS_FIELDS = "objects=rows, position=position"


def encode_spatial_rows(
    stamp: int,
    frame_id: str,
    ids: Sequence[str],
    positions: Floats,
    *,
    labels: Sequence[str] | None = None,
) -> bytes:
    """Return N rows with (N, 3) positions as `SPATIAL_ROWS`. `stamp` is in nanoseconds."""
    writer = Writer()
    writer.header(stamp, frame_id)
    writer.pack(4, "I", len(ids))
    names = labels or [""] * len(ids)
    for track_id, label, position in zip(ids, names, positions.tolist(), strict=True):
        writer.text(track_id)
        writer.text(label)
        writer.pack(8, "3d", *position)
    return writer.finish()


def encode_tracks(
    stamp: int,
    frame_id: str,
    ids: Sequence[str],
    positions: Floats,
    *,
    labels: Sequence[str] | None = None,
    footprints: Floats | None = None,
    velocities: Floats | None = None,
    covariances: Floats | None = None,
) -> bytes:
    """Return the CDR of N tracks. `stamp` is in nanoseconds.

    `positions` and `velocities` are (N, 2), `footprints` is (N, 3) yaw, length and width, and
    `covariances` is (N, 2, 2). A velocity or a covariance with NaN is sent as unknown.
    """
    count = len(ids)
    shapes = np.zeros((count, 3)) if footprints is None else footprints
    fixed = np.column_stack([np.reshape(positions, (count, 2)), shapes]).tolist()
    optional: list[list[list[float]]] = [
        [[]] * count if values is None else np.reshape(values, (count, width)).tolist()
        for values, width in ((velocities, 2), (covariances, 4))
    ]
    writer = Writer()
    writer.header(stamp, frame_id)
    writer.pack(4, "I", count)
    names = [""] * count if labels is None else labels
    for track_id, label, numbers, *lists in zip(ids, names, fixed, *optional, strict=True):
        writer.text(track_id)
        writer.text(label)
        writer.pack(8, "5d", *numbers)
        for values in lists:
            known = 0 if any(map(math.isnan, values)) else len(values)
            writer.pack(4, "I", known)
            if known:
                writer.pack(8, f"{known}d", *values)
    return writer.finish()
