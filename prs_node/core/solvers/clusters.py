"""Weighted k-means in the plane, with no randomness."""

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.kernels.compiled import compiled
from prs_node.kernels.selection import select

_ROUNDS = 12


@compiled
def cluster(us: Floats, vs: Floats, weights: Floats, count: int) -> tuple[Ints, float]:
    """Return each sample's cluster, and the share of the weight near a border between clusters.

    `us` runs along the cloud's longest axis. Slices along it start well on a curve, and far-apart
    points on separate modes. Both are tried.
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
    if first_cost <= _lloyd(us, vs, weights, spread, second):
        return first, _weight_at_borders(us, vs, weights, sliced, first) / total
    return second, _weight_at_borders(us, vs, weights, spread, second) / total


@compiled
def _weight_at_borders(
    us: Floats, vs: Floats, weights: Floats, centres: Floats, labels: Ints
) -> float:
    """A sample counts if it is more than 0.4 of the way from its centre to another."""
    weight = 0.0
    for i in range(len(us)):
        u, v, near = centres[labels[i], 0], centres[labels[i], 1], False
        for k in range(len(centres)):
            du, dv = centres[k, 0] - u, centres[k, 1] - v
            near |= (us[i] - u) * du + (vs[i] - v) * dv > 0.4 * (du * du + dv * dv)
        weight += weights[i] * near
    return weight


@compiled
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
