"""The check that keeps a covariance of no extent from becoming a set of false certainty."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import InputError

SMALLEST_DEVIATION = 1e-5
"""Metres. No estimator on a robot is this sure, and round-off in a variance stays below it."""

_ROUND_OFF = 1e-13  # Of the larger eigenvalue: what is left of the smaller in a singular matrix.


def check_extent(covariance: Floats) -> None:
    """Refuse a (2, 2) or (3, 3) covariance that has no real extent in some direction.

    Call it in the frame of the sets: a transform can turn a flat direction into the plane.
    """
    _check_plane(covariance[:2, :2])
    if len(covariance) == 2:
        return
    least, _, most = np.linalg.eigvalsh(covariance)
    if not covariance[2, 2] >= SMALLEST_DEVIATION**2:
        detail = "the covariance has no variance in z, as from a planar filter; set dimensions to 2"
        raise InputError("degenerate covariance", detail)
    # Against the plane's own scale, since a planar filter may give z a huge variance.
    if not least >= _ROUND_OFF * min(most, covariance[0, 0] + covariance[1, 1]):
        detail = "the x-y-z covariance is singular, or not positive definite"
        raise InputError("degenerate covariance", detail)


def _check_plane(covariance: Floats) -> None:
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
