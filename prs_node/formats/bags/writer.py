"""Writes a replay's sets, packed sets and markers to an MCAP bag that holds its own definitions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from prs_node.formats.atomic import staged
from prs_node.formats.bags.definitions import typestore
from prs_node.formats.messages.encode import encode_sets
from prs_node.formats.messages.markers import MarkerEncoder
from prs_node.formats.messages.packed import encode_packed
from prs_node.records import Tick
from prs_node.settings import NodeSettings


@contextmanager
def write_bag(path: Path, settings: NodeSettings) -> Iterator[Callable[[Tick], None]]:
    """Yield a function that writes a tick. A name in `.mcap` gives a bare file, others a folder."""
    bare, encoder, store = path.suffix == ".mcap", MarkerEncoder(), typestore()
    with staged(path) as draft:
        folder = draft.with_name("bag") if bare else draft
        writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        with writer:
            sets = writer.add_connection(
                "/reachable_sets", "prs_node/msg/ReachableSetArray", typestore=store
            )
            packed = writer.add_connection(
                "/reachable_sets/packed", "prs_node/msg/PackedSets", typestore=store
            )
            markers = writer.add_connection(
                "/reachable_sets/markers", "visualization_msgs/msg/MarkerArray", typestore=store
            )

            def write(tick: Tick) -> None:
                writer.write(sets, tick.time, encode_sets(tick))
                writer.write(packed, tick.time, encode_packed(tick))
                writer.write(markers, tick.time, encoder.encode(tick, settings)[0])

            yield write
        if bare:
            next(folder.glob("*.mcap")).rename(draft)
