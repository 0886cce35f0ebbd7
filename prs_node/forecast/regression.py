"""The anchor and the scale: two small robust regressions, along the heading and across it."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.forecast.types import BANDS, CUES, HINTS, Points, Table
from prs_node.kernels.compiled import compiled, lean

FLOOR = 1e-3
"""Metres: the least scale, and the least distance from a polygon's centre to its edges."""

RULE = np.dtype(
    [
        ("blend", "<f4", (2, CUES)),
        ("slopes", "<f4", (2, HINTS)),  # Of the logarithm of the mean error, over the unit.
        ("level", "<f4", 2),  # That logarithm at the middle of the hints.
        ("middle", "<f4", HINTS),
        ("low", "<f4", HINTS),  # Hints are clipped to the range that was seen.
        ("high", "<f4", HINTS),
        ("knots", "<f4", BANDS),  # See `sizing.bends_of`. The speed is the first hint.
        ("bends", "<f4", BANDS),
    ]
)

_BLEND_PENALTY, _SLOPE_PENALTY = 3.0, 50.0  # Of the ridge, in outcomes.
_HUBER = 1.5  # Errors of more scales than this count in proportion, not squared.
_WILD = 6.0  # No error counts for more scales than this.
_SHRINK = 0.8  # The least mean area lets the hardest forecasts miss somewhat more often.
_MOST = 1.2  # No set's scale exceeds the usual one by more than e to this power.
_OTHER, _LEAST = 0.3, 0.03  # An error also counts on the other axis, and as this share of the unit.
_OF_MOTION = 3  # The first hints are the logarithms of the speed and of its changes.
_MOST_NOVELTY = 0.7
_SETTLED, _MOST_PASSES = 0.15, 8


@lean
def _shrunk(power: float) -> float:
    power *= _SHRINK
    return _MOST * math.tanh(power / _MOST) if power > 0 else power


@lean
def bend(rule: Table, lesson: Table) -> float:
    """Return the factor on the size at the lesson's speed, more if its like was never seen."""
    speed, power = lesson["hints"][0], float(rule["bends"][0])
    for k in range(1, BANDS):
        if speed > rule["knots"][k - 1]:
            share = (speed - rule["knots"][k - 1]) / (
                rule["knots"][k] - rule["knots"][k - 1] + 1e-9
            )
            power += min(share, 1.0) * (rule["bends"][k] - rule["bends"][k - 1])
    novelty = 0.0
    for h in range(_OF_MOTION):
        novelty += max(lesson["hints"][h] - rule["high"][h], 0.0)
    return math.exp(power + min(novelty, _MOST_NOVELTY))


@lean
def forecast(rule: Table, lesson: Table, shrunk: bool) -> tuple[complex, float, float]:
    """Return the anchor in the lesson's frame, and the scales along and across.

    The scales are the expected errors; `shrunk`, they are those of the set.
    """
    x = y = along = across = 0.0
    for c in range(CUES):
        cue = lesson["cues"][c]
        x, y = x + rule["blend"][0, c] * cue.real, y + rule["blend"][1, c] * cue.imag
    for h in range(HINTS):
        hint = min(max(lesson["hints"][h], rule["low"][h]), rule["high"][h]) - rule["middle"][h]
        along, across = along + rule["slopes"][0, h] * hint, across + rule["slopes"][1, h] * hint
    if shrunk:
        along, across = _shrunk(along), _shrunk(across)
    along = math.exp(min(along + rule["level"][0], 20.0)) * lesson["unit"] + FLOOR
    across = math.exp(min(across + rule["level"][1], 20.0)) * lesson["unit"] + FLOOR
    return complex(x, y), along, across


@compiled
def errors_of(rules: Table, lessons: Table) -> Points:
    """Return the errors that the first rule leaves, in its scales."""
    errors = np.empty(len(lessons), np.complex128)
    for i in range(len(lessons)):
        anchor, along, across = forecast(rules[0], lessons[i], True)
        left = lessons[i]["error"] - anchor
        errors[i] = complex(left.real / along, left.imag / across)
    return errors


def improve(rules: Table, lessons: Table, overlap: float, least_passes: int) -> None:
    """Fit the first rule to these outcomes, starting from what it is. O(outcomes * CUES²).

    Each pass is a step of iteratively reweighted least squares for the blend, and of Fisher
    scoring for the mean absolute error. Between refits little changes, and one pass is enough.
    About `overlap` outcomes of a track share a stretch of its path, and count as one.
    """
    rule = rules[0]
    _centre(rules, lessons)
    for done in range(1, _MOST_PASSES + 1):
        blends, scales = _normal_equations(rules, lessons)
        normal = blends[:, :CUES, :CUES] + _BLEND_PENALTY * overlap * np.eye(CUES)
        rule["blend"] = np.linalg.solve(normal, blends[:, :CUES, CUES:])[..., 0]
        means = scales[HINTS + 1 :, HINTS] / len(lessons)
        pulls = scales[HINTS + 1 :, :HINTS] / means[:, None] - _SLOPE_PENALTY * rule["slopes"]
        normal = scales[:HINTS, :HINTS] + _SLOPE_PENALTY * np.eye(HINTS)
        rule["slopes"] = np.clip(rule["slopes"] + np.linalg.solve(normal, pulls.T).T, -2, 2)
        rule["level"] = np.clip(rule["level"] + np.log(means), -15, 15)
        if done >= least_passes and np.abs(np.log(means)).max() < _SETTLED:
            return


@compiled
def _centre(rules: Table, lessons: Table) -> None:
    """Take the middle and the range of the hints, and leave the scales as they are."""
    rule = rules[0]
    for h in range(HINTS):
        total, low, high = 0.0, math.inf, -math.inf
        for i in range(len(lessons)):
            hint = lessons[i]["hints"][h]
            total, low, high = total + hint, min(low, hint), max(high, hint)
        for axis in range(2):
            rule["level"][axis] += rule["slopes"][axis, h] * (
                total / len(lessons) - rule["middle"][h]
            )
        rule["middle"][h], rule["low"][h], rule["high"][h] = total / len(lessons), low, high


@compiled
def _normal_equations(rules: Table, lessons: Table) -> tuple[Floats, Floats]:
    """Return weighted sums of products: for each axis of (cues, error), and of the scale's terms.

    The second has the rows (hints, 1, relative error along, across), and the columns (hints, 1).
    """
    rule = rules[0]
    blends, scales = np.zeros((2, CUES + 1, CUES + 1)), np.zeros((HINTS + 3, HINTS + 1))
    terms, hints = np.empty((2, CUES + 1)), np.ones(HINTS + 3)
    for i in range(len(lessons)):
        lesson, squares = lessons[i], 0.0
        anchor, along, across = forecast(rule, lesson, False)
        errors = abs(lesson["error"].real - anchor.real), abs(lesson["error"].imag - anchor.imag)
        least = _LEAST * lesson["unit"] + FLOOR
        for c in range(CUES):
            terms[0, c], terms[1, c] = lesson["cues"][c].real, lesson["cues"][c].imag
            squares += terms[0, c] ** 2 + terms[1, c] ** 2
        terms[0, CUES], terms[1, CUES] = lesson["error"].real, lesson["error"].imag
        for h in range(HINTS):
            hints[h] = lesson["hints"][h] - rule["middle"][h]
        for axis in range(2):
            error, other, scale = errors[axis], errors[1 - axis], (along, across)[axis]
            hints[HINTS + 1 + axis] = min((error + _OTHER * other + least) / scale, _WILD)
            scale += 0.02 * math.sqrt(squares)  # No outcome steers alone, however wild its cues.
            weight = 1 / (scale * max(scale, error / _HUBER))
            for c in range(CUES):
                weighted = weight * terms[axis, c]
                if weighted != 0:
                    for d in range(CUES + 1):
                        blends[axis, c, d] += weighted * terms[axis, d]
        for h in range(HINTS + 3):
            for g in range(HINTS + 1):
                scales[h, g] += hints[h] * hints[g]
    return blends, scales
