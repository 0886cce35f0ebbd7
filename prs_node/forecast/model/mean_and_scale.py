"""The mean and the scale of a forecast: two robust regressions, along the heading and across it.

On each axis, with the mean features u in metres and the scale features z:

    mean = weights · u,        scale = unit · exp(intercept + slopes · (z - middle))

The mean is a correction to constant velocity, or to a predictor's mean. It is fitted by ridge
regression with Huber's loss. The scale is the expected absolute error, and `unit` a first guess
of it from the speed and the horizon.
"""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Points, Records
from prs_node.forecast.model.residuals import MEAN_FEATURES, SCALE_FEATURES
from prs_node.kernels.compiled import allocation_free, compiled

BANDS = 3
"""Ranges of speed within a group, each with a size of its own. See `size.py`."""

COEFFICIENTS = np.dtype(
    [
        ("weights", "<f4", (2, MEAN_FEATURES)),
        ("slopes", "<f4", (2, SCALE_FEATURES)),
        ("intercept", "<f4", 2),
        ("middle", "<f4", SCALE_FEATURES),  # The features' mean,
        ("low", "<f4", SCALE_FEATURES),  # and the range that was seen, to which they are clipped.
        ("high", "<f4", SCALE_FEATURES),
        ("band_speeds", "<f4", BANDS),  # Values of the first scale feature, ascending,
        ("band_log_factors", "<f4", BANDS),  # and the logarithm of the factor on the size at each.
    ]
)

_FLOOR, _FLOOR_SHARE = 1e-3, 0.01  # The least scale: in metres, or less as a share of the unit.
_MEAN_PENALTY, _SCALE_PENALTY = 3.0, 50.0  # Of the ridge, in residuals.
_HUBER = 1.5  # Errors of more scales than this count in proportion, not squared.
_LEVERAGE = 0.02  # Of the features' length, added to the scale: no wild row steers the fit alone.
_WILD = 6.0  # No error counts for more scales than this.
_SHRINK = 0.8  # An exponent on the scale. Below 1 it saves area, as hard cases get less.
_MOST = 1.2  # No set's scale exceeds the usual one by more than e to this power.
_OTHER, _LEAST = 0.3, 0.03  # An error also counts on the other axis, and as this share of the unit.
_OF_MOTION = 3  # The first scale features are the logarithms of the speed and of its changes.
_MOST_NOVELTY = 0.7  # Motion beyond all that was seen doubles a set at most.
_MOST_SLOPE, _MOST_INTERCEPT, _MOST_POWER = (
    2,
    15,
    20.0,
)  # Far beyond any real fit. They stop overflow.
_SETTLED = 0.15  # Passes end once the scale's logarithm moves by less than this.
_COLD_PASSES, _MOST_PASSES = 4, 8  # A warm fit starts near its answer, and mostly takes one.


@allocation_free
def floor_of(residual: Records) -> float:
    """Return the least scale, which is also the least distance from a set's centre to its rim."""
    return float(min(_FLOOR, _FLOOR_SHARE * residual["unit"]))


@allocation_free
def mean_and_scale(
    fitted: Records, residual: Records, shrunk: bool
) -> tuple[complex, float, float]:
    """Return the mean in the forecast's frame, and the scales along and across, in metres.

    The scales are the expected errors; `shrunk`, they are those of the set.
    """
    x = y = along = across = 0.0
    weights, slopes = fitted["weights"], fitted["slopes"]
    for k in range(MEAN_FEATURES):
        u = residual["mean_features"][k]
        x, y = x + weights[0, k] * u.real, y + weights[1, k] * u.imag
    for k in range(SCALE_FEATURES):
        z = min(max(residual["scale_features"][k], fitted["low"][k]), fitted["high"][k])
        z -= fitted["middle"][k]
        along, across = along + slopes[0, k] * z, across + slopes[1, k] * z
    if shrunk:
        along, across = _shrunk(along), _shrunk(across)
    along = math.exp(min(along + fitted["intercept"][0], _MOST_POWER)) * residual[
        "unit"
    ] + floor_of(residual)
    across = math.exp(min(across + fitted["intercept"][1], _MOST_POWER)) * residual[
        "unit"
    ] + floor_of(residual)
    return complex(x, y), along, across


@allocation_free
def band_factor(fitted: Records, residual: Records) -> float:
    """Return the factor on the size at this speed, and more for motion that was never seen."""
    features, speeds, powers = (
        residual["scale_features"],
        fitted["band_speeds"],
        fitted["band_log_factors"],
    )
    power = float(powers[0])
    for k in range(1, BANDS):
        if features[0] > speeds[k - 1]:
            share = (features[0] - speeds[k - 1]) / (speeds[k] - speeds[k - 1] + 1e-9)
            power += min(share, 1.0) * (powers[k] - powers[k - 1])
    novelty = 0.0
    for k in range(_OF_MOTION):
        novelty += max(features[k] - fitted["high"][k], 0.0)
    return math.exp(power + min(novelty, _MOST_NOVELTY))


@compiled
def scaled_errors(coefficients: Records, residuals: Records) -> Points:
    """Return (error - mean) / scale for (projections, N) residuals, by a group's coefficients."""
    errors = np.empty(residuals.shape, np.complex128)
    for p in range(len(residuals)):
        for i in range(residuals.shape[1]):
            mean, along, across = mean_and_scale(coefficients[p], residuals[p, i], True)
            left = residuals[p, i]["error"] - mean
            errors[p, i] = complex(left.real / along, left.imag / across)
    return errors


def fit_mean_and_scale(
    coefficients: Records, residuals: Records, overlap: float, *, warm: bool
) -> None:
    """Improve a group's coefficients in place, for each projection. O(residuals · features²).

    Each pass is a step of iteratively reweighted least squares for the mean, and of Fisher scoring
    for the scale. About `overlap` residuals of a track share a stretch of its path.
    """
    for projection, own in enumerate(residuals):
        _fit(coefficients[projection : projection + 1], own, overlap, warm)


def _fit(coefficients: Records, residuals: Records, overlap: float, warm: bool) -> None:
    fitted, m, s = coefficients[0], MEAN_FEATURES, SCALE_FEATURES
    _centre(coefficients, residuals)
    for done in range(1, _MOST_PASSES + 1):
        of_mean, of_scale = _normal_equations(coefficients, residuals)
        normal = of_mean[:, :m, :m] + _MEAN_PENALTY * overlap * np.eye(m)
        fitted["weights"] = np.linalg.solve(normal, of_mean[:, :m, m:])[..., 0]
        ratios = of_scale[s + 1 :, s] / len(residuals)
        gradient = of_scale[s + 1 :, :s] / ratios[:, None] - _SCALE_PENALTY * fitted["slopes"]
        step = np.linalg.solve(of_scale[:s, :s] + _SCALE_PENALTY * np.eye(s), gradient.T).T
        fitted["slopes"] = np.clip(fitted["slopes"] + step, -_MOST_SLOPE, _MOST_SLOPE)
        fitted["intercept"] = np.clip(
            fitted["intercept"] + np.log(ratios), -_MOST_INTERCEPT, _MOST_INTERCEPT
        )
        if (warm or done >= _COLD_PASSES) and np.abs(np.log(ratios)).max() < _SETTLED:
            return


@allocation_free
def _shrunk(power: float) -> float:
    """Let a positive power level off at `_MOST`, by a rational form of tanh."""
    x = min(power * (_SHRINK / _MOST), 3.0)  # There the form reaches 1.
    return _MOST * x * (27 + x * x) / (27 + 9 * x * x) if x > 0 else _SHRINK * power


@compiled
def _centre(coefficients: Records, residuals: Records) -> None:
    """Take the middle and the range of the scale features, and leave the scales as they are."""
    fitted = coefficients[0]
    for k in range(SCALE_FEATURES):
        total, low, high = 0.0, math.inf, -math.inf
        for i in range(len(residuals)):
            z = residuals[i]["scale_features"][k]
            total, low, high = total + z, min(low, z), max(high, z)
        middle = total / len(residuals)
        for axis in range(2):
            fitted["intercept"][axis] += fitted["slopes"][axis, k] * (middle - fitted["middle"][k])
        fitted["middle"][k], fitted["low"][k], fitted["high"][k] = middle, low, high


@compiled
def _normal_equations(coefficients: Records, residuals: Records) -> tuple[Floats, Floats]:
    """Return weighted sums of products: for each axis those of (u, error), and the scale's.

    The second has the rows (z, 1, error over scale along, across), and the columns (z, 1).
    """
    fitted, m, s = coefficients[0], MEAN_FEATURES, SCALE_FEATURES
    of_mean, of_scale = np.zeros((2, m + 1, m + 1)), np.zeros((s + 3, s + 1))
    u, z = np.empty((2, m + 1)), np.ones(s + 3)
    for i in range(len(residuals)):
        residual, squares = residuals[i], 0.0
        mean, along, across = mean_and_scale(fitted, residual, False)
        errors = abs(residual["error"].real - mean.real), abs(residual["error"].imag - mean.imag)
        least = _LEAST * residual["unit"] + floor_of(residual)
        for k in range(MEAN_FEATURES):
            u[0, k], u[1, k] = residual["mean_features"][k].real, residual["mean_features"][k].imag
            squares += u[0, k] ** 2 + u[1, k] ** 2
        u[0, m], u[1, m] = residual["error"].real, residual["error"].imag
        for k in range(SCALE_FEATURES):
            z[k] = residual["scale_features"][k] - fitted["middle"][k]
        for axis in range(2):
            error, other, scale = errors[axis], errors[1 - axis], (along, across)[axis]
            z[s + 1 + axis] = min((error + _OTHER * other + least) / scale, _WILD)
            scale += _LEVERAGE * math.sqrt(squares)
            weight = 1 / (scale * max(scale, error / _HUBER))
            for k in range(MEAN_FEATURES):
                weighted = weight * u[axis, k]
                if weighted != 0:
                    for j in range(MEAN_FEATURES + 1):
                        of_mean[axis, k, j] += weighted * u[axis, j]
        for k in range(SCALE_FEATURES + 3):
            for j in range(SCALE_FEATURES + 1):
                of_scale[k, j] += z[k] * z[j]
    return of_mean, of_scale
