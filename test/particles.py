"""Particle filters whose true posterior is known."""

import numpy as np
from scipy.optimize import brentq


def effective_size(weights):
    return weights.sum() ** 2 / (weights**2).sum()


def weighted(size, rng, count=1000):
    """Return particles of a normal prior, weights of this effective size, and posterior draws."""
    points = rng.normal(size=(count, 2))
    # For these two normals, the expected share of effective particles has a closed form.
    sharpness = brentq(lambda k: (1 + 2 * k) / (1 + k) ** 2 - size / count, 1e-9, 1e9)
    logs = -sharpness * (points**2).sum(axis=1) / 2
    return points, np.exp(logs - logs.max()), rng.normal(size=(4000, 2)) / np.sqrt(1 + sharpness)


def survivors(size, rng, count=1000):
    """Likewise, where a few particles weigh the same and the rest nothing."""
    weights = (np.arange(count) < size).astype(float)
    return rng.normal(size=(count, 2)), weights, rng.normal(size=(4000, 2))


def resampled(size, rng, count=1000):
    """Likewise after resampling: copies in place of weights."""
    points, weights, truth = weighted(size, rng, count)
    return rng.choice(points, count, p=weights / weights.sum()), None, truth
