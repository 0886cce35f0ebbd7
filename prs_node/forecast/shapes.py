"""A horizon's polygons, in the form in which they are scaled and scored.

A part is a centre and faces. A face is an edge's outward normal over its distance from the centre,
and unused faces are 0. A point's score is the factor by which the part must grow to hold it.
"""

from __future__ import annotations

import numpy as np

from prs_node.forecast.solving import smallest_around
from prs_node.forecast.types import Points, Table
from prs_node.settings import Settings

_BLUR = 0.1  # In scales. It gives errors that coincide, or lie on a line, an area.
_SMOOTHING = 4.0  # Errors that show no structure are blurred this many times as much.
_EVIDENT = 2.5  # Deviations.
_SHARPEST = 0.02  # Sine of the least turn at a corner, and of the least angle in one.
_SPIRAL = (
    _BLUR * np.sqrt(np.arange(233) * 2**0.5 % 1) * np.exp(1j * np.pi * 5**0.5 * np.arange(233))
)


def side_count(settings: Settings) -> int:
    """Return the most edges that a part has."""
    return 4 if settings.solver == "box" else settings.sides


def regular(sides: int) -> Points:
    """Return the faces of the regular polygon around the unit circle."""
    return np.asarray(np.exp(2j * np.pi * np.arange(sides) / sides))


def is_lopsided(errors: Points, overlap: float) -> bool:
    """Return whether the far errors plainly prefer one side of the heading, ahead or behind."""
    apart = errors - complex(np.median(errors.real), np.median(errors.imag))
    far = apart[np.abs(apart) >= np.quantile(np.abs(apart), 0.75)]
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
        # About its densest spot, a part's sharp rim stays put as it grows, and its tail moves.
        centre, inside = polygon.vertices.mean(axis=0), points[polygon.contains(points)]
        if len(inside):
            centre = 0.25 * centre + 0.75 * inside.mean(axis=0)
        normals, distances = polygon.A @ [1, 1j], polygon.b - polygon.A @ centre
        if len(normals) > faces.shape[1] or not distances.min() > 0:
            return None
        centres[p], faces[p, : len(normals)] = complex(*centre), normals / distances
    return (centres, faces) if all(map(is_sound, faces)) else None


def is_sound(faces: Points) -> bool:
    """Return whether the faces go once around a bounded polygon, and each has an edge on it."""
    used = faces[: np.count_nonzero(faces)]
    if len(used) < 3 or not (used.all() and np.isfinite(used).all()):
        return False
    after = np.append(used[1:], used[0])
    turns, steps = np.angle(after / used), after - used
    convex = (steps.conj() * np.append(steps[1:], steps[0])).imag.min() > 0
    return bool(convex and np.sin(turns).min() > _SHARPEST and turns.sum() < 3 * np.pi)


def scores_of(offsets: Table, faces: Table) -> Table:
    """Return the scores of (...) offsets from the centres of parts with (..., sides) faces."""
    scores: Table = np.zeros(offsets.shape)
    for k in range(faces.shape[-1]):
        np.maximum(scores, (offsets * faces[..., k].conj()).real, out=scores)
    return scores


def distances_of(offsets: Table, faces: Table) -> Table:
    """Return the metres by which (N,) offsets lie beyond the most violated of (N, sides) faces."""
    with np.errstate(divide="ignore"):
        beyond: Table = ((offsets[:, None] * faces.conj()).real - 1) / np.abs(faces)
    return np.asarray(beyond.max(axis=1))
