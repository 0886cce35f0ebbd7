"""Which of the messages that wait for an overloaded node may be skipped."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from prs_node.errors import InputError
from prs_node.records import DecodedMessage

_PLACE = 2.0  # Metres. An object without an id is known by the square of this side that it is in.


class Queued(NamedTuple):
    """A message that waits."""

    data: bytes
    arrival: int
    """Nanoseconds, on the node's clock."""
    newest: bool
    """It may be the last that its publisher has sent."""
    expired: bool
    """It has waited so long that its sets would be stale."""


def replaces(message: DecodedMessage | InputError, update: str) -> bool:
    """Return whether a later message can make this one needless. `update` is that setting."""
    if isinstance(message, InputError):
        return False
    if message.objects is not None or update == "replace":
        return True
    return update == "auto" and all(batch.replace for batch in message.batches)


def skippable(
    queue: Sequence[Queued], messages: Sequence[DecodedMessage | InputError], update: str
) -> list[bool]:
    """Mark what later messages make needless. `messages` is the queue decoded, oldest first.

    Each publisher's newest message stays, and so do samples that accumulate. Any other goes if it
    has expired, or if at least half of its tracks are in later messages that stay. So a publisher
    that sends each track in a message of its own loses none of them.
    """
    skipped: list[bool] = []
    later: set[Hashable] = set()
    for queued, message in zip(reversed(queue), reversed(messages), strict=True):
        if isinstance(message, InputError) or not replaces(message, update):
            skipped.append(False)
        elif queued.expired and not queued.newest:
            skipped.append(True)
        else:
            tracks = _tracks_of(message)
            skipped.append(not queued.newest and 2 * len(tracks & later) >= len(tracks))
            if not skipped[-1]:
                later |= tracks
    return skipped[::-1]


def _tracks_of(message: DecodedMessage) -> set[Hashable]:
    objects = message.objects
    if objects is None:
        return {(batch.track_id, batch.horizon) for batch in message.batches}
    if all(objects.ids):
        return set(objects.ids)
    return set(map(tuple, np.floor(objects.positions[:, :2] / _PLACE).tolist()))
