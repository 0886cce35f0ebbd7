"""A prism's range of z, as a nested family that grows with the polygon.

When the polygon has moved out by `at + d` paces, the top and the bottom have each moved out by

    max(d pace, (d - _MODE_AFTER) to_mode, (d - _STRAY_AFTER) to_stray)  metres.

A sample's height score is the amount at which the range first holds it. The two faster terms keep
a z far out of the range from enlarging the polygon out of all proportion.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.calibration.effective_size import NO_EXTENT
from prs_node.kernels.compiled import allocation_free
from prs_node.records.set_arrays import Record, Records

HEIGHT = np.dtype(
    [
        ("missed", "f8"),  # The share of the fit samples that the prism is fitted to miss.
        ("share", "f8"),  # The polygon's part of those misses, when its shape is fitted.
        ("low", "f8"),  # The range when the polygon has moved `at` paces. Lengths are in metres.
        ("high", "f8"),
        ("at", "f8"),
        ("centre", "f8"),  # The median. The range always holds it.
        ("pace", "f8"),
        ("to_mode", "f8", 2),  # Down and up: the pace toward fit samples that were left out.
        ("to_stray", "f8"),  # The pace toward samples unlike any fit sample.
        ("deviation", "f8"),  # A Gaussian's.
        ("amount", "f8"),  # The paces that calibration has found.
        ("widening", "f8"),
        ("reach", "f8"),  # Half the calibrated range, without the margin and the widening.
    ]
)

LEAST_REACH = NO_EXTENT
"""Metres from the centre to the top and to the bottom, at least. Level flight has this height."""

POLYGON_SHARE = 2 / 3
"""Of the misses: one third for each axis, which gives a normal cloud about its least volume."""

_MODE_AFTER = 0.5  # Paces. Chance seldom moves a polygon farther.
_STRAY_AFTER = 4.0  # Paces. Only samples unlike those that fitted it move a polygon so far.
_TIES = 1e-4  # Paces, as for the polygon: the ranked sample and its ties stay inside.
_ROUNDING = 32 * float(np.finfo(np.float64).eps)


class Heights(NamedTuple):
    """What a workspace of S sets and N samples lacks for prisms."""

    zs: Floats
    """(N,), in the order of the workspace's rows."""
    ranges: Records
    """(S,) of `HEIGHT`."""


@allocation_free
def raise_scores(height: Record, moved: float, zs: Floats, scores: Floats) -> None:
    """Raise each of (M,) scores to its sample's height score, less `moved` paces."""
    low, high, centre, at = height["low"], height["high"], height["centre"], height["at"] - moved
    near, stray = 1 / height["pace"], 1 / height["to_stray"]
    down, up = 1 / height["to_mode"][0], 1 / height["to_mode"][1]
    for i in range(len(scores)):
        below, above = low - zs[i], zs[i] - high
        beyond = max(below, above)
        paces = min(beyond * near, _MODE_AFTER + max(below * down, above * up))
        paces = min(paces, _STRAY_AFTER + beyond * stray)
        score = at + paces if abs(zs[i] - centre) > LEAST_REACH else -math.inf
        scores[i] = max(scores[i], score)


@allocation_free
def write_ranges(ranges: Records, sets: Records) -> None:
    """Write each `SET`'s z range, centre and spread, with the widening and the margin."""
    for s in range(len(sets)):
        height, one = ranges[s], sets[s]
        centre, paces = height["centre"], height["amount"] + _TIES - height["at"]
        both = max(paces * height["pace"], (paces - _STRAY_AFTER) * height["to_stray"])
        down = max(both, (paces - _MODE_AFTER) * height["to_mode"][0])
        up = max(both, (paces - _MODE_AFTER) * height["to_mode"][1])
        low = min(height["low"] - down, centre - LEAST_REACH)
        high = max(height["high"] + up, centre + LEAST_REACH)
        added = one["margin"] + height["widening"]
        slack = _ROUNDING * (abs(low) + abs(high) + abs(down) + abs(up) + added)
        height["reach"] = (high - low) / 2 + slack
        one["z_range"][0], one["z_range"][1] = low - added - slack, high + added + slack
        one["z_centre"], one["z_spread"] = centre, height["reach"] + height["widening"]
