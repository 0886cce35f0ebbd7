"""How fast each edge moves when calibration has to grow or shrink a polygon."""

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.core.kde.frame import CELL_U, CELL_V
from prs_node.core.solvers.rays import missed_mass
from prs_node.kernels.compiled import compiled

_SCALE = 1.2  # The density is compared between the polygon this much smaller and larger.
_SLOWEST = 0.35  # Of the fastest edge's pace, in spreads.
_DOUBT = 50  # With this many samples, the density's slopes are believed by half.


@compiled
def slow_steep_edges(
    edges: Floats, table: Singles, frame: Floats, squares: float, shape: Floats
) -> None:
    """Scale the paces in `shape` by the distance over which the density falls across each edge.

    The smallest polygon has the same mean density on every edge. At these paces that stays about
    true as it moves, so a sharp rim stays put while a long tail takes up the change.
    """
    inner, outer = np.empty_like(edges), np.empty_like(edges)
    missed_mass(edges * _SCALE, table, inner)
    missed_mass(edges / _SCALE, table, outer)
    reaches = np.empty(len(edges))
    for k in range(len(edges)):
        a, b = edges[k, 0], edges[k, 1]
        before, after = inner[k, 0] * a + inner[k, 1] * b, outer[k, 0] * a + outer[k, 1] * b
        fall = math.log((max(before, 0.0) * _SCALE**6 + 1e-9) / (max(after, 0.0) + 1e-9))
        distance = 1 / math.hypot(a / frame[CELL_U], b / frame[CELL_V])
        reaches[k] = min(2 * math.log(_SCALE) * distance / shape[k, 3] / max(fall, 1e-3), 1.0)
    longest = reaches.max()
    for k in range(len(edges)):
        shape[k, 3] *= max(reaches[k] / longest, _SLOWEST) ** (1 / (1 + _DOUBT * squares))
