"""What the objects around a track say about where it will go."""

import math

import numpy as np

from prs_node.arrays import Floats, Points
from prs_node.kernels.compiled import compiled

_MOST = 48  # Candidates on each side in the order of x, so that a dense crowd costs linear time.
_FORESIGHT = 3.0  # Seconds within which a meeting matters.


@compiled
def interactions_of(positions: Points, velocities: Points) -> tuple[Points, Points, Floats]:
    """Return each object's pull, its push, and how many strangers are near it.

    The pull is towards the velocity of companions: those that are near, and move alike. The push
    is away from those that it is about to meet. `positions` are sorted by x.
    """
    count = len(positions)
    pulls, pushes = np.zeros(count, np.complex128), np.zeros(count, np.complex128)
    crowding = np.zeros(count)
    for i in range(count):
        speed = abs(velocities[i])
        near, alike, total = (1.0 + 0.7 * speed) ** 2, (0.15 + 0.35 * speed) ** 2, 0.5
        for j in range(max(i - _MOST, 0), min(i + _MOST + 1, count)):
            apart, unlike = positions[j] - positions[i], velocities[j] - velocities[i]
            distance = (apart.real**2 + apart.imag**2) / near
            if j == i or distance > 9:
                continue
            closing = unlike.real**2 + unlike.imag**2
            close = math.exp(-distance / 2)
            weight = close * math.exp(-closing / alike / 2)
            pulls[i] += weight * unlike
            crowding[i], total = crowding[i] + close - weight, total + weight
            when = -(apart * unlike.conjugate()).real / (closing + 0.01)
            if 0 < when < _FORESIGHT:
                miss = apart + when * unlike
                squared = miss.real**2 + miss.imag**2
                pushes[i] -= miss * (math.exp(-squared) / (1 + when) / math.sqrt(squared + 0.05))
        pulls[i] *= 1 / total
    return pulls, pushes, crowding
