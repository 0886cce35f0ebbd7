"""The density's mass outside a polygon, as a sum over rays from a centre.

A polygon is an (n, 2) array of edges in the paper's form, `edges @ p <= 1`, with p in cells about
the centre. A ray leaves it at the distance 1 / max(edges @ direction), and a table holds the mass
beyond each distance. The missed mass is thus a sum of small terms, which stays accurate at
a coverage of 0.9999, and its gradient is exact.
"""

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.kernels.compiled import allocation_free, compiled

RAYS = 64
_ANGLES = (np.arange(RAYS) + 0.5) * 2 * np.pi / RAYS
_LANES = 16
_WORK, _STEP = 6 * RAYS, 2 * RAYS
_F = np.float32
_U, _V = np.cos(_ANGLES).astype(_F), np.sin(_ANGLES).astype(_F)


@compiled
def centre_of(mass: Singles, level: float) -> tuple[float, float]:
    """Return the PRS's centre of mass, in cells from the grid's middle."""
    size, cut = len(mass), np.float32(level)
    columns, moments = np.zeros(size, np.float32), np.zeros(size, np.float32)
    for i in range(size):
        for j in range(size):
            cell = mass[i, j] * _F(mass[i, j] >= cut)
            columns[j] += cell
            moments[j] += cell * _F(i)
    total = u = v = 0.0
    for j in range(size):
        total, u, v = total + columns[j], u + moments[j], v + columns[j] * j
    return u / total - (size - 1) / 2, v / total - (size - 1) / 2


@compiled
def tail_table(mass: Singles, u0: float, v0: float) -> Singles:
    """Return the mass beyond each whole distance in each ray's sector, and the rate of its fall.

    The table starts with `missed_mass`'s working memory. Then each distance has all rays' masses,
    and all rays' rates. Loops run across the rays, and only the reads are not vectorised.
    """
    size = len(mass)
    last, zero = _F(size - 1.001), _F(0)
    start_u = min(max(_F(u0 + (size - 1) / 2), zero), last)
    start_v = min(max(_F(v0 + (size - 1) / 2), zero), last)
    steps = int(math.hypot(max(start_u, last - start_u), max(start_v, last - start_v))) + 1
    table = np.zeros(_WORK + (steps + 2) * _STEP, np.float32)
    # A cell lies beside its neighbour here, so that one read fetches both.
    cells, twins = mass.ravel(), np.empty(2 * mass.size, np.float32)
    for i in range(len(cells) - 1):
        twins[2 * i], twins[2 * i + 1] = cells[i], cells[i + 1]
    places, work = np.empty(RAYS, np.uint32), np.empty(3 * RAYS, np.float32)
    read = np.empty(4 * RAYS, np.float32)
    pairs, read_pairs, stride = twins.view(np.uint64), read.view(np.uint64), np.uint32(size)
    rays = min(RAYS, len(table))  # LLVM unrolls a short loop of known length, and not as vectors.
    for step in range(steps - 1, -1, -1):
        reach, sector = _F(step), _F(step * 2 * math.pi / RAYS)
        for ray in range(RAYS):
            u, v = start_u + reach * _U[ray], start_v + reach * _V[ray]
            on_grid = (u >= zero) & (u <= last) & (v >= zero) & (v <= last)
            row, column = np.int32(u if on_grid else zero), np.int32(v if on_grid else zero)
            places[ray] = row * np.int32(size) + column
            work[ray], work[RAYS + ray] = u - _F(row), v - _F(column)
            work[2 * RAYS + ray] = sector if on_grid else zero
        for ray in range(rays):
            read_pairs[ray], read_pairs[RAYS + ray] = (
                pairs[places[ray]],
                pairs[places[ray] + stride],
            )
        for ray in range(rays):
            right, upper = work[RAYS + ray], 2 * (RAYS + ray)
            low = read[2 * ray] + right * (read[2 * ray + 1] - read[2 * ray])
            high = read[upper] + right * (read[upper + 1] - read[upper])
            work[ray] = low + work[ray] * (high - low)
        for ray in range(RAYS):
            at = np.uint64(_WORK + step * _STEP + ray)
            rate = table[at + np.uint64(RAYS)] = max(work[ray], zero) * work[2 * RAYS + ray]
            beyond, next_rate = table[at + np.uint64(_STEP)], table[at + np.uint64(_STEP + RAYS)]
            table[at] = beyond + _F(0.5) * (rate + next_rate)
    return table


@allocation_free
def missed_mass(edges: Floats, table: Singles, gradient: Floats) -> float:
    """Return the mass outside the polygon and write its gradient."""
    rays = min(RAYS, len(table))  # LLVM unrolls a short loop of known length, and not as vectors.
    nearness, owner, radius, tail, inner, outer = 0, RAYS, 2 * RAYS, 3 * RAYS, 4 * RAYS, 5 * RAYS
    farthest = _F(1 / ((len(table) - _WORK) // _STEP - 2))
    for ray in range(rays):
        table[nearness + ray], table[owner + ray] = farthest, 0
    for k in range(len(edges)):
        a, b, label = _F(edges[k, 0]), _F(edges[k, 1]), _F(k)
        for ray in range(RAYS):
            value, nearest, old = (
                a * _U[ray] + b * _V[ray],
                table[nearness + ray],
                table[owner + ray],
            )
            table[owner + ray] = max(old, label * _F(value > nearest))
            table[nearness + ray] = value if value > nearest else nearest
    for ray in range(rays):
        table[radius + ray] = _F(1) / table[nearness + ray]
    for ray in range(RAYS):
        at = np.uint32(np.int32(table[radius + ray])) * np.uint32(_STEP) + np.uint32(_WORK + ray)
        table[tail + ray], table[inner + ray] = table[at], table[at + np.uint32(RAYS)]
        table[outer + ray] = table[at + np.uint32(_STEP + RAYS)]
    pull = nearness
    for ray in range(RAYS):
        distance, first = table[radius + ray], table[inner + ray]
        part = distance - _F(np.int32(distance))
        rate = first + part * (table[outer + ray] - first)
        table[tail + ray] -= _F(0.5) * part * (first + rate)
        # A ray that meets no edge within the table has no owner, and pulls at none.
        table[pull + ray] = rate * distance * distance * _F(table[nearness + ray] > farthest)

    # Sums run in lanes, because without fastmath a plain one is a chain of scalar additions.
    for k in range(len(edges)):
        for lane in range(min(rays, _LANES)):
            along_u = along_v = missed = _F(0)
            for block in range(RAYS // _LANES):
                ray = block * _LANES + lane
                own = table[pull + ray] * _F(table[owner + ray] == _F(k))
                along_u, along_v = along_u + own * _U[ray], along_v + own * _V[ray]
                missed += table[tail + ray]
            table[inner + lane], table[outer + lane], table[radius + lane] = (
                along_u,
                along_v,
                missed,
            )
        along_u = along_v = _F(0)
        for lane in range(_LANES):
            along_u, along_v = along_u + table[inner + lane], along_v + table[outer + lane]
        gradient[k, 0], gradient[k, 1] = along_u, along_v
    missed = _F(0)
    for lane in range(_LANES):
        missed += table[radius + lane]
    return max(np.float64(missed), 0.0)
