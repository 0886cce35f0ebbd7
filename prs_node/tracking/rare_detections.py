"""Objects without ids that only a slow sensor sees, beside a quick one.

A track with one position is expected again at the input's usual interval, and ends if that does not
happen, as clutter must. A slow sensor's object ends so too. It differs from clutter in that it
comes back at even intervals, along a line. Clutter can line up three times, so it takes four.
"""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats, Ints, Points, Records
from prs_node.limits import MAX_TRACKS
from prs_node.tracking.nearest import nearest
from prs_node.tracking.units import Units

_MEMORY = 6.0  # Seconds: a little more than the default `forget_after`.
_UNEVEN = 0.25  # The share by which a sensor's intervals may differ.
_TURN = 0.5  # The share by which an object's steps may: a turn of about 30 degrees.
_SWERVE = 0.5  # Metres by which even a standing object may leave its line.

SIGHTING = np.dtype(
    [
        ("position", "c16"),
        ("stamp", "f8"),
        ("step", "c16"),  # From the sighting before it,
        ("elapsed", "f8"),  # and the seconds since that one; 0 if there was none.
        ("regular", "?"),  # Whether both were as those before.
    ]
)


class RareDetections:
    """Remembers the linked tracks that ended with one position."""

    def __init__(self) -> None:
        self._first: Records = np.zeros(MAX_TRACKS, SIGHTING)  # By slot.
        self._ended: Records = np.zeros(0, SIGHTING)

    def remember(self, slots: Ints) -> None:
        """Take the slots of such tracks as they end."""
        self._ended = np.append(self._ended, self._first[slots])[-MAX_TRACKS:]

    def intervals(
        self, slots: Ints, stamp: float, positions: Points, noise: float, units: Units
    ) -> Floats:
        """Take new tracks. Return the seconds between the sightings of each one's object, or 0."""
        ended = self._ended = self._ended[stamp - self._ended["stamp"] <= _MEMORY * units.patience]
        first, found = np.zeros(len(slots), SIGHTING), np.zeros(len(slots))
        first["position"], first["stamp"] = positions, stamp
        if len(ended):
            closest = nearest(positions, ended["position"])[0][:, 0]
            before = ended[closest]
            step, elapsed = positions - before["position"], stamp - before["stamp"]
            even = np.abs(elapsed - before["elapsed"]) < _UNEVEN * before["elapsed"]
            straight = np.abs(
                step - before["step"]
            ) <= _SWERVE * units.gate() + 3 * noise + _TURN * np.abs(step)
            first["step"], first["elapsed"], first["regular"] = step, elapsed, even & straight
            found = np.where(first["regular"] & before["regular"], elapsed, 0.0)
            self._ended = np.delete(ended, closest)
        self._first[slots] = first
        return found
