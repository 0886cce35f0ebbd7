"""Gaussian inputs. Their shape is fitted to stand-in points, and their mass is integrated."""

import math

import numpy as np
from scipy.special import ndtri

from prs_node.arrays import Floats
from prs_node.core.samples import Cloud
from prs_node.kernels.compiled import compiled

_POINTS = 1000
_DRAWS = 50
_RAYS = 360
_SINGULAR = 1e-7  # Of the larger deviation in the plane. A smaller one is round-off.
_SAFETY = 0.998  # Covers the error of the sum over rays.

_ANGLES = np.arange(_POINTS) * math.pi * (3 - math.sqrt(5))
_RADII = np.sqrt(-2 * np.log1p(-(np.arange(_POINTS) + 0.5) / _POINTS))
_SPIRAL = np.array([_RADII * np.cos(_ANGLES), _RADII * np.sin(_ANGLES)])
# A third coordinate, whose irrational step is unrelated to the spiral's.
_HELIX = np.vstack([_SPIRAL, ndtri((np.arange(_POINTS) * math.sqrt(2) + 0.5) % 1)])
_TURN = (np.arange(_RAYS) + 0.5) * 2 * math.pi / _RAYS
_U, _V = np.cos(_TURN), np.sin(_TURN)


def _square_root(covariance: Floats) -> Floats:
    """Return L with L Lᵀ = covariance, which may be singular. Only z uses a third column."""
    if len(covariance) == 3:
        root = np.zeros((3, 3))
        root[:2, :2] = _square_root(covariance[:2, :2])
        shared = np.linalg.pinv(root[:2, :2], _SINGULAR) @ covariance[:2, 2]
        root[2] = *shared, math.sqrt(max(covariance[2, 2] - shared @ shared, 0.0))
        return root
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)))


def gaussian_cloud(mean: Floats, covariance: Floats) -> Cloud:
    """Return evenly spread points that stand for the Gaussian. `mean` is (2, 1) or (3, 1)."""
    root = _square_root(covariance)
    return Cloud(root @ _HELIX[: len(root)] + mean, factor=np.hstack([root, mean]))


def gaussian_draws(mean: Floats, covariance: Floats, rng: np.random.Generator) -> Floats:
    """Return a few independent (D, M) samples of the Gaussian, for a window."""
    return np.asarray(_square_root(covariance) @ rng.normal(size=(len(mean), _DRAWS)) + mean)


@compiled
def gaussian_amount(shape: Floats, x0: float, y0: float, factor: Floats, coverage: float) -> float:
    """Return how far the shape about (x0, y0) must move to hold `coverage` of the Gaussian.

    In whitened space, the mass beyond the distance r along a ray is exp(-r² / 2).
    """
    slopes = np.empty((len(shape), _RAYS))
    room = np.empty(len(shape))
    low = high = -math.inf
    for k in range(len(shape)):
        a, b, c, pace = shape[k, 0], shape[k, 1], shape[k, 2], shape[k, 3]
        u, v = a * factor[0, 0] + b * factor[1, 0], a * factor[0, 1] + b * factor[1, 1]
        for ray in range(_RAYS):
            slopes[k, ray] = u * _U[ray] + v * _V[ray]
        room[k] = c - a * (factor[0, 2] - x0) - b * (factor[1, 2] - y0)
        low = max(low, -room[k] / pace)
        radius = math.sqrt(-2 * math.log(_SAFETY * (1 - coverage)))
        high = max(high, (radius * math.hypot(u, v) - room[k]) / pace)
    for _ in range(16):
        amount = (low + high) / 2
        inverse = np.full(_RAYS, 1e-3)
        for k in range(len(shape)):
            nearness = 1 / max(room[k] + amount * shape[k, 3], 1e-300)
            for ray in range(_RAYS):
                inverse[ray] = max(inverse[ray], slopes[k, ray] * nearness)
        missed = 0.0
        for ray in range(_RAYS):
            missed += math.exp(-0.5 / inverse[ray] ** 2) / _RAYS
        if missed <= _SAFETY * (1 - coverage):
            high = amount
        else:
            low = amount
    return high
