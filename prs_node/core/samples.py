"""Checks on users' samples and weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from prs_node.arrays import Bools, Floats
from prs_node.errors import InputError
from prs_node.kernels.compiled import compiled
from prs_node.limits import MAX_COORDINATE
from prs_node.records.clouds import Cloud as Cloud
from prs_node.user_arrays import as_rows as as_rows


def clean(points: Floats, weights: Floats | None = None) -> Cloud:
    """Drop the samples of (D, M) rows that are not finite. Raise if nothing usable is left."""
    if not _all_finite(points):
        return _keep(points, weights, finite(points))
    return Cloud(points) if weights is None and points.size else _keep(points, weights, None)


def clean_paths(steps: Sequence[tuple[Floats, Floats | None]]) -> list[Cloud]:
    """Clean the steps of sampled paths. A path that is not finite at one step is dropped at all."""
    lengths = sorted({points.shape[1] for points, _ in steps})
    if len(lengths) > 1:
        raise InputError(
            "unequal lengths",
            "joint needs one sample per path at every step, but the steps have "
            f"from {lengths[0]} to {lengths[-1]} samples",
        )
    usable = None
    if not all(_all_finite(points) for points, _ in steps):
        usable = np.all([finite(points) for points, _ in steps], axis=0)
    clouds = [_keep(points, weights, usable) for points, weights in steps]
    for cloud in clouds[1:]:
        first, other = clouds[0].weights, cloud.weights
        if first is not other and (first is None or other is None or (first != other).any()):
            raise InputError("bad weights", "joint needs a path to weigh the same at every step")
    return clouds


def finite(points: Floats) -> Bools:
    """Return which samples of (D, M) rows are finite."""
    return np.asarray((np.abs(points) <= MAX_COORDINATE).all(axis=0))


def _keep(points: Floats, weights: Floats | None, usable: Bools | None) -> Cloud:
    count = points.shape[1]
    if weights is not None and weights.shape != (count,):
        raise InputError("bad weights", f"{count} samples, but weights of shape {weights.shape}")
    if count == 0:
        raise InputError("no samples", "at least one is needed")
    if usable is not None:
        if not usable.any():
            raise InputError("no finite samples", f"all {count} samples are NaN or infinite")
        points = np.ascontiguousarray(points[:, usable])
        weights = None if weights is None else weights[usable]
    if weights is not None:
        heaviest = weights.max()
        if not (weights.min() >= 0 and heaviest < np.inf):
            wrong = weights[~((weights >= 0) & (weights < np.inf))][0]
            raise InputError("bad weights", f"each must be finite and not negative, not {wrong}")
        if not heaviest:
            raise InputError("bad weights", "all weights are zero")
        if heaviest > MAX_COORDINATE:  # Sums of their squares would overflow.
            weights = weights * (MAX_COORDINATE / heaviest)
    return Cloud(points, weights, count - points.shape[1])


def _all_finite(points: Floats) -> bool:
    flat = points.ravel("K")
    flat.setflags(write=False)  # Read-only, so that one kernel serves such arrays too.
    return _count_finite(flat) == len(flat)


@compiled
def _count_finite(values: Floats) -> int:
    good = 0
    for i in range(len(values)):
        good += int(abs(values[i]) <= MAX_COORDINATE)
    return good
