"""A confidence interval for a share whose misses come in runs.

The binomial interval takes n trials as independent. Here they count as n / d, where the design
effect d is the variance of the misses between clusters over the binomial variance.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from prs_node.arrays import Floats

CONFIDENCE = 0.95
"""Of the two-sided intervals."""

_TAIL = (1 - CONFIDENCE) / 2
_LEAST_CLUSTERS = 5  # The variance between fewer says next to nothing.


def design_effect(clusterings: Iterable[Floats], overlap: float) -> float:
    """Return how many trials are worth one independent trial.

    Each clustering is (2, C): the trials n and the misses m of the same data, cut into C clusters
    in its own way. With the miss rate p, it gives d = Σ (m - p n)² / (p (1 - p) Σ n). `overlap`
    trials in a row are of one event. One run of that length is added to each estimate, so that
    data with few misses, or none, do not pass for independent.
    """
    effects = []
    for trials, misses in clusterings:
        total, clusters = trials.sum(), np.count_nonzero(trials)
        if clusters >= _LEAST_CLUSTERS:
            rate, shares = misses.sum() / total, trials / total
            # The rate is estimated from the same clusters, and a large one draws it to itself.
            squares = ((misses - rate * trials) ** 2 / np.maximum(1 - shares, 1e-9)).sum()
            effect = (squares + overlap**2) / (total * rate * (1 - rate) + overlap)
            doubt = (stdtrit(clusters - 1, _TAIL) / ndtri(_TAIL)) ** 2
            effects.append(max(float(effect * doubt), 1.0))
    if not effects:
        return overlap
    # Each clustering sees the runs of overlapping trials, which must count only once.
    return sum(effects) - (len(effects) - 1) * min(*effects, overlap)


def interval(share: float, trials: float) -> tuple[float, float]:
    """Return the Clopper-Pearson interval of a share among so many independent trials."""
    hits, misses = share * trials, (1 - share) * trials
    low = betaincinv(hits, misses + 1, _TAIL) if hits > 0 else 0.0
    high = betaincinv(hits + 1, misses, 1 - _TAIL) if misses > 0 else 1.0
    return float(low), float(high)
