"""A group's shape, scaled, turned and moved to a track: mean + factor · size · scale · shape."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points, Records
from prs_node.forecast.model.features import Features
from prs_node.forecast.model.groups import Groups
from prs_node.forecast.model.mean_and_scale import band_factor, floor_of, mean_and_scale
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.records.set_arrays import PART

_LONGEST = 50.0  # No set is scaled more than this along one axis over the other.
_THINNEST = 1e-5  # Of an ellipse's trace, added to its axes. float32 cannot hold a thinner one.
_STRAIGHT = 1e-3  # Sine of the turn below which three faces count as in line: a vanishing edge.


class Parts(NamedTuple):
    """Polygons in the world, in the form of `polygons.py`."""

    rows: Ints
    """The row of the features that each belongs to, ascending."""
    centres: Points
    faces: Points
    ellipses: Records
    """Each one's `PART`, without its sides and its area."""


def place(groups: Groups, serving: Ints, features: Features, factors: Floats) -> Parts:
    """Return the parts for each row of the features, from the group that serves it."""
    names = "parts", "centres", "faces", "ellipses"
    counts, centres, faces, ellipses = (np.ascontiguousarray(groups.table[name]) for name in names)
    total, warm = int(counts[serving].sum()), groups.table["count"] >= groups.enough
    parts = Parts(
        np.empty(total, np.int64),
        np.empty(total, np.complex128),
        np.empty((total, groups.sides), np.complex128),
        np.empty(total, PART),
    )
    _place(
        groups.coefficients[:, 0].copy(),
        warm,
        counts,
        centres,
        faces,
        ellipses,
        serving,
        factors,
        features,
        parts,
    )
    return parts


@allocation_free
def _place(
    coefficients: Records,
    warm: Bools,
    counts: Ints,
    centres: Points,
    faces: Points,
    ellipses: Records,
    serving: Ints,
    factors: Floats,
    features: Features,
    parts: Parts,
) -> None:
    at = 0
    for i in range(len(serving)):
        group, residual, heading = serving[i], features.residuals[i], features.headings[i]
        mean, size = 0j, 1.0
        along = across = float(residual["cold_radius"])
        if warm[group]:
            mean, along, across = mean_and_scale(coefficients[group], residual, True)
            size = band_factor(coefficients[group], residual)
            along, across = max(along, across / _LONGEST), max(across, along / _LONGEST)
        per_along, per_across = 1 / along, 1 / across
        for p in range(counts[group]):
            own, steepest = centres[group, p], 0.0
            centre = mean + complex(own.real * along, own.imag * across)
            parts.rows[at], parts.centres[at] = i, features.origins[i] + heading * centre
            for k in range(faces.shape[2]):
                x, y = faces[group, p, k].real * per_along, faces[group, p, k].imag * per_across
                parts.faces[at, k], steepest = complex(x, y), max(steepest, x * x + y * y)
            factor = max(math.sqrt(steepest) * floor_of(residual), size) * factors[i]
            turn = heading * (1 / factor)
            for k in range(faces.shape[2]):
                parts.faces[at, k] *= turn
            axes = heading * (factor * along), heading * (1j * factor * across)
            _move(ellipses[group, p], own, axes, parts.centres[at], parts.ellipses[at])
            parts.ellipses[at]["weight"] *= features.weights[i]
            at += 1


@allocation_free
def _move(
    ellipse: Records, about: complex, axes: tuple[complex, complex], to: complex, moved: Records
) -> None:
    """Write the ellipse's image under the map that takes `about` to `to`, and x and y to `axes`."""
    (u, v), (xx, xy, yy) = axes, ellipse["spread"]
    centre = to + u * (ellipse["centre"][0] - about.real) + v * (ellipse["centre"][1] - about.imag)
    skew = u * np.float64(ellipse["skew"][0]) + v * np.float64(ellipse["skew"][1])
    wide = xx * u.real * u.real + 2 * xy * u.real * v.real + yy * v.real * v.real
    tall = xx * u.imag * u.imag + 2 * xy * u.imag * v.imag + yy * v.imag * v.imag
    mixed = xx * u.real * u.imag + xy * (u.real * v.imag + u.imag * v.real) + yy * v.real * v.imag
    floor, spread = _THINNEST * (wide + tall), moved["spread"]
    spread[0], spread[1], spread[2] = wide + floor, mixed, tall + floor
    moved["centre"][0], moved["centre"][1] = centre.real, centre.imag
    moved["skew"][0], moved["skew"][1], moved["weight"] = skew.real, skew.imag, ellipse["weight"]


def place_heights(groups: Groups, serving: Ints, features: Features, factors: Floats) -> Floats:
    """Return (N, 2): the middle and the half height of each row's range of z, in metres."""
    warm, heights = groups.table["count"] >= groups.enough, np.empty((len(serving), 2))
    _place_heights(groups.coefficients[:, 1].copy(), warm, serving, factors, features, heights)
    return heights


@allocation_free
def _place_heights(
    coefficients: Records,
    warm: Bools,
    serving: Ints,
    factors: Floats,
    features: Features,
    heights: Floats,
) -> None:
    """A height has no shape to hold its size, so its bands of speed do."""
    for i in range(len(serving)):
        fitted, residual = coefficients[serving[i]], features.residuals[i]
        mean, half = 0j, residual["cold_radius"] * math.exp(fitted["band_log_factors"][0])
        if warm[serving[i]]:
            mean, scale, _ = mean_and_scale(fitted, residual, True)
            half = max(scale * band_factor(fitted, residual), floor_of(residual))
        heights[i, 0] = (features.origins[i] + features.headings[i] * mean).real
        heights[i, 1] = half * factors[i]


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
