"""Whether the input's ids follow objects, and whether they keep changing."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats, Points
from prs_node.tracking.nearest import nearest
from prs_node.tracking.units import Units

_MEMORY = 20  # Messages.
_LEAST_MESSAGES = 4  # One reshuffle, as when a tracker restarts, proves nothing.
_WRONG, _RIGHT = 0.04, 0.002  # Shares of ids that change their object from message to message.
_NEW_IDS = 20  # The share of new ids that succeed a track is averaged over about so many,
_LEAST_SUCCESSORS = 4  # and is believed once so many have.
_NEARER = 4  # A swapped id lies this many times nearer to another track than to its own.
_LONG, _SPOT_ON = 1.2, 0.25  # After so many seconds, only a hit within so many metres is no chance.


def swapped_ids(
    positions: Points, targets: Points, elapsed: Floats, others: Points, units: Units
) -> int:
    """Return how many positions lie where `others` were expected, not at their own `targets`.

    In a dense crowd a noisy position does so by chance. So would its mirror image in the target,
    and each of those counts double against. The result may be negative.
    """
    near = np.minimum(
        np.abs(positions - targets) / _NEARER,
        np.where(elapsed > _LONG, _SPOT_ON * units.gate(), np.inf),
    )
    distances = nearest(np.append(positions, 2 * targets - positions), others)[1][:, 0]
    real, mirrored = (distances.reshape(2, -1) < near).sum(axis=1).tolist()
    return int(real - 2 * mirrored)


class IdCheck:
    """Counts the ids that repeat within a message, or turn up where another track was expected."""

    def __init__(self) -> None:
        self.distrusted = False
        self._rows = self._wrong = self._messages = 0.0

    def note(self, rows: int, wrong: int) -> None:
        """Take how many of a message's ids could be checked, and how many were wrong."""
        if not rows:
            return
        kept = 1 - 1 / _MEMORY
        self._rows, self._wrong = kept * self._rows + rows, kept * self._wrong + wrong
        self._messages = kept * self._messages + (wrong > 0)
        if self._messages >= _LEAST_MESSAGES and self._wrong > _WRONG * self._rows:
            self.distrusted = True
        elif self._wrong < _RIGHT * self._rows:
            self.distrusted = False


class RenumberingCheck:
    """Whether most new ids turn up just where a track was expected, which then stays away."""

    def __init__(self) -> None:
        self._new = self._successors = 0.0

    @property
    def renumbers(self) -> bool:
        """Whether the tracker keeps giving new ids to the objects that it follows."""
        return self._successors >= max(_LEAST_SUCCESSORS, self._new / 2)

    def note(self, new: int, successors: int, returned: int) -> None:
        """Take a message's new ids, the successors among them, and succeeded ids that are back."""
        kept = (1 - 1 / _NEW_IDS) ** new
        self._new = kept * self._new + new
        self._successors = max(kept * self._successors + successors - 2 * returned, 0.0)
