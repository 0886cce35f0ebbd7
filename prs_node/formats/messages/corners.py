"""The corners of a tick's polygons, for the encoders that draw them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.records.set_arrays import SetArrays


class Corners(NamedTuple):
    """P convex polygons, with V corners in all."""

    points: Floats
    """(V, 2), in metres. Each polygon's run counter-clockwise."""
    starts: Ints
    """(P + 1,): polygon p is `points[starts[p] : starts[p + 1]]`."""
    sets: Ints
    """(P,): the index of each polygon's set."""


def corners_of(arrays: SetArrays, chosen: Bools) -> Corners:
    """Return the polygons of the sets that an (S,) mask chooses."""
    own = np.flatnonzero(chosen)
    taken = arrays.take(own)
    sides, used = taken.parts["sides"], np.flatnonzero(taken.used_edges)
    points = np.ascontiguousarray(taken.edges.take(used)["vertex"])
    return Corners(points, np.r_[0, sides[sides > 0].cumsum()], own[np.nonzero(sides)[0]])
