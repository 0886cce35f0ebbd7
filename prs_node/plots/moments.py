"""One moment of a run: its sets, and where things then went."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from matplotlib.path import Path as Ring

from prs_node.arrays import Floats

SAME_TIME = 1e-5
"""Seconds. A float64 of today's date resolves 2e-7."""


class Outline(NamedTuple):
    """One polygon of a track's set, `horizon` seconds after the time `stamp`."""

    track_id: str
    stamp: float
    horizon: float
    vertices: Floats
    z_range: tuple[float, float] = (-math.inf, math.inf)


class Sighting(NamedTuple):
    """Where a track was last seen, and when, in seconds on the stamps' clock."""

    time: float
    position: Floats


class Moment(NamedTuple):
    """One frame."""

    seconds: float
    outlines: list[Outline]
    paths: dict[str, list[Sighting]]
    """Where each track was then, and afterwards."""

    def lines(self) -> list[Floats]:
        """Return the (n, 2) positions of each track that was seen."""
        paths = filter(None, self.paths.values())
        return [np.array([each.position[:2] for each in path]) for path in paths]

    def truth(self, outline: Outline) -> Floats | None:
        """Return where the track was at the time of its set, if that is known."""
        path, due = self.paths[outline.track_id], outline.stamp + outline.horizon
        times = [each.time for each in path]
        if not (times and times[0] - SAME_TIME <= due <= times[-1] + SAME_TIME):
            return None
        places = np.transpose([each.position for each in path])
        return np.array([np.interp(due, times, axis) for axis in places])

    def misses(self) -> Floats:
        """Return the (M, 2) true positions that lay outside all polygons or prisms of their set."""
        truths, held = {}, set()
        for each in self.outlines:
            if (truth := self.truth(each)) is not None:
                x, y, *heights = truth.tolist()
                key, (low, high) = (each.track_id, each.horizon), each.z_range
                truths[key] = x, y
                level = all(low <= z <= high for z in heights)
                if level and Ring(each.vertices).contains_point((x, y)):
                    held.add(key)
        return np.reshape([truth for key, truth in truths.items() if key not in held], (-1, 2))
