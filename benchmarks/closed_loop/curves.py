"""Compares methods at equal time to goal, with intervals from resampling blocks of crossings."""

from __future__ import annotations

import numpy as np

_DRAWS = 2000


def resampled(blocks: list[np.ndarray]) -> np.ndarray:
    """Return (1 + draws, C) weights that sum to 1: the crossings as they are, and then draws.

    `blocks` has each crossing's block, for each crowd. Blocks are drawn within their crowd. The
    draws depend on nothing else, so they pair all methods and conditions.
    """
    rng, parts = np.random.default_rng(0), []
    for own in blocks:
        names, block = np.unique(own, return_inverse=True)
        counts = rng.multinomial(len(names), np.full(len(names), 1 / len(names)), _DRAWS)[:, block]
        parts.append(np.vstack([np.ones(len(own)), counts / counts.mean(axis=1, keepdims=True)]))
    return np.hstack(parts) / sum(map(len, blocks))


def frontier(times: np.ndarray, rates: np.ndarray) -> list[int]:
    """Return the tunings on the lower convex hull, from the quickest to the safest.

    A point between two of them is reached by using each on a share of the crossings.
    """
    hull: list[int] = []
    for new in np.lexsort([rates, times]).tolist():
        if hull and rates[new] >= rates[hull[-1]]:
            continue
        while len(hull) > 1:
            a, b = hull[-2:]
            if rates[b] < np.interp(times[b], times[[a, new]], rates[[a, new]]):
                break
            hull.pop()
        hull.append(new)
    return hull


def points(outcomes: np.ndarray, weights: np.ndarray, what: str = "contact") -> np.ndarray:
    """Return the mean times and the rates of (tunings, C) outcomes, as (2, 1 + draws, tunings)."""
    return np.array([weights @ outcomes[name].T.astype(float) for name in ("time", what)])


def rates_at(times: np.ndarray, rival: np.ndarray) -> np.ndarray:
    """Return a rival's rates at (1 + draws, n) times, from its `points`.

    Its best tunings are picked in hindsight. Given less time than its quickest takes, it still
    gets that one's rate; given more than its safest takes, that one's.
    """
    own_times, own_rates = rival[..., frontier(*rival[:, 0])]
    rows = zip(times, own_times, own_rates, own_times.argsort(axis=1), strict=True)
    return np.array([np.interp(at, x[by], y[by]) for at, x, y, by in rows])


def with_interval(values: np.ndarray, form: str = ".2f") -> str:
    """Return the figure of (1 + draws,) values, and its 95 % interval."""
    if values[0] == np.inf:
        return "the rival has none"
    low, high = np.quantile(values[1:], [0.025, 0.975], method="nearest")
    return f"{values[0]:{form}} ({low:{form}} to {high:{form}})"
