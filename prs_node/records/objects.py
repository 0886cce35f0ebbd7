"""A list of objects, once it is decoded. Everything is in the frame of the message's header."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints


class PredictedPaths(NamedTuple):
    """The K paths of all objects in one message. Each is finite, and has two points or more."""

    owners: Ints
    """(K,), never falling: the index of each path's object."""
    spans: Ints
    """(K, 2): where each path starts and ends in `points`."""
    points: Floats
    """(P, 3). A path's first point is at the message's stamp."""
    steps: Floats
    """(K,), positive: seconds between a path's points."""
    weights: Floats
    """(K,), not negative, with any sum."""

    def at(self, index: int, times: Floats, axes: int = 2) -> tuple[Floats, Floats] | None:
        """Return an object's (k, len(times), axes) points and k weights that sum to 1, or None.

        `times` are seconds after the stamp. A path that ends early goes on at its last velocity.
        """
        own = slice(*np.searchsorted(self.owners, [index, index + 1]))
        weights = self.weights[own]
        if not len(weights):
            return None
        first, end = self.spans[own].T[:, :, None]
        place = np.asarray(times) / self.steps[own, None]
        passed = np.clip(place, 0, end - first - 2).astype(np.int64)
        before, after = self.points[first + passed, :axes], self.points[first + passed + 1, :axes]
        weights = weights if weights.any() else np.ones(len(weights))
        return before + (place - passed)[..., None] * (after - before), weights / weights.sum()


class DecodedObjects(NamedTuple):
    """N objects. Their x and y are finite; the plane is the first two columns of each array."""

    ids: Sequence[str]
    """Empty for an object that has none. They may repeat."""
    labels: Sequence[str]
    positions: Floats
    """(N, 3)"""
    orientations: Floats
    """(N, 4): unit quaternions x, y, z, w. The frame's own axes where the message has none."""
    sizes: Floats
    """(N, 3): a box around the position, along the object's own axes. 0: a point, or unknown."""
    velocities: Floats
    """(N, 3). NaN: unknown."""
    covariances: Floats
    """(N, 3, 3), of the position. NaN: unknown."""
    paths: PredictedPaths | None = None
    """Set when the type carries predictions, also where this message has none."""
    relative: bool = False
    """The velocities include the sensor's own motion, as a radar's do."""
    discs: Bools | None = None
    """(N,): the object lies within the cylinder along its own z that fills its box."""

    def only(self, kept: Bools) -> DecodedObjects:
        """Return the objects that an (N,) mask keeps, with their paths."""
        paths = self.paths
        if paths is not None:
            own = kept[paths.owners]
            owners = (np.cumsum(kept) - 1)[paths.owners[own]]
            steps, weights = paths.steps[own], paths.weights[own]
            paths = PredictedPaths(owners, paths.spans[own], paths.points, steps, weights)
        return self._replace(
            ids=list(compress(self.ids, kept)),
            labels=list(compress(self.labels, kept)),
            positions=self.positions[kept],
            orientations=self.orientations[kept],
            sizes=self.sizes[kept],
            velocities=self.velocities[kept],
            covariances=self.covariances[kept],
            paths=paths,
            discs=None if self.discs is None else self.discs[kept],
        )

    def heights(self) -> Floats:
        """Return (N,) the boxes' extents along the frame's z. A disc with no height is a ball."""
        x, y, z, w = self.orientations.T
        along_z = np.array([2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)])
        heights: Floats = (abs(along_z) * self.sizes.T).sum(axis=0)
        if self.discs is None:
            return heights
        return np.where(self.discs & (self.sizes[:, 2] == 0), self.sizes[:, 0], heights)

    def footprints(self) -> Floats:
        """Return (N, 3) yaw, length and width of the rectangles that hold the boxes' shadows.

        A disc's yaw is NaN, and its rectangle's diagonal is its diameter: the rectangle sweeps it.
        """
        x, y, z, w = self.orientations.T
        # Where the object's three axes point, along the frame's x and along its y: (3, N) each.
        along_x = np.array([1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)])
        along_y = np.array([2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)])
        upright = np.hypot(along_x[0], along_y[0]) < 0.5  # Its x axis gives no heading.
        yaws = np.arctan2(*(np.where(upright, each[1], each[0]) for each in (along_y, along_x)))
        cos, sin = np.cos(yaws), np.sin(yaws)
        lengths = (abs(cos * along_x + sin * along_y) * self.sizes.T).sum(axis=0)
        widths = (abs(cos * along_y - sin * along_x) * self.sizes.T).sum(axis=0)
        if self.discs is not None and self.discs.any():
            diameters, heights = self.sizes[:, 0], self.sizes[:, 2]
            leaning = diameters + heights * np.hypot(along_x[2], along_y[2])
            sides = np.minimum(leaning, np.hypot(diameters, heights))[self.discs] / np.sqrt(2)
            yaws[self.discs], lengths[self.discs], widths[self.discs] = np.nan, sides, sides
        return np.column_stack([yaws, lengths, widths])
