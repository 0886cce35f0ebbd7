"""How fast each edge moves when calibration has to grow or shrink a polygon.

An edge's pace is the metres that it moves for each unit of the conformal score.
"""

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.core.kde.grid_frame import GridFrame
from prs_node.core.solvers.rays import missed_mass
from prs_node.kernels.compiled import allocation_free, compiled

_SCALE = 1.2  # The density is compared between the polygon this much smaller and larger.
_SLOWEST = 0.35  # Of the fastest edge's pace, in spreads.
_SLOWEST_MEASURED = 0.08  # The same on the samples, which show a sharp rim as it is.
_DOUBT = 50  # With this many samples, the density's slopes are believed by half.


@compiled
def slow_steep_edges(
    edges: Floats, table: Singles, frame: GridFrame, squares: float, shape: Floats
) -> None:
    """Scale the paces in `shape` by the distance over which the density falls across each edge.

    The smallest polygon has the same mean density on every edge. At these paces that stays about
    true as it moves, so a sharp rim stays put while a long tail takes up the change.
    """
    work, reaches, longest = np.empty((4, len(edges), 2)), np.empty(len(edges)), 0.0
    inner, outer, smaller, larger = work[0], work[1], work[2], work[3]
    for k in range(len(edges)):
        for axis in range(2):
            smaller[k, axis], larger[k, axis] = edges[k, axis] * _SCALE, edges[k, axis] / _SCALE
    missed_mass(smaller, table, inner)
    missed_mass(larger, table, outer)
    for k in range(len(edges)):
        a, b = edges[k, 0], edges[k, 1]
        before, after = inner[k, 0] * a + inner[k, 1] * b, outer[k, 0] * a + outer[k, 1] * b
        fall = math.log((max(before, 0.0) * _SCALE**6 + 1e-9) / (max(after, 0.0) + 1e-9))
        distance = 1 / math.hypot(a / frame["cell_u"], b / frame["cell_v"])
        reaches[k] = min(2 * math.log(_SCALE) * distance / shape[k, 3] / max(fall, 1e-3), 1.0)
        longest = max(longest, reaches[k])
    for k in range(len(edges)):
        shape[k, 3] *= max(reaches[k] / longest, _SLOWEST) ** (1 / (1 + _DOUBT * squares))


@allocation_free
def pace_by_tails(
    edges: Floats, tails: Floats, frame: GridFrame, count: float, shape: Floats
) -> None:
    """Do the same by the tails that the polish has measured. They are overwritten."""
    longest = 0.0
    for k in range(len(edges)):
        nearness = math.hypot(edges[k, 0] / frame["cell_u"], edges[k, 1] / frame["cell_v"])
        tails[k] /= nearness * shape[k, 3]
        longest = max(longest, tails[k])
    for k in range(len(edges)):
        shape[k, 3] *= max(tails[k] / longest, _SLOWEST_MEASURED) ** (count / (count + _DOUBT / 2))
