"""The anchor and the scale: two small robust regressions, along the heading and across it."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats
from prs_node.forecast.questions import CUES, HINTS
from prs_node.forecast.types import Points, Table

FLOOR = 1e-3
"""Metres: the least scale, and the least distance from a polygon's centre to its edges."""

RULE = np.dtype(
    [
        ("blend", "f4", (2, CUES)),
        ("slopes", "f4", (2, HINTS)),
        ("level", "f4", 2),
        ("low", "f4", HINTS),  # Hints are clipped to the range that was seen.
        ("high", "f4", HINTS),
    ]
)

# Ridge penalties, in outcomes. They are large because a track's outcomes overlap in time.
_BLEND_PENALTY, _SLOPE_PENALTY = 30.0, 30.0
_HUBER = 1.5  # Errors of more scales than this count in proportion, not squared.
_WILD = 6.0  # No error counts for more scales than this.
_SHRINK = 0.7  # The least mean area lets the hardest forecasts miss somewhat more often.


def apply(rules: Table, cues: Table, hints: Table, units: Table) -> tuple[Points, Floats]:
    """Return each row's anchor in its frame, and its (R, 2) scales. One rule may serve all."""
    blend = rules["blend"]
    along = np.einsum("...c,...c->...", cues.real, blend[..., 0, :])
    across = np.einsum("...c,...c->...", cues.imag, blend[..., 1, :])
    clipped = np.minimum(np.maximum(hints, rules["low"]), rules["high"])
    powers = np.einsum("...h,...ah->...a", clipped, rules["slopes"]) + rules["level"]
    scales = np.exp(powers.astype(np.float64)) * units[:, None] + FLOOR
    return along.astype(np.float64) + 1j * across.astype(np.float64), scales


def learn(lessons: Table) -> Table:
    """Return the `RULE` that fits these outcomes. O(outcomes * CUES²)."""
    rule = np.zeros((), RULE)
    errors = np.array([lessons["error"].real, lessons["error"].imag], np.float64)
    cues = np.array([lessons["cues"].real, lessons["cues"].imag], np.float64)
    units, hints = lessons["unit"].astype(np.float64), lessons["hints"].astype(np.float64)
    rule["low"], rule["high"] = hints.min(axis=0), hints.max(axis=0)
    middle = hints.mean(axis=0)
    hints -= middle
    solver = np.linalg.inv(hints.T @ hints + _SLOPE_PENALTY * np.eye(HINTS)).astype(np.float64)
    # No outcome may steer the blend alone, however wild its cues.
    least = FLOOR + 0.02 * np.sqrt(np.einsum("anc,anc->n", cues, cues))

    left = errors
    for _ in range(2):
        slopes, level = _scale_of(left, units, hints, solver)
        scales = np.exp(slopes @ hints.T + level[:, None]) * units + least
        for _ in range(2):
            weights = 1 / (scales * np.maximum(scales, np.abs(left) / _HUBER))
            weighted = (cues * weights[..., None]).transpose(0, 2, 1)
            normal = weighted @ cues + _BLEND_PENALTY * np.eye(CUES)
            blend = np.linalg.solve(normal, weighted @ errors[..., None])
            left = errors - (cues @ blend)[..., 0]
    slopes, level = _scale_of(left, units, hints, solver)
    slopes *= _SHRINK
    rule["blend"], rule["slopes"], rule["level"] = blend[..., 0], slopes, level - slopes @ middle
    return rule


def _scale_of(
    errors: Floats, units: Floats, hints: Floats, solver: Floats
) -> tuple[Floats, Floats]:
    """Fit the mean absolute error, with a logarithmic link, by Fisher scoring."""
    sizes = np.abs(errors)
    sizes = (sizes + 0.1 * sizes[::-1] + FLOOR) / units
    logs = np.log(sizes)
    slopes, level = logs @ hints @ solver, logs.mean(axis=1)
    for _ in range(3):
        excess = np.minimum(sizes / np.exp(slopes @ hints.T + level[:, None]), _WILD)
        mean = excess.mean(axis=1)
        level = level + np.log(mean)
        slopes = slopes + (excess / mean[:, None] @ hints - _SLOPE_PENALTY * slopes) @ solver
    return slopes, level
