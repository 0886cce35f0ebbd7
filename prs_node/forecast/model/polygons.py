"""Polygons in the form in which they are scaled and scored.

A part is a centre and its faces. A face is an edge's outward normal over its distance from the
centre, and unused faces are 0. A point's score is the largest product of a face with its offset
from the centre: the factor by which the part must grow to hold it.
"""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Points, Records
from prs_node.settings import Settings

_SHARPEST = 0.02  # Sine of the least turn at a corner, and of the least angle in one.


def side_count(settings: Settings) -> int:
    """Return the most edges that a part has."""
    return 4 if settings.solver == "box" else settings.sides


def regular(sides: int) -> Points:
    """Return the faces of the regular polygon around the unit circle."""
    return np.asarray(np.exp(2j * np.pi * np.arange(sides) / sides))


def is_sound(faces: Points) -> bool:
    """Return whether the faces go once around a bounded polygon, and each has an edge on it."""
    used = faces[: np.count_nonzero(faces)]
    if len(used) < 3 or not (used.all() and np.isfinite(used).all()):
        return False
    after = np.append(used[1:], used[0])
    turns, steps = np.angle(after / used), after - used
    convex = (steps.conj() * np.append(steps[1:], steps[0])).imag.min() > 0
    return bool(convex and np.sin(turns).min() > _SHARPEST and turns.sum() < 3 * np.pi)


def scores_of(offsets: Records, faces: Records) -> Records:
    """Return the scores of (...) offsets from the centres of parts with (..., sides) faces."""
    scores: Records = np.zeros(offsets.shape)
    for k in range(faces.shape[-1]):
        np.maximum(scores, (offsets * faces[..., k].conj()).real, out=scores)
    return scores


def distances_of(offsets: Records, faces: Records) -> Records:
    """Return the metres by which (N,) offsets lie beyond the most violated of (N, sides) faces."""
    with np.errstate(divide="ignore"):
        beyond: Records = ((offsets[:, None] * faces.conj()).real - 1) / np.abs(faces)
    return np.asarray(beyond.max(axis=1))
