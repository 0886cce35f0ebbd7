"""Many polygons hold the same grid points. This picks a small one."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull

from prs_node.arrays import Bools, Floats
from prs_node.paper.branching import MARGIN

_ROUNDS = 50
_TRIES = np.linspace(0, 1, 65)[1:-1]  # Shares of the angle through which an edge can turn.
_SPECK = MARGIN / 8 * np.array([[1.0, 0], [-1, 1], [-1, -1]])  # Gives collinear points a hull.


def tighten(points: Floats, normals: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Return the unit normals and offsets of a polygon about the origin with the same points.

    Its edges touch those points, and each is turned, one at a time, to where the area is least.
    """
    inside = (points @ normals.T <= offsets).all(axis=1)
    hull = ConvexHull(np.vstack([points[inside], _SPECK]))
    corners, outside = hull.points[hull.vertices], points[~inside]
    flush = np.arctan2(hull.equations[:, 1], hull.equations[:, 0])
    angles = np.unwrap(np.arctan2(normals[:, 1], normals[:, 0]))
    for _ in range(_ROUNDS):
        before = angles.copy()
        for edge in range(len(angles)):
            others = np.concatenate([angles[edge + 1 :] - 2 * np.pi, angles[:edge]])
            exposed = outside[~_cut_off(outside, corners, others).any(axis=1)]
            neighbours = others[-1], others[0] + 2 * np.pi
            angles[edge] = _best_angle(angles[edge], neighbours, flush, corners, exposed)
        if (angles == before).all():
            break
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    angles = angles[gaps > MARGIN / 100]  # Edges that coincide have no vertex between them.
    return _directions(angles).T, _offsets(corners, angles)


def _best_angle(
    angle: float, neighbours: tuple[float, float], flush: Floats, corners: Floats, exposed: Floats
) -> float:
    """Turn an edge between its neighbours. It must still cut off the `exposed` points."""
    previous, following = neighbours
    low, high = max(previous, following - np.pi), min(following, previous + np.pi)
    tries = np.concatenate([low + (flush - low) % (2 * np.pi), low + _TRIES * (high - low)])
    tries = tries[(low + MARGIN < tries) & (tries < high - MARGIN)]
    tries = np.append(angle, tries[_cut_off(exposed, corners, tries).all(axis=0)])
    offsets, areas = _offsets(corners, tries), np.zeros(len(tries))
    for neighbour, offset in zip(neighbours, _offsets(corners, np.array(neighbours)), strict=True):
        gap = np.maximum(np.abs(tries - neighbour), MARGIN**2)
        # Twice the area between the origin, the feet of the two normals, and the edges' vertex.
        areas += 2 * offsets * offset * np.tan(gap / 2) - (offsets - offset) ** 2 / np.tan(gap)
    return float(tries[areas.argmin()]) if areas.min() < areas[0] - MARGIN**2 else angle


def _directions(angles: Floats) -> Floats:
    return np.array([np.cos(angles), np.sin(angles)])


def _offsets(corners: Floats, angles: Floats) -> Floats:
    return np.asarray((corners @ _directions(angles)).max(axis=0) + MARGIN / 4)


def _cut_off(points: Floats, corners: Floats, angles: Floats) -> Bools:
    return np.asarray(points @ _directions(angles) > _offsets(corners, angles) + MARGIN / 4)
