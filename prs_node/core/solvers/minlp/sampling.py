"""The weighted sample of grid points that stands in for the density in the real-time MINLP."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints, Singles


def spread_points(mass: Singles, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Draw `count` cells by their mass, one from each of as many patches of equal mass.

    Returns the distinct cells' flat indices, and their shares of the draws. Independent draws
    would often leave a whole tail without a point.
    """
    weights, strips = np.maximum(mass, 0, dtype=np.float64), math.isqrt(count)
    weights /= weights.sum()
    u, v = np.indices(mass.shape).reshape(2, -1)
    strip = np.minimum(strips * weights.sum(axis=1).cumsum(), strips - 1).astype(np.int64)[u]
    path = np.lexsort((u, np.where(strip % 2, -v, v), strip))  # Up one strip, down the next.
    passed = weights.ravel()[path].cumsum()
    marks = passed[-1] * (np.arange(count) + 1 - rng.random()) / count
    cells, draws = np.unique(path[np.searchsorted(passed[:-1], marks)], return_counts=True)
    return cells, draws / count
