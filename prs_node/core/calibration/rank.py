"""How many samples calibrate a set, and which of their scores the edges move to."""

from __future__ import annotations

import math
from bisect import bisect_left
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from scipy.special import betainc

from prs_node.sets import Guarantee, Status

_SHARES = {"marginal": 0.5, "pac": 0.7}  # The most of the samples that calibrate.


class Claim(NamedTuple):
    """What a set will state, and what calibration must do to make it true."""

    guarantee: Guarantee
    coverage: float
    confidence: float
    status: Status
    rank: int
    """The edges move to the rank-th smallest score. 0: to the share `level` of the weight."""
    level: float
    """The mass that the shape is fitted to hold."""


def conformal_rank(count: int, guarantee: str, coverage: float, confidence: float) -> int:
    """Return the least rank among `count` scores that gives the guarantee; `count + 1` if none."""
    if guarantee == "marginal":
        return math.ceil((count + 1) * Fraction(repr(coverage)))
    # The true coverage at rank k is at least Beta(k, count + 1 - k) distributed.
    low, high = 1, count + 1
    while low < high:
        rank = (low + high) // 2
        if betainc(rank, count + 1 - rank, coverage) <= 1 - confidence:
            high = rank
        else:
            low = rank + 1
    return low


@lru_cache(maxsize=4096)
def calibration_count(total: int, guarantee: str, coverage: float, confidence: float) -> int:
    """Return how many of `total` samples to set aside. At least one is left to fit the shape."""
    if guarantee == "empirical":
        return 0
    if guarantee == "marginal":
        needed = math.ceil(1 / (1 - Fraction(repr(coverage)))) - 1
    else:
        needed = math.ceil(math.log1p(-confidence) / math.log(coverage))
    most = int(_SHARES[guarantee] * total)
    if most <= needed:
        return min(needed, int(0.75 * total))

    def misses(count: int) -> int:
        return count - conformal_rank(count, guarantee, coverage, confidence)

    # More samples only make the set larger, until there are enough to leave one more outside.
    return bisect_left(range(most), misses(most), key=misses)


def exact_claim(guarantee: Guarantee, coverage: float, confidence: float) -> Claim:
    """Return the claim of a set whose mass is integrated, and that needs no rank."""
    stated = confidence if guarantee == "pac" else math.nan
    return Claim(guarantee, coverage, stated, "ok", -1, coverage)


@lru_cache(maxsize=4096)
def claim_for(count: int, guarantee: Guarantee, coverage: float, confidence: float) -> Claim:
    """Return what `count` calibration samples can certify."""
    claim = exact_claim(guarantee, coverage, confidence)
    if guarantee == "empirical":
        return claim._replace(rank=0)
    rank = conformal_rank(count, guarantee, coverage, confidence)
    if rank <= count:
        return claim._replace(rank=rank, level=rank / (count + 1))
    if guarantee == "pac" and count:
        certified = (1 - confidence) ** (1 / count)
    else:
        certified = count / (count + 1)
    return claim._replace(coverage=min(certified, coverage), status="few_samples", rank=rank)
