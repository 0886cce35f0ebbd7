"""The weighted sample of grid points that stands in for the density: the paper's Algorithm 3."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats, Ints


def sample_points(weights: Floats, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Draw `count` indices by weight, without replacement. The weights sum to about 1.

    Returns them with their weights, over which the weight of all other points is spread evenly.
    """
    count = min(count, len(weights))
    with np.errstate(divide="ignore", over="ignore"):
        keys = -np.log(rng.random(len(weights))) / np.maximum(weights, 0)  # Ordered as u^(1/w).
    chosen = np.sort(np.argpartition(keys, count - 1)[:count])
    return chosen, weights[chosen] + (1 - weights[chosen].sum()) / count
