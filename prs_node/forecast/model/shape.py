"""The shape of a group's sets: the smallest polygon that holds `coverage` of its scaled errors."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Points
from prs_node.forecast.model.features import FORKED
from prs_node.forecast.model.groups import KIND, Groups
from prs_node.forecast.model.polygons import is_sound, side_count
from prs_node.forecast.model.sample_fits import smallest_around
from prs_node.settings import Settings

_BLUR = 0.1  # In scales. It gives errors that coincide, or lie on a line, an area.
_SMOOTHING = 4.0  # Errors that show no structure are blurred this many times as much.
_FAR = 0.75  # The quantile from which errors count as far.
_EVIDENT = 2.5  # Deviations of a sign test.
_DENSEST = 0.75  # The centre lies this far from the corners' mean to that of the errors inside.
_TURNS = np.arange(233)  # A sunflower's seeds fill a disc evenly, without a random draw.
_SPIRAL = _BLUR * np.sqrt(_TURNS * 2**0.5 % 1) * np.exp(1j * np.pi * 5**0.5 * _TURNS)


def fit_shape(groups: Groups, group: int, errors: Points, overlap: float) -> None:
    """Give the group the shape that suits its scaled errors. It keeps its last if none is sound."""
    row, settings = groups.table[group], groups.settings
    row["unshaped"], parts = 0, 1 if row["key"][KIND] == FORKED else settings.max_polygons
    if shape := shape_of(errors, overlap, parts, settings):
        row["parts"] = used = len(shape[0])
        row["centres"][:used], row["faces"][:used] = shape


def is_lopsided(errors: Points, overlap: float) -> bool:
    """Return whether the far errors plainly prefer one side of the heading, ahead or behind."""
    apart = errors - complex(np.median(errors.real), np.median(errors.imag))
    far = apart[np.abs(apart) >= np.quantile(np.abs(apart), _FAR)]
    halves = far.imag[far.real > 0], far.imag[far.real <= 0]
    return any(np.sign(ys).sum() ** 2 > _EVIDENT**2 * len(ys) * overlap for ys in halves)


def shape_of(
    errors: Points, overlap: float, parts: int, settings: Settings
) -> tuple[Points, Points] | None:
    """Return the (P,) centres and (P, sides) faces that suit these errors, if they are sound.

    About `overlap` errors are of one manoeuvre, and the smallest polygon would fit those few. So
    left and right are taken as alike, and the errors as smooth, until they show otherwise.
    """
    blur = _SPIRAL
    if parts == 1 and not is_lopsided(errors, overlap):
        errors = np.append(errors, errors.conj() + 2j * np.median(errors.imag))
        blur = _SMOOTHING * _SPIRAL
    result = smallest_around(errors + np.resize(blur, len(errors)), parts, settings)
    if result is None:
        return None
    centres = np.zeros(len(result.polygons), np.complex128)
    faces = np.zeros((len(centres), side_count(settings)), np.complex128)
    points = np.column_stack([errors.real, errors.imag])
    for p, polygon in enumerate(result.polygons):
        # Scaled about its densest spot, a part grows mostly toward its long tail.
        centre, inside = polygon.vertices.mean(axis=0), points[polygon.contains(points)]
        if len(inside):
            centre = (1 - _DENSEST) * centre + _DENSEST * inside.mean(axis=0)
        normals, distances = polygon.A @ [1, 1j], polygon.b - polygon.A @ centre
        if len(normals) > faces.shape[1] or not distances.min() > 0:
            return None
        centres[p], faces[p, : len(normals)] = complex(*centre), normals / distances
    return (centres, faces) if all(map(is_sound, faces)) else None
