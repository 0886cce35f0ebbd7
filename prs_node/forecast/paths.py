"""Checks on the paths that a user's predictor gives."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from prs_node.arrays import Floats
from prs_node.errors import InputError
from prs_node.limits import MAX_PATHS
from prs_node.tracking.observations import numbers_of


def checked_paths(
    paths: ArrayLike, weights: ArrayLike | None, steps: int, dimensions: int
) -> tuple[Floats, Floats | None]:
    """Return a user's paths as (steps, dimensions, K), and their weights."""
    shape = getattr(paths, "shape", None) or (len(paths) if isinstance(paths, Sequence) else 0,)
    if shape[0] > MAX_PATHS:  # Before they are copied.
        raise InputError("too many paths", f"{shape[0]:,}, and the limit is {MAX_PATHS:,}")
    if math.prod(shape[1:]) > dimensions * steps:
        raise InputError(
            "bad shape", f"paths must have shape (K, {steps}, {dimensions}), not {shape}"
        )
    points = numbers_of(paths, "paths", dimensions)
    if points.shape == (steps, dimensions):
        points = points[None]
    if points.ndim != 3 or points.shape[1:] != (steps, dimensions) or not len(points):
        text = (
            f"paths must have shape (K, {steps}, {dimensions}), with K from 1, not {points.shape}"
        )
        raise InputError("bad shape", text)
    if len(points) > MAX_PATHS:  # Of a type that tells its shape only now.
        raise InputError("too many paths", f"{len(points):,}, and the limit is {MAX_PATHS:,}")
    heavy = None if weights is None else numbers_of(weights, "weights")
    if heavy is not None:
        if heavy.shape != (len(points),):
            raise InputError(
                "bad weights", f"{len(points)} paths, but weights of shape {heavy.shape}"
            )
        if not (np.isfinite(heavy).all() and heavy.min() >= 0 and heavy.any()):
            raise InputError("bad weights", "they must be finite, not negative, and not all zero")
        heavy = heavy / heavy.max()
    return np.ascontiguousarray(points.transpose(1, 2, 0)), heavy
