"""A predictor's samples, reduced to the mean and the covariance of each of their modes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.records import DecodedSamples
from prs_node.settings import Settings
from prs_node.tracking.observations import MAX_POSITION

_APART = 3.0  # Two modes lie this many times the sum of their deviations apart, or they are one.
_NEAREST = 0.25  # And this many metres.
_LIGHTEST = 0.3  # A mode weighs at least this share of what may be missed.
_MEAN, _VARIANCE, _SKEW, _SHARE, _Z, _Z_VARIANCE = range(6)
_ROUNDS = 4  # Of two-means, which settles at once where there are two modes.


class Modes(NamedTuple):
    """One row for each mode of a predictor's samples for one track and horizon."""

    means: Points
    variances: Floats
    """m²: the sum of those in x and y."""
    skews: Points
    """The mean of the squared complex deviations. With `variances`, it is the covariance."""
    weights: Floats
    """Each mode's share of its samples' weight."""
    forked: Bools
    """Whether the samples have other modes too."""


NO_MODES = Modes(
    np.empty(0, complex), np.empty(0), np.empty(0, complex), np.empty(0), np.empty(0, bool)
)


def modes_of(
    batches: Sequence[DecodedSamples], settings: Settings, dropped: Counter[str]
) -> tuple[list[Modes], Ints, Ints]:
    """Return all modes in each projection, how many each batch has, and its samples left out.

    A batch with nothing usable has no mode, and is counted in `dropped`.
    """
    dimensions = settings.dimensions
    own = [batch.points[:dimensions] for batch in batches]
    own = [each if len(each) == dimensions else np.empty((dimensions, 0)) for each in own]
    sizes = np.array([each.shape[1] for each in own], np.int64)
    bounds, rows = (
        np.append(0, sizes.cumsum()),
        np.concatenate([np.empty((dimensions, 0)), *own], axis=1),
    )
    weights, extras = np.ones(bounds[-1]), np.zeros((len(batches), 3), np.complex128)
    for b, batch in enumerate(batches):
        if batch.weights is not None:
            fitting = batch.weights.shape == (sizes[b],)
            weights[bounds[b] : bounds[b + 1]] = batch.weights if fitting else math.nan
        if batch.covariance is not None:
            (xx, xy), (_, yy) = batch.covariance[:2, :2].tolist()
            extras[b] = xx + yy, complex(xx - yy, 2 * xy), batch.covariance[2:, 2:].sum()
    owners = np.repeat(np.arange(len(batches)), sizes)
    finite = np.asarray((np.abs(rows) <= MAX_POSITION).all(axis=0))
    wrong = np.bincount(owners[~((weights >= 0) & (weights < 1e100))], minlength=len(batches)) > 0
    usable = (
        finite & (weights > 1e-300) & ~wrong[owners] & (np.abs(extras).max(axis=1) < 1e18)[owners]
    )
    bounds = np.append(0, usable.cumsum())[bounds]
    points = rows[0, usable] + 1j * rows[1, usable]
    heights, lightest = (
        rows[2:, usable].ravel().astype(complex),
        _LIGHTEST * (1 - settings.coverage),
    )
    moments, counts = _modes(
        points, heights, weights[usable], bounds, settings.max_polygons, lightest
    )
    for reason, marked in (("bad weights", wrong), ("no usable samples", ~wrong & (counts == 0))):
        if marked.any():
            dropped[reason] += int(marked.sum())
    moments[:, [_VARIANCE, _SKEW, _Z_VARIANCE]] += np.repeat(extras, counts, axis=0)
    means, variances, skews, shares, zs, z_variances = moments.T
    both = shares.real, np.repeat(counts > 1, counts)
    found = [Modes(means, np.maximum(variances.real, 0.0), skews, *both)]
    found += [Modes(zs, np.maximum(z_variances.real, 0.0), z_variances, *both)] * (dimensions == 3)
    return found, counts, np.bincount(owners[~finite], minlength=len(batches))


@allocation_free
def _moments(
    points: Points, weights: Floats, marks: Ints, mark: int
) -> tuple[float, complex, float, complex]:
    """Return the weight, mean, variance and skew of the marked points."""
    total, mean, variance, skew = 0.0, 0j, 0.0, 0j
    for i in range(len(points)):
        if marks[i] == mark:
            total, mean = total + weights[i], mean + weights[i] * (points[i] - points[0])
    share = 1 / max(total, 1e-300)
    mean = points[0] + mean * share
    for i in range(len(points)):
        if marks[i] == mark:
            apart = points[i] - mean
            variance += weights[i] * (apart.real**2 + apart.imag**2)
            skew += weights[i] * apart * apart
    return total, mean, variance * share, skew * share


@allocation_free
def _split(points: Points, weights: Floats, marks: Ints, old: int, new: int, least: float) -> float:
    """Mark one of the two means' points as `new`. Return how clearly they lie apart, or 0."""
    _, middle, _, skew = _moments(points, weights, marks, old)
    angle = math.atan2(skew.imag, skew.real) / 2
    axis, gap, blur = complex(math.cos(angle), -math.sin(angle)), 0.0, 0.0
    for _ in range(_ROUNDS):
        for i in range(len(points)):
            if marks[i] == old or marks[i] == new:
                marks[i] = new if ((points[i] - middle) * axis).real > 0 else old
        weight, mean, variance, skew = _moments(points, weights, marks, old)
        other, far, far_variance, far_skew = _moments(points, weights, marks, new)
        gap = abs(far - mean)
        if min(weight, other) < least or gap < _NEAREST:
            return 0.0
        middle, axis = (mean + far) * 0.5, (far - mean).conjugate() * (1 / gap)
        blur = math.sqrt(max(variance + (skew * axis * axis).real, 0.0) / 2)
        blur += math.sqrt(max(far_variance + (far_skew * axis * axis).real, 0.0) / 2)
    return gap / (blur + 1e-9)


@compiled
def _modes(
    points: Points, heights: Points, weights: Floats, bounds: Ints, most: int, lightest: float
) -> tuple[Points, Ints]:
    """Return each mode's moments, from `_MEAN` on, and each batch's number of modes."""
    moments = np.zeros(((len(bounds) - 1) * most, 6), np.complex128)
    counts, all_marks = np.zeros(len(bounds) - 1, np.int64), np.zeros(len(points), np.int64)
    row = 0
    for b in range(len(counts)):
        start, end = bounds[b], bounds[b + 1]
        if start == end:
            continue
        own, heavy, marks = points[start:end], weights[start:end], all_marks[start:end]
        count, tried, least = 1, 0, lightest * heavy.sum()
        while tried < count < most:
            if _split(own, heavy, marks, tried, count, least) >= _APART:
                count += 1
                continue
            for i in range(len(marks)):
                if marks[i] == count:
                    marks[i] = tried
            tried += 1
        for mark in range(count):
            total, mean, variance, skew = _moments(own, heavy, marks, mark)
            found = moments[row]
            found[_MEAN], found[_VARIANCE], found[_SKEW], found[_SHARE] = (
                mean,
                variance,
                skew,
                total / heavy.sum(),
            )
            if len(heights):
                _, found[_Z], found[_Z_VARIANCE], _ = _moments(
                    heights[start:end], heavy, marks, mark
                )
            row += 1
        counts[b] = count
    return moments[:row], counts
