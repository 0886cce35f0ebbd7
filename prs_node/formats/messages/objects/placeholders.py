"""Positions that a publisher never filled in. Sets around them would hold, and protect nobody."""

from __future__ import annotations

import numpy as np

from prs_node.errors import InputError, quoted
from prs_node.records import DecodedMessage
from prs_node.records.frames import is_fixed

PLACEHOLDER = "placeholder position"


class PlaceholderCheck:
    """Follows one topic's lists. `source` names the field that their positions come from.

    A position is a placeholder if several objects have it, and the topic has shown no other.
    With `origin_is_unset`, so is exactly (0, 0, 0) for one object: until the topic shows another
    position, and always in a frame that moves, where it is the sensor's own place.
    """

    def __init__(self, source: str, *, origin_is_unset: bool) -> None:
        self._source, self._origin_is_unset = source, origin_is_unset
        self._first: list[float] | None = None
        self._varies = self._shared = False

    def checked(self, message: DecodedMessage) -> DecodedMessage:
        """Return the message without its placeholders. Raise an `InputError` if all are."""
        objects = message.objects
        if objects is None or not len(objects.ids):
            return message
        if not self._varies:
            self._compare(np.nan_to_num(objects.positions).tolist())
        if not self._origin_is_unset or (self._varies and is_fixed(message.frame_id)):
            return message
        placed = np.asarray(objects.positions.any(axis=1))
        if placed.all():
            return message
        unset = InputError(
            PLACEHOLDER,
            f"an object is at exactly (0, 0, 0) in {quoted(message.frame_id)}, so {self._source} "
            "seems to be unset. Set `fields` to the position's path, or to this one if it is meant",
        )
        if not placed.any():
            raise unset
        refused = [*message.refused, *[unset] * int((~placed).sum())]
        return message._replace(objects=objects.only(placed), refused=refused)

    def _compare(self, positions: list[list[float]]) -> None:
        first = self._first = self._first or positions[0]
        self._varies = any(each != first for each in positions)
        self._shared |= len(positions) > 1
        if self._shared and not self._varies:
            raise InputError(
                PLACEHOLDER,
                f"every object so far is at ({first[0]:g}, {first[1]:g}), so {self._source} "
                "seems to be unset. Set `fields` to the position's path",
            )
