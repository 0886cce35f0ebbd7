"""Weighted k-means in the plane, with no randomness."""

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.compiled import vectorised
from prs_node.selection import select

_ROUNDS = 12


@vectorised
def cluster(us: Floats, vs: Floats, weights: Floats, count: int) -> Ints:
    """Return each sample's cluster. `us` runs along the cloud's longest axis.

    Slices along that axis start well on a curve, and far-apart points on separate modes. Both are
    tried.
    """
    sliced, spread = np.zeros((count, 2)), np.zeros((count, 2))
    total = weights.sum()
    nearest = np.full(len(us), math.inf)
    for k in range(count):
        sliced[k, 0] = select(us.copy(), weights.copy(), (k + 0.5) / count * total)
        u, v = (spread[k - 1, 0], spread[k - 1, 1]) if k else (0.0, 0.0)
        for i in range(len(us)):
            distance = (us[i] - u) ** 2 + (vs[i] - v) ** 2
            nearest[i] = distance if k <= 1 else min(nearest[i], distance)
        # Not the very farthest point, which is often an outlier.
        far = select(nearest.copy(), weights.copy(), 0.95 * total)
        for i in range(len(us)):
            if nearest[i] == far:
                spread[k, 0], spread[k, 1] = us[i], vs[i]
    first, second = np.zeros(len(us), np.int64), np.zeros(len(us), np.int64)
    first_cost = _lloyd(us, vs, weights, sliced, first)
    return first if first_cost <= _lloyd(us, vs, weights, spread, second) else second


@vectorised
def _lloyd(us: Floats, vs: Floats, weights: Floats, centres: Floats, labels: Ints) -> float:
    """Write the labels, and return the weighted sum of squared distances."""
    nearest = np.empty(len(us))
    last = math.inf
    for _ in range(_ROUNDS):
        nearest.fill(math.inf)
        for k in range(len(centres)):
            u, v = centres[k, 0], centres[k, 1]
            for i in range(len(us)):
                distance = (us[i] - u) ** 2 + (vs[i] - v) ** 2
                labels[i] = k if distance < nearest[i] else labels[i]
                nearest[i] = min(distance, nearest[i])
        sums = np.zeros((len(centres), 3))
        cost = 0.0
        for i in range(len(us)):
            cost += weights[i] * nearest[i]
            sums[labels[i], 0] += weights[i] * us[i]
            sums[labels[i], 1] += weights[i] * vs[i]
            sums[labels[i], 2] += weights[i]
        if cost >= 0.998 * last:
            return cost
        last = cost
        for k in range(len(centres)):
            if sums[k, 2] > 0:
                centres[k, 0], centres[k, 1] = sums[k, 0] / sums[k, 2], sums[k, 1] / sums[k, 2]
    return last
