"""Objects that are given as polygons: each gets a box or a disc that holds all of its points."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Bools, Floats, Ints
from prs_node.formats.messages.objects.columns import (
    BOX_YAW,
    POSITION,
    QUATERNION,
    RADIUS,
    SIZE,
    YAW,
)
from prs_node.formats.messages.objects.fields import points_at
from prs_node.formats.messages.objects.paths import Path, shown
from prs_node.formats.messages.objects.query import ListQuery, Mend
from prs_node.limits import MAX_COORDINATE

_CORNERS = np.array([(-0.5, -0.5, 0.5), (0.5, -0.5, 0.5), (0.5, 0.5, 0.5), (-0.5, 0.5, 0.5)])


def outline(query: ListQuery, path: Path, *, placed: bool) -> Mend:
    """Read the role `outline`. Unless the objects are `placed`, it also gives their positions.

    With no position, the points are in the header's frame, and a radius widens the outline.
    """
    where, axes = points_at(query.struct, path)
    own, index = query.own, query.members(shown(where), *map(shown, axes)).own

    def mend(tables: list[Floats], frame: str) -> None:
        rows = tables[own]
        points, owners = finite_points(tables[index], len(axes))
        positions, axes_of = rows[:, POSITION : POSITION + 3], rotations(rows)
        if placed:
            offsets, owners = _offsets_in_either_frame(points, owners, positions, axes_of)
            enclose(rows, offsets, owners)
            return
        positions[:] = centroids(points, owners, len(rows))
        padding = np.nan_to_num(abs(rows[:, RADIUS]))
        rows[:, RADIUS] = 0
        enclose(rows, np.einsum("pji,pj->pi", axes_of[owners], points - positions[owners]), owners)
        boxed = rows[:, SIZE : SIZE + 2].any(axis=1)
        rows[boxed, SIZE : SIZE + 2] += 2 * padding[boxed, None]
        rows[~boxed, RADIUS] += padding[~boxed]

    return mend


def finite_points(table: Floats, axes: int = 3) -> tuple[Floats, Ints]:
    """Return a table's usable points as (P, 3), and the row of each one's object."""
    points = np.zeros((len(table), 3))
    points[:, :axes] = table[:, :axes]
    points[np.isnan(points[:, 2]), 2] = 0
    usable = (abs(points) < MAX_COORDINATE).all(axis=1)
    return points[usable], table[usable, -1].astype(np.int64)


def rotations(rows: Floats) -> Floats:
    """Return (N, 3, 3) matrices whose columns are each object's own axes, as `tidy` finds them."""
    quaternions, half = rows[:, QUATERNION : QUATERNION + 4], np.nan_to_num(rows[:, YAW]) / 2
    norms = np.linalg.norm(quaternions, axis=1)
    by_yaw = [0 * half, 0 * half, np.sin(half), np.cos(half)]
    x, y, z, w = np.where((norms > 1e-6) & (norms < MAX_COORDINATE), quaternions.T / norms, by_yaw)
    matrices = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ]
    return np.array(matrices).transpose(2, 0, 1)


def boxes(rows: Floats) -> tuple[Floats, Floats]:
    """Return the (N, 3) half sides and the (N, 3, 3) axes of the box around each object."""
    halves, axes = abs(rows[:, SIZE : SIZE + 3]) / 2, rotations(rows)
    halves[:, :2] = np.maximum(halves[:, :2], rows[:, RADIUS, None])
    turned = (axes[:, :, 0] + 1j * axes[:, :, 1]) * np.exp(-1j * rows[:, BOX_YAW, None])
    axes[:, :, 0], axes[:, :, 1] = turned.real, turned.imag
    return halves, axes


def centroids(points: Floats, owners: Ints, count: int) -> Floats:
    """Return (count, 3): the centroid of each closed outline's edges, or NaN with no points.

    It depends neither on the frame, nor on how densely an edge is sampled.
    """
    following = points[_following(owners)]
    weights = np.linalg.norm(following - points, axis=1) + 1e-12  # A lone point has no edge.
    sums = [np.bincount(owners, weights * axis, count) for axis in ((points + following) / 2).T]
    return np.column_stack(sums) / np.bincount(owners, weights, count)[:, None]


def enclose(rows: Floats, offsets: Floats, owners: Ints) -> None:
    """Grow each row's box to hold its (P, 3) offsets, which are along the object's own axes.

    The box is turned along the outline's longest edge. A disc replaces it where that is smaller.
    """
    count, outlined = len(rows), np.unique(owners)
    sizes = np.nan_to_num(abs(rows[outlined, None, SIZE : SIZE + 3]))
    boxed = sizes.any(axis=(1, 2))
    owners = np.concatenate([owners, np.repeat(outlined[boxed], len(_CORNERS))])
    order = np.argsort(owners, kind="stable")
    offsets = np.concatenate([offsets, (sizes[boxed] * _CORNERS).reshape(-1, 3)])[order]
    owners, planar = owners[order], offsets[:, 0] + 1j * offsets[:, 1]

    edges, yaws = planar[_following(owners)] - planar, np.zeros(count)
    longest = abs(edges) == largest(abs(edges)[:, None], owners, count)[owners, 0]
    yaws[owners[longest]] = np.angle(edges[longest])
    yaws[outlined[boxed]] = 0  # A box that the message states keeps its axes.
    turned = planar * np.exp(-1j * yaws[owners])
    spans = abs(np.column_stack([turned.real, turned.imag, offsets[:, 2], abs(planar)]))
    reach = largest(spans, owners, count)[outlined]
    disc = np.pi * reach[:, 3] ** 2 < 4 * reach[:, 0] * reach[:, 1]
    reach[disc, :2] = 0
    rows[outlined, SIZE : SIZE + 3], rows[outlined, BOX_YAW] = 2 * reach[:, :3], yaws[outlined]
    rows[outlined, RADIUS] = np.fmax(abs(rows[outlined, RADIUS]), reach[:, 3] * disc)


def largest(values: NDArray[np.floating[Any]], owners: Ints, count: int) -> Floats:
    """Return the largest of each owner's rows, or 0 if it has none. `owners` never falls."""
    found = np.zeros((count, values.shape[1]))
    if len(owners):
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        found[owners[starts]] = np.fmax.reduceat(values, starts)
    return found


def _following(owners: Ints) -> Ints:
    """Return the index of each point's successor. An outline's first point follows its last."""
    following = np.arange(1, len(owners) + 1)
    following[np.diff(owners, append=-1) != 0] = np.flatnonzero(np.diff(owners, prepend=-1))
    return following


def _offsets_in_either_frame(
    points: Floats, owners: Ints, positions: Floats, axes: Floats
) -> tuple[Floats, Ints]:
    """Return the points from their object's position, along its axes.

    No definition says which frame an outline is in. One in the object's frame lies around the
    origin, and one in the header's around the position. If it lies around both, both are held.
    """
    count = len(positions)
    centres = centroids(points, owners, count)
    extents = largest(np.linalg.norm(points - centres[owners], axis=1)[:, None], owners, count)
    to_origin, to_position = (
        np.linalg.norm(each, axis=1) for each in (centres, centres - positions)
    )
    near = np.fmax(extents[:, 0], np.fmin(to_origin, to_position))
    relative: Bools = (to_origin <= near)[owners]
    absolute: Bools = (to_position <= near)[owners]
    theirs = owners[absolute]
    moved = np.einsum("pji,pj->pi", axes[theirs], points[absolute] - positions[theirs])
    return np.concatenate([points[relative], moved]), np.concatenate([owners[relative], theirs])
