"""A group's shape, scaled, turned and moved to a track: mean + factor · size · scale · shape."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points, Records
from prs_node.forecast.model.features import Features
from prs_node.forecast.model.groups import Groups
from prs_node.forecast.model.mean_and_scale import FLOOR, band_factor, mean_and_scale
from prs_node.kernels.compiled import compiled

_LONGEST = 50.0  # No set is scaled more than this along one axis over the other.
_STRAIGHT = 1e-3  # Sine of the turn below which three faces count as in line: a vanishing edge.


class Parts(NamedTuple):
    """Polygons in the world, in the form of `polygons.py`."""

    rows: Ints
    """The row of the features that each belongs to, ascending."""
    centres: Points
    faces: Points


def place(groups: Groups, serving: Ints, features: Features, factors: Floats) -> Parts:
    """Return the parts for each row of the features, from the group that serves it."""
    shapes = (np.ascontiguousarray(groups.table[name]) for name in ("parts", "centres", "faces"))
    counts, centres, faces = shapes
    warm = groups.table["count"][serving] >= groups.enough
    rows = features.residuals, features.origins, features.headings
    return Parts(
        *_place(groups.coefficients, counts, centres, faces, factors, serving, warm, *rows)
    )


@compiled
def _place(
    coefficients: Records,
    counts: Ints,
    centres: Points,
    faces: Points,
    factors: Floats,
    serving: Ints,
    warm: Bools,
    residuals: Records,
    origins: Points,
    headings: Points,
) -> tuple[Ints, Points, Points]:
    total, sides = 0, faces.shape[2]
    for i in range(len(serving)):
        total += counts[serving[i]]
    rows, placed = np.empty(total, np.int64), np.empty(total, np.complex128)
    turned, at = np.empty((total, sides), np.complex128), 0
    for i in range(len(serving)):
        group, mean, size = serving[i], 0j, 1.0
        along = across = float(residuals[i]["cold_radius"])
        if warm[i]:
            mean, along, across = mean_and_scale(coefficients[group], residuals[i], True)
            size = band_factor(coefficients[group], residuals[i])
            along, across = max(along, across / _LONGEST), max(across, along / _LONGEST)
        for p in range(counts[group]):
            centre, steepest = centres[group, p], 0.0
            centre = mean + complex(centre.real * along, centre.imag * across)
            rows[at], placed[at] = i, origins[i] + headings[i] * centre
            for k in range(sides):
                x, y = faces[group, p, k].real / along, faces[group, p, k].imag / across
                turned[at, k], steepest = complex(x, y), max(steepest, x * x + y * y)
            turn = headings[i] * (1 / (max(math.sqrt(steepest) * FLOOR, size) * factors[i]))
            for k in range(sides):
                turned[at, k] *= turn
            at += 1
    return rows, placed, turned


@compiled
def widened(faces: Points, least: Floats) -> Points:
    """Return (N, sides) faces with each edge at least `least` metres from its centre.

    An edge that then no longer touches its polygon is left out.
    """
    wider = faces.copy()
    for i in range(len(faces)):
        own, count, moved = wider[i], 0, False
        while least[i] > 0 and count < len(own) and own[count] != 0:
            excess = abs(own[count]) * least[i]
            if excess > 1:
                own[count], moved = own[count] * (1 / excess), True
            count += 1
        k = 0
        while moved and count > 3 and k < count:
            before, after = own[k] - own[(k - 1) % count], own[(k + 1) % count] - own[k]
            bounded = (own[(k - 1) % count].conjugate() * own[(k + 1) % count]).imag > 0
            if bounded and (before.conjugate() * after).imag <= _STRAIGHT * abs(before * after):
                for j in range(k, count - 1):
                    own[j] = own[j + 1]
                own[count - 1], count, k = 0, count - 1, 0
            else:
                k += 1
    return wider
