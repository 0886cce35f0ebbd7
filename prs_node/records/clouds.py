"""Samples that have passed the checks."""

from __future__ import annotations

from typing import NamedTuple

from prs_node.arrays import Floats


class Cloud(NamedTuple):
    """At least one finite sample, with valid weights."""

    points: Floats
    """(D, M): the rows of x, y and, for a prism, z. It may be a view of a user's array."""
    weights: Floats | None = None
    """(M,), with a positive sum; or None when the samples are unweighted."""
    dropped: int = 0
    """Samples left out because they were not finite."""
    factor: Floats | None = None
    """Set when the points stand for a Gaussian: (D, D + 1) [L | mean], with the covariance L Lᵀ.

    In three dimensions, x and y do not depend on L's last column.
    """
