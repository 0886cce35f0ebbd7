"""Rigid motions in plain floats, which for one at a time are far quicker than arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats


class RigidTransform(NamedTuple):
    """Takes a point p in one frame to `rotation` p + `translation` in another."""

    translation: tuple[float, float, float] = (0.0, 0.0, 0.0)
    rotation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)
    """A unit quaternion x, y, z, w."""
    moving: bool = False
    """A link between the two frames is not static."""

    def after(self, first: RigidTransform) -> RigidTransform:
        """Return the transform that applies `first`, and then this one."""
        (x, y, z, w), (p, q, r, s) = self.rotation, first.rotation
        (a, b, c), (d, e, f) = self._turn(*first.translation), self.translation
        rotation = (
            w * p + x * s + y * r - z * q,
            w * q + y * s + z * p - x * r,
            w * r + z * s + x * q - y * p,
            w * s - x * p - y * q - z * r,
        )
        return RigidTransform((a + d, b + e, c + f), rotation, self.moving or first.moving)

    def inverse(self) -> RigidTransform:
        """Return the way back."""
        (x, y, z, w), (a, b, c) = self.rotation, self.translation
        back = RigidTransform(rotation=(-x, -y, -z, w))
        return RigidTransform(back._turn(-a, -b, -c), back.rotation, self.moving)

    def matrix(self) -> Floats:
        """Return the rotation as (3, 3)."""
        return np.array([self._turn(1, 0, 0), self._turn(0, 1, 0), self._turn(0, 0, 1)]).T

    def _turn(self, a: float, b: float, c: float) -> tuple[float, float, float]:
        x, y, z, w = self.rotation
        p, q, r = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
        return a + w * p + y * r - z * q, b + w * q + z * p - x * r, c + w * r + x * q - y * p


def between(older: Sequence[float], newer: Sequence[float], share: float) -> list[float]:
    """Interpolate two poses of seven numbers: the origin linearly, the rotation the short way."""
    dot = sum(a * b for a, b in zip(older[3:], newer[3:], strict=True))
    angle = math.acos(min(abs(dot), 1.0))
    first, second = 1 - share, share
    if angle:
        first, second = (math.sin(part * angle) / math.sin(angle) for part in (first, second))
    second = math.copysign(second, dot)
    origin = [a + share * (b - a) for a, b in zip(older[:3], newer[:3], strict=True)]
    return origin + [first * a + second * b for a, b in zip(older[3:], newer[3:], strict=True)]
