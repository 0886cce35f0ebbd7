"""Widening: the feedback that holds the miss rate of a drifting stream at its target."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.kernels.compiled import compiled
from prs_node.sets import ReachableSet

_STEP = 0.01  # Of the square root of the area, and of a prism's height, for each miss too many.
_MOST_PER_STEP = 30  # More new samples than this count as this many, so one jump does little.
_MEMORY = 500  # Samples over which the observed coverage fades by 1/e.


class Widening:
    """Tests new samples against the set issued before them."""

    def __init__(self) -> None:
        self.metres = 0.0
        self.z_metres = 0.0
        """Above and below a prism, whose height may be on another scale than its width."""
        self.observed = math.nan
        self.issued: ReachableSet | None = None
        self._seen = 0.0
        self._count = 0
        self._weight = 0.0
        self._missed = 0.0

    def test(self, points: Floats, weights: Floats) -> None:
        """Count the (D, M) samples that lie outside the issued set, less its margin."""
        if self.issued is None:
            return
        outside = weights.copy()
        for polygon in self.issued.polygons:
            _clear_inside(polygon.A, polygon.b, self.issued.margin, points, outside)
        if len(points) == 3:
            (low, high), margin, zs = self.issued.z_range, self.issued.margin, points[2]
            np.copyto(outside, weights, where=(zs < low + margin) | (zs > high - margin))
        self._count += len(weights)
        self._weight += float(weights.sum())
        self._missed += float(outside.sum())

    def update(self, coverage: float, *, adapt: bool) -> None:
        """Take the samples tested since the last call into `metres` and `observed`."""
        if self._weight > 0 and self.issued is not None:
            missed = self._missed / self._weight
            self._seen = self._seen * math.exp(-self._count / _MEMORY) + self._count
            before = 0.0 if math.isnan(self.observed) else self.observed
            after = before + (1 - missed - before) * self._count / self._seen
            self.observed = min(max(after, 0.0), 1.0)
            excess = (missed - (1 - coverage)) * min(self._count, _MOST_PER_STEP)
            self.metres = max(0.0, self.metres + _STEP * _size(self.issued) * excess)
            low, high = self.issued.z_range
            if math.isfinite(height := high - low - 2 * self.issued.margin):
                self.z_metres = max(0.0, self.z_metres + _STEP * height * excess)
        if not adapt:
            self.metres = self.z_metres = 0.0
        self._count, self._weight, self._missed = 0, 0.0, 0.0


def _size(issued: ReachableSet) -> float:
    """Return the root of the area without the margin, so that a large margin makes no big steps."""
    if issued.margin == 0:
        return math.sqrt(issued.area)
    area = 0.0
    for polygon in issued.polygons:
        normals, after = polygon.A, np.roll(polygon.A, -1, axis=0)
        sines = normals[:, 0] * after[:, 1] - normals[:, 1] * after[:, 0]
        corners = ((1 - (normals * after).sum(axis=1)) / sines).sum()
        perimeter = np.hypot(*(polygon.vertices - np.roll(polygon.vertices, 1, axis=0)).T).sum()
        inner = polygon.area - perimeter * issued.margin + corners * issued.margin**2
        area += min(max(inner, 1e-8 * polygon.area), polygon.area)
    return math.sqrt(area)


@compiled
def _clear_inside(
    normals: Floats, offsets: Floats, margin: float, points: Floats, outside: Floats
) -> None:
    for i in range(points.shape[1]):
        beyond = False
        for k in range(len(offsets)):
            reach = normals[k, 0] * points[0, i] + normals[k, 1] * points[1, i]
            beyond |= reach > offsets[k] - margin
        outside[i] *= beyond
