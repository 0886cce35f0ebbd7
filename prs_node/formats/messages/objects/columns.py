"""The columns that every list of objects is read into, and the kernel that tidies them."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Bools, Floats
from prs_node.kernels.compiled import compiled
from prs_node.limits import MAX_COORDINATE

POSITION, QUATERNION, YAW, SIZE, VELOCITY, COVARIANCE = 0, 3, 7, 8, 11, 14
"""Where each part starts. The covariance is xx, xy, yy, xz, yz, zz.

A yaw of NaN says that the heading is unknown.
"""
RADIUS, BOX_YAW = 20, 21
"""A disc around the position, and the angle from the object's x axis to its box's."""

_NAN = math.nan
DEFAULTS = (_NAN, _NAN, 0, 0, 0, 0, 0, 0, 0, 0, 0, _NAN, _NAN, 0, _NAN, 0, _NAN, 0, 0, 0, 0, 0)


@compiled
def tidy(
    rows: Floats, body_velocity: bool, zero_is_unset: bool
) -> tuple[Floats, Floats, Floats, Floats, Floats, Bools, int]:
    """Return the five arrays and the `discs` of `DecodedObjects`, and how many have no position."""
    count = len(rows)
    positions, sizes, velocities = np.empty((count, 3)), np.empty((count, 3)), np.empty((count, 3))
    orientations, covariances = np.empty((count, 4)), np.empty((count, 3, 3))
    discs, lost = np.empty(count, np.bool_), 0
    for i in range(count):
        for axis in range(3):
            positions[i, axis] = rows[i, POSITION + axis]
            size = abs(rows[i, SIZE + axis])
            sizes[i, axis] = size if size < MAX_COORDINATE else 0.0
        if not (abs(positions[i, 0]) < MAX_COORDINATE and abs(positions[i, 1]) < MAX_COORDINATE):
            lost += 1

        x, y = rows[i, QUATERNION], rows[i, QUATERNION + 1]
        z, w = rows[i, QUATERNION + 2], rows[i, QUATERNION + 3]
        norm = math.sqrt(x * x + y * y + z * z + w * w)
        if 1e-6 < norm < MAX_COORDINATE:
            x, y, z, w = x / norm, y / norm, z / norm, w / norm
        else:
            half = rows[i, YAW] / 2 if abs(rows[i, YAW]) < MAX_COORDINATE else 0.0
            x, y, z, w = 0.0, 0.0, math.sin(half), math.cos(half)
        sin, cos = math.sin(rows[i, BOX_YAW] / 2), math.cos(rows[i, BOX_YAW] / 2)
        orientations[i, 0], orientations[i, 1] = x * cos + y * sin, y * cos - x * sin
        orientations[i, 2], orientations[i, 3] = z * cos + w * sin, w * cos - z * sin

        diameter = 2 * abs(rows[i, RADIUS]) if abs(rows[i, RADIUS]) < MAX_COORDINATE else 0.0
        diagonal = math.sqrt(sizes[i, 0] ** 2 + sizes[i, 1] ** 2)
        if not (norm < MAX_COORDINATE and abs(rows[i, YAW]) < MAX_COORDINATE):
            diameter = max(diameter, diagonal)
        discs[i] = diameter > 0 and diameter >= diagonal
        sizes[i, 0], sizes[i, 1] = max(sizes[i, 0], diameter), max(sizes[i, 1], diameter)

        a, b, c = rows[i, VELOCITY], rows[i, VELOCITY + 1], rows[i, VELOCITY + 2]
        speed = abs(a) + abs(b) + abs(c)
        if not speed < MAX_COORDINATE or (zero_is_unset and speed == 0):
            a = b = c = np.nan
        elif body_velocity:
            p, q, r = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
            a, b, c = (
                a + w * p + y * r - z * q,
                b + w * q + z * p - x * r,
                c + w * r + x * q - y * p,
            )
        velocities[i, 0], velocities[i, 1], velocities[i, 2] = a, b, c

        xx, xy, yy = rows[i, COVARIANCE], rows[i, COVARIANCE + 1], rows[i, COVARIANCE + 2]
        xz, yz, zz = rows[i, COVARIANCE + 3], rows[i, COVARIANCE + 4], rows[i, COVARIANCE + 5]
        if not (zz > 0 and abs(xz) + abs(yz) + zz < MAX_COORDINATE):
            xz = yz = zz = 0.0
        if not (xx > 0 and yy > 0 and xx + yy < MAX_COORDINATE and xy * xy <= xx * yy):
            xx = xy = yy = xz = yz = zz = np.nan
        covariances[i, 0, 0], covariances[i, 0, 1], covariances[i, 0, 2] = xx, xy, xz
        covariances[i, 1, 0], covariances[i, 1, 1], covariances[i, 1, 2] = xy, yy, yz
        covariances[i, 2, 0], covariances[i, 2, 1], covariances[i, 2, 2] = xz, yz, zz
    return positions, orientations, sizes, velocities, covariances, discs, lost
