"""The samples' own mass outside a polygon whose edges are blurred, each by a width of its own.

The density has one bandwidth, so it smears a sharp rim as much as a long tail. This does not.
Polygons are `edges`, as in `rays`. `blurs` has a row for each edge: its sharpness, which is its
distance from the centre over its blur, and the mass that it was last found to miss.
"""

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.core.kde.grid_frame import GridFrame
from prs_node.core.workspace import Entry
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.kernels.selection import scattered

SHARPNESS, MISSED = range(2)

_ROWS = 8  # u, v, weight, and the working memory of `blurred_mass`.
_ENOUGH_MISSED = 400  # Samples outside the polygon. More would not move it.
_MOST = 2**15
_LANES = 32  # Weightless samples fill the rows up, as a loop's remainder is not vectorised.
_FAR = 1024.0  # Cells. It is beyond every grid.
# Sums are of whole numbers of this unit. They vectorise without fastmath, as their order is free.
_UNIT = 2.0**-30
_F = np.float32


@compiled
def sample_table(
    rows: Floats, entry: Entry, frame: GridFrame, u0: float, v0: float
) -> tuple[Singles, float]:
    """Return enough of a set's fit samples, in cells about (u0, v0), and their effective number."""
    given = entry["middle"] - entry["start"]
    count = min(given, int(min(_ENOUGH_MISSED / (1 - entry["level"]), _MOST)))
    padded = -(-count // _LANES) * _LANES
    table = np.zeros(_ROWS * padded, np.float32)
    us, vs, weights = table[:padded], table[padded:], table[2 * padded :]
    ux, uy = frame["cos"] / frame["cell_u"], frame["sin"] / frame["cell_u"]
    vx, vy = -frame["sin"] / frame["cell_v"], frame["cos"] / frame["cell_v"]
    total = squares = 0.0
    for i in range(count):
        at = np.uint64(entry["start"] + scattered(i, count, given))
        dx, dy, weight = rows[0, at] - frame["x"], rows[1, at] - frame["y"], rows[2, at]
        us[i] = min(max(dx * ux + dy * uy - u0, -_FAR), _FAR)
        vs[i] = min(max(dx * vx + dy * vy - v0, -_FAR), _FAR)
        weights[i] = weight
        total += weight
        squares += weight * weight
    if not total > 1e-20:
        return table, 0.0
    for i in range(count):
        weights[i] *= _F(1 / (total * _UNIT))
    return table, total * total / squares


@allocation_free
def blurred_mass(edges: Floats, table: Singles, blurs: Floats, gradient: Floats) -> float:
    """Return the mass outside the polygon. Write its gradient, and each edge's part of it."""
    count = len(table) // _ROWS
    us, vs, weights = table[:count], table[count:], table[2 * count :]
    depths, owners, whole = table[3 * count :], table[4 * count :], table.view(np.int32)
    masses, pulls_u, pulls_v = whole[5 * count :], whole[6 * count :], whole[7 * count :]
    for i in range(count):
        depths[i], owners[i] = -1, 0
    for k in range(len(edges)):
        sharpness, label = blurs[k, SHARPNESS], _F(k)
        a, b, c = _F(edges[k, 0] * sharpness), _F(edges[k, 1] * sharpness), _F(sharpness)
        for i in range(count):
            depth, deepest = a * us[i] + b * vs[i] - c, depths[i]
            owners[i] += (label - owners[i]) * _F(depth > deepest)  # A masked store is slower.
            depths[i] = depth if depth > deepest else deepest
    for i in range(count):
        # From -1 to 1 a sample passes from inside to outside, by the biweight kernel's integral.
        t, weight = depths[i] if depths[i] < _F(1) else _F(1), weights[i]
        square = t * t
        rise = _F(15 / 16) + square * (_F(3 / 16) * square - _F(10 / 16))
        masses[i] = np.int32(weight * (_F(0.5) + t * rise))
        pull = weight * _F(15 / 16 / _FAR) * (_F(1) - square) * (_F(1) - square)
        pulls_u[i], pulls_v[i] = np.int32(pull * us[i]), np.int32(pull * vs[i])
    missed = 0.0
    for k in range(len(edges)):
        mass = along_u = along_v = np.int32(0)
        for i in range(count):
            own = -np.int32(owners[i] == _F(k))  # All bits set, or none.
            mass = np.int32(mass + (own & masses[i]))
            along_u = np.int32(along_u + (own & pulls_u[i]))
            along_v = np.int32(along_v + (own & pulls_v[i]))
        scale = _UNIT * _FAR * blurs[k, SHARPNESS]
        gradient[k, 0], gradient[k, 1] = scale * along_u, scale * along_v
        blurs[k, MISSED] = _UNIT * mass
        missed += blurs[k, MISSED]
    return missed
