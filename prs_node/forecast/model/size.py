"""The size of a group's sets: the conformal quantile of its scores, so that it holds `coverage`."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Points, Records
from prs_node.forecast.model.groups import Groups
from prs_node.forecast.model.mean_and_scale import BANDS
from prs_node.forecast.model.polygons import regular, scores_of

_SMALLEST = 0.05  # In scales: the least distance of an edge.
_SHRINKAGE = 150  # With this many residuals, a band's own size and its group's weigh alike.
# The scores of n outcomes that the fit has seen are too small, by about this over n.
_OPTIMISM, _OPTIMISM_OF_OVERLAP, _MOST_OPTIMISM = 12, 3, 40
_GENEROUS = 1.3  # On the few scores of a cold group, which understate their tail.
_NEWEST = 4  # The newest residuals are a window divided by this.
_ALARM = 2.5  # This many times the allowed misses among the newest outcomes mean a new regime.
_SPLITS = np.array(
    [0.2, 0.33, 0.5, 0.67]
)  # The height's share of the misses: few, to fit no noise.
_LEAP = 2.0  # In a new regime, one refit raises the size by this factor at most.


def fit_size(
    groups: Groups, group: int, residuals: Records, errors: Points, overlap: float
) -> None:
    """Scale a warm group's shape to its (projections, N) scaled errors, and fit its bands of speed.

    A prism's score is the larger of its polygon's and its height's, so one quantile sizes both.
    """
    row, fitted, coverage = (
        groups.table[group],
        groups.coefficients[group],
        groups.settings.coverage,
    )
    centres, faces = row["centres"][: row["parts"]], row["faces"][: row["parts"]]
    faces /= np.abs(faces).max()
    scores = np.abs(errors.real)
    scores[0] = scores_of(errors[0, :, None] - centres, faces).min(axis=1)
    for p, speeds in enumerate(residuals["scale_features"][..., 0].astype(np.float64)):
        fitted["band_speeds"][p], fitted["band_log_factors"][p] = bands = speed_bands_of(
            speeds, scores[p], coverage
        )
        scores[p] /= np.exp(np.interp(speeds, *bands))
    aspect = least_volume_aspect(scores[0], scores[1], coverage) if len(scores) > 1 else 1.0
    scores[1:] /= aspect
    size = size_of(scores.max(axis=0), coverage, groups.window, overlap)
    faces /= size
    fitted["band_log_factors"][1:] += math.log(aspect * size)


def fit_cold_size(groups: Groups, group: int, residuals: Records) -> None:
    """Give a cold group a regular polygon, of a generous number of cold radii."""
    row, scores = groups.table[group], np.abs(residuals["error"] / residuals["cold_radius"])
    row["parts"], row["centres"] = 1, 0
    size = generous_size(scores.max(axis=0), groups.settings.coverage, groups.enough)
    row["faces"][:1] = regular(groups.sides) / size
    groups.coefficients["band_log_factors"][group, 1:] = math.log(size)


def least_volume_aspect(planar: Floats, vertical: Floats, coverage: float) -> float:
    """Return the height's size over the polygon's, for the misses' split of least volume."""
    allowed, planar_sorted, vertical_sorted = 1 - coverage, np.sort(planar), np.sort(vertical)
    wide, tall = (
        np.maximum(scores[((1 - allowed * shares) * (len(scores) - 1)).astype(int)], _SMALLEST)
        for scores, shares in ((planar_sorted, 1 - _SPLITS), (vertical_sorted, _SPLITS))
    )
    aspects = (tall / wide).tolist()
    return float(
        min(aspects, key=lambda a: a * quantile(np.maximum(planar, vertical / a), coverage) ** 3)
    )


def quantile(scores: Floats, coverage: float) -> float:
    """Return the conformal quantile, or the largest score if there are too few."""
    rank = min(math.ceil(coverage * (len(scores) + 1)), len(scores)) - 1
    return max(float(np.partition(scores, rank)[rank]), _SMALLEST)


def generous_size(scores: Floats, coverage: float, enough: int) -> float:
    """Return the size, at least 1, for n scores that are too few.

    It holds the share `coverage` n / `enough` that it then claims, and leaves out the wildest.
    """
    count = len(scores)
    rank = max(math.floor(coverage * count), math.ceil(coverage * count * (count + 1) / enough))
    return max(1.0, _GENEROUS * float(np.sort(scores)[min(rank, count) - 1])) if count else 1.0


def speed_bands_of(speeds: Floats, scores: Floats, coverage: float) -> tuple[Floats, Floats]:
    """Return ascending speeds, and the logarithm of a factor on the size at each.

    The scale is log-linear, and the errors are not: slow walkers would take most of the misses.
    """
    edges = np.sort(speeds)[len(speeds) * np.arange(1, BANDS) // BANDS]
    bands, whole, knots, powers = np.searchsorted(edges, speeds), quantile(scores, coverage), [], []
    for band in range(BANDS):
        if count := int(np.count_nonzero(own := bands == band)):
            knots.append(float(speeds[own].mean()))
            powers.append(
                math.log(quantile(scores[own], coverage) / whole) * count / (count + _SHRINKAGE)
            )
    empty = BANDS - len(knots)
    return np.array(knots + [knots[-1] + k + 1 for k in range(empty)]), np.array(
        powers + powers[-1:] * empty
    )


def size_of(scores: Floats, coverage: float, window: int, overlap: float) -> float:
    """Return the size for scores in the order of time. It rises quickly, and falls slowly."""
    size = max(quantile(scores, coverage), quantile(scores[-window:], coverage))
    newest = scores[-max(window // _NEWEST, 1) :]
    if np.count_nonzero(newest > size) > _ALARM * (1 - coverage) * len(newest):
        size = min(quantile(newest, coverage), _LEAP * size)
    optimism = min(_OPTIMISM + _OPTIMISM_OF_OVERLAP * overlap, _MOST_OPTIMISM)
    return size * (1 + optimism / len(scores))
