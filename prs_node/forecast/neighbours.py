"""What the objects around a track say about where it will go."""

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.forecast.types import Points
from prs_node.kernels.compiled import compiled

_MOST = 48  # Candidates on each side in the order of x, so that a dense crowd costs linear time.


@compiled
def company_of(positions: Points, velocities: Points) -> tuple[Points, Floats]:
    """Return each object's pull towards the velocity of its companions, and how crowded it is.

    Companions are near, and move alike. `positions` are sorted by x.
    """
    count = len(positions)
    pulls, crowding = np.zeros(count, np.complex128), np.zeros(count)
    for i in range(count):
        speed = abs(velocities[i])
        near, alike, total = (1.0 + 0.7 * speed) ** 2, (0.15 + 0.35 * speed) ** 2, 0.5
        for j in range(max(i - _MOST, 0), min(i + _MOST + 1, count)):
            apart, unlike = positions[j] - positions[i], velocities[j] - velocities[i]
            distance = (apart.real**2 + apart.imag**2) / near
            if j != i and distance < 9:
                weight = math.exp(-distance / 2 - (unlike.real**2 + unlike.imag**2) / alike / 2)
                pulls[i] += weight * unlike
                crowding[i] += math.exp(-distance / 2) - weight
                total += weight
        pulls[i] *= 1 / total
    return pulls, crowding
