"""The newest samples of a stream, by count and by age. Each keeps its side of the split."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.calibration.split import split_key, uniform
from prs_node.kernels.compiled import compiled

# Rows of the store. SIDE is 1 for a calibration sample and 0 for a fit sample. Only a window
# of three dimensions has the last row.
XS, YS, WEIGHT, STAMP, SIDE, ZS = range(6)


def positions(samples: Floats) -> Floats:
    """Return the (D, M) positions of a window's columns."""
    return samples[[XS, YS, ZS]] if len(samples) > ZS else samples[:WEIGHT]


class Window:
    """Samples in the order of their arrival. Adding and removing k of them takes O(k), amortised.

    A sample's side never depends on its value. Sides are drawn so that a full window has exactly
    `calibrating` calibration samples, and from then on a sample takes the side of the one that
    it pushes out.
    """

    def __init__(self, capacity: int, calibrating: int, seed: int, dimensions: int = 2) -> None:
        self.capacity = capacity
        self.calibration_count = 0
        self._target = calibrating
        self._seed = seed
        self._key = 0
        self._drawn = 0
        self._store: Floats = np.empty((ZS + (dimensions == 3), 0))
        self._start = self._end = 0
        self.newest = -math.inf
        self._ordered = True

    def __len__(self) -> int:
        return self._end - self._start

    @property
    def samples(self) -> Floats:
        """A view of the store's rows, oldest first."""
        return self._store[:, self._start : self._end]

    def add(self, points: Floats, weights: Floats, stamps: float | Floats) -> tuple[Floats, Floats]:
        """Append (D, k) samples. Return those that came in and those that they pushed out."""
        count = min(points.shape[1], self.capacity)
        if not self._drawn:
            self._key = split_key(self._seed, points[0], points[1])
        if self._end + count > self._store.shape[1]:
            store = np.empty((len(self._store), len(self) + count + max(len(self) // 2, 16)))
            store[:, : len(self)] = self.samples
            self._store, self._start, self._end = store, 0, len(self)
        added = self._store[:, self._end : self._end + count]
        added[:WEIGHT], added[WEIGHT] = points[:2, -count:], weights[-count:]
        if len(added) > ZS:
            added[ZS] = points[2, -count:]
        if isinstance(stamps, float):
            added[STAMP] = stamps
            self._ordered &= stamps >= self.newest
            self.newest = max(self.newest, stamps)
        else:
            added[STAMP] = stamps[-count:]
            self._ordered, self.newest = False, max(self.newest, stamps.max())
        self.calibration_count += _draw_sides(
            self._store[SIDE, self._start : self._end + count],
            len(self),
            self.capacity,
            self._target - self.calibration_count,
            self._key,
            self._drawn,
        )
        self._drawn += count
        self._end += count
        first, self._start = self._start, max(self._start, self._end - self.capacity)
        return added, self._store[:, first : self._start]

    def expire(self, duration: float) -> Floats:
        """Remove and return the samples that are more than `duration` older than the newest."""
        samples = self.samples
        limit = min(self.newest, math.inf if self._ordered else samples[STAMP].max()) - duration
        if self._ordered:
            removed = samples[:, : np.searchsorted(samples[STAMP], limit)]
        else:
            old = samples[STAMP] < limit
            removed, kept = samples[:, old], samples[:, ~old]
            samples[:, removed.shape[1] :] = kept
            self._ordered = bool((np.diff(kept[STAMP]) >= 0).all())
            self.newest = float(kept[STAMP].max())
        self._start += removed.shape[1]
        self.calibration_count -= int(removed[SIDE].sum())
        return removed

    def by_side(self) -> Floats:
        """Return the (D, M) positions, the fit samples first."""
        return _by_side(self._store, self._start, self._end, len(self) - self.calibration_count)


@compiled
def _draw_sides(sides: Floats, known: int, capacity: int, wanted: int, key: int, drawn: int) -> int:
    """Fill `sides[known:]`, and return by how many the window's calibration samples grew."""
    grown = 0
    for i in range(known, len(sides)):
        if i >= capacity:
            sides[i] = sides[i - capacity]
        else:
            chosen = uniform(key, drawn + i - known) * (capacity - i) < wanted - grown
            sides[i] = chosen
            grown += chosen
    return grown


@compiled
def _by_side(store: Floats, start: int, end: int, fit_count: int) -> Floats:
    points, zs = np.empty((2 + (len(store) > ZS), end - start)), store[-1, start:end]
    xs, ys, sides = store[XS, start:end], store[YS, start:end], store[SIDE, start:end]
    fitting, calibrating = np.uint64(0), np.uint64(fit_count)
    for i in range(len(xs)):
        side = np.uint64(sides[i] > 0)
        at = fitting + side * (calibrating - fitting)
        points[0, at], points[1, at] = xs[i], ys[i]
        if len(points) == 3:
            points[2, at] = zs[i]
        calibrating += side
        fitting += np.uint64(1) - side
    return points
