"""The check that keeps a covariance of no extent from becoming a set of false certainty."""

from __future__ import annotations

import math

from prs_node.arrays import Floats
from prs_node.errors import InputError

SMALLEST_DEVIATION = 1e-5
"""Metres. No estimator on a robot is this sure, and round-off in a variance stays below it."""

_ROUND_OFF = 1e-13  # Of the larger eigenvalue: what is left of the smaller in a singular matrix.


def check_extent(covariance: Floats) -> None:
    """Refuse a (2, 2) covariance that has no real extent in some direction.

    Call it in the frame of the sets: a transform can turn a flat direction into the plane.
    """
    (xx, xy), (_, yy) = covariance.tolist()
    middle, spread = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    least, most = middle - spread, middle + spread
    if least >= max(SMALLEST_DEVIATION**2, _ROUND_OFF * most):
        return
    floor = f"a deviation under {SMALLEST_DEVIATION * 1e6:g} micrometres"
    if most < SMALLEST_DEVIATION**2:
        cause = f"is only round-off, {floor}, as from a filter whose particles are all the same"
    elif min(xx, yy) < SMALLEST_DEVIATION**2:
        cause = f"has no variance in {'x' if xx < yy else 'y'}, or {floor}"
    else:
        cause = "is singular: it has no extent across one line"
    shown = f"[[{xx:g}, {xy:g}], [{xy:g}, {yy:g}]]"
    raise InputError("degenerate covariance", f"the x-y covariance {shown} {cause}")
