"""Bytes in, ticks out: what the node and the replay share."""
