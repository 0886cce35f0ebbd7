"""A tick as a `PackedSets` message."""

from __future__ import annotations

import numpy as np

from prs_node.formats.messages.wire import Writer
from prs_node.planning.packed import pack
from prs_node.records import Tick


def encode_packed(tick: Tick) -> bytes:
    """Return the serialised message."""
    names, packed = pack(tick.track_ids, tick.sets)
    writer = Writer()
    writer.header(tick.time, tick.frame_id)
    writer.pack(4, "IIB", tick.shard, tick.shards, tick.dimensions)
    writer.array(np.array(tick.origin or (), "<f8"))
    writer.pack(4, "I", len(names))
    for name in names:
        writer.text(name)
    for array in packed:
        writer.array(array.ravel())
    return writer.finish()
