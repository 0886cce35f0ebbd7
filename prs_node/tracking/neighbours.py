"""What the objects around a track say about where it will go. The constants are a walker's."""

import math

import numpy as np

from prs_node.arrays import Floats, Points
from prs_node.kernels.compiled import compiled

_CANDIDATES = 48  # On each side in the order of x, so that a dense crowd costs linear time.
_NEAR, _NEAR_SECONDS = 1.0, 0.7  # Objects are near within these metres plus so many seconds' walk.
_FARTHEST = 3  # Times that distance, a neighbour's Gaussian weight is negligible.
_ALIKE, _ALIKE_SHARE = 0.15, 0.35  # Velocities are alike within these m/s plus this share.
_OWN_WEIGHT = 0.5  # Of a track's own velocity, among its companions'.
_LOOKAHEAD = 3.0  # Seconds within which a meeting matters.
_LEAST_CLOSING, _LEAST_MISS = 0.01, 0.05  # (m/s)² and m². They keep two quotients finite.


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
        speed, total = abs(velocities[i]), _OWN_WEIGHT
        near, alike = (_NEAR + _NEAR_SECONDS * speed) ** 2, (_ALIKE + _ALIKE_SHARE * speed) ** 2
        for j in range(max(i - _CANDIDATES, 0), min(i + _CANDIDATES + 1, count)):
            apart, unlike = positions[j] - positions[i], velocities[j] - velocities[i]
            distance = (apart.real**2 + apart.imag**2) / near
            if j == i or distance > _FARTHEST**2:
                continue
            closing = unlike.real**2 + unlike.imag**2
            close = math.exp(-distance / 2)
            weight = close * math.exp(-closing / alike / 2)
            pulls[i] += weight * unlike
            crowding[i], total = crowding[i] + close - weight, total + weight
            when = -(apart * unlike.conjugate()).real / (closing + _LEAST_CLOSING)
            if 0 < when < _LOOKAHEAD:
                miss = apart + when * unlike
                squared = miss.real**2 + miss.imag**2
                strength = math.exp(-squared) / (1 + when) / math.sqrt(squared + _LEAST_MISS)
                pushes[i] -= miss * strength
        pulls[i] *= 1 / total
    return pulls, pushes, crowding
