"""Which node serves which track."""

import zlib

from prs_node.settings import NodeSettings


def shard_of(track_id: str, shards: int) -> int:
    """Return the shard that serves a track: the CRC-32 of its id in UTF-8, modulo `shards`."""
    return zlib.crc32(track_id.encode()) % shards


def serves(settings: NodeSettings, track_id: str) -> bool:
    """Return whether a node with these settings serves the track."""
    return settings.shards == 1 or shard_of(track_id, settings.shards) == settings.shard
