"""Samples that have passed the checks."""

from __future__ import annotations

from typing import NamedTuple

from prs_node.arrays import Floats


class Cloud(NamedTuple):
    """At least one finite sample, with valid weights."""

    points: Floats
    """(2, M): the row of x, then the row of y. It may be a view of a user's array."""
    weights: Floats | None = None
    """(M,), with a positive sum; or None when the samples are unweighted."""
    dropped: int = 0
    """Samples left out because they were not finite."""
    factor: Floats | None = None
    """Set when the points stand for a Gaussian: (2, 3) [L | mean], where the covariance is L Lᵀ."""
