"""The density's mass outside a polygon, as a sum over rays from a centre.

A polygon is an (n, 2) array of edges in the paper's form, `edges @ p <= 1`, with p in cells about
the centre. A ray leaves it at the distance 1 / max(edges @ direction), and a table holds the mass
beyond each distance. The missed mass is thus a sum of small terms, which stays accurate at
a coverage of 0.9999, and its gradient is exact.
"""

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.compiled import compiled

RAYS = 64
_ANGLES = (np.arange(RAYS) + 0.5) * 2 * np.pi / RAYS
_F = np.float32
_U, _V = np.cos(_ANGLES).astype(_F), np.sin(_ANGLES).astype(_F)


@compiled
def centre_of(mass: Singles, level: float) -> tuple[float, float]:
    """Return the PRS's centre of mass, in cells from the grid's middle."""
    size, cut = len(mass), np.float32(level)
    columns, moments = np.zeros(size, np.float32), np.zeros(size, np.float32)
    for i in range(size):
        for j in range(size):
            cell = mass[i, j] if mass[i, j] >= cut else _F(0)
            columns[j] += cell
            moments[j] += cell * _F(i)
    total = u = v = 0.0
    for j in range(size):
        total, u, v = total + columns[j], u + moments[j], v + columns[j] * j
    return u / total - (size - 1) / 2, v / total - (size - 1) / 2


@compiled
def tail_table(mass: Singles, u0: float, v0: float) -> Singles:
    """Return `table[r, 0, ray]`, the mass beyond r cells in the ray's sector, and its rate at 1.

    Loops run across the rays, and only the reads from the grid are not vectorised.
    """
    size = len(mass)
    last, zero = _F(size - 1.001), _F(0)
    start_u = min(max(_F(u0 + (size - 1) / 2), zero), last)
    start_v = min(max(_F(v0 + (size - 1) / 2), zero), last)
    steps = int(math.hypot(max(start_u, last - start_u), max(start_v, last - start_v))) + 1
    table = np.zeros((steps + 2, 2, RAYS), np.float32)
    cells, stride, one = mass.ravel(), np.uint32(size), np.uint32(1)
    places, work = np.empty(RAYS, np.uint32), np.empty(3 * RAYS, np.float32)
    for step in range(steps - 1, -1, -1):
        reach, sector = _F(step), _F(step * 2 * math.pi / RAYS)
        for ray in range(RAYS):
            u, v = start_u + reach * _U[ray], start_v + reach * _V[ray]
            on_grid = (u >= zero) & (u <= last) & (v >= zero) & (v <= last)
            i, j = np.int32(u if on_grid else zero), np.int32(v if on_grid else zero)
            places[ray] = i * np.int32(size) + j
            work[ray], work[RAYS + ray] = u - _F(i), v - _F(j)
            work[2 * RAYS + ray] = sector if on_grid else zero
        for ray in range(RAYS):
            at, right = places[ray], work[RAYS + ray]
            low = cells[at] + right * (cells[at + one] - cells[at])
            high = cells[at + stride] + right * (cells[at + stride + one] - cells[at + stride])
            work[ray] = low + work[ray] * (high - low)
        for ray in range(RAYS):
            rate = max(work[ray], zero) * work[2 * RAYS + ray]
            table[step, 1, ray] = rate
            table[step, 0, ray] = table[step + 1, 0, ray] + _F(0.5) * (
                rate + table[step + 1, 1, ray]
            )
    return table


@compiled
def new_scratch() -> Singles:
    """Return the working memory of `missed_mass`."""
    return np.empty(6 * RAYS, np.float32)


@compiled
def missed_mass(edges: Floats, table: Singles, gradient: Floats, scratch: Singles) -> float:
    """Return the mass outside the polygon and write its gradient."""
    owner, radius, tail, inner, outer = RAYS, 2 * RAYS, 3 * RAYS, 4 * RAYS, 5 * RAYS
    for ray in range(RAYS):
        scratch[ray], scratch[owner + ray] = _F(1 / (len(table) - 2)), 0
    for k in range(len(edges)):
        a, b, label = _F(edges[k, 0]), _F(edges[k, 1]), _F(k)
        for ray in range(RAYS):
            value, nearest = a * _U[ray] + b * _V[ray], scratch[ray]
            scratch[owner + ray] = label if value > nearest else scratch[owner + ray]
            scratch[ray] = value if value > nearest else nearest
    for ray in range(RAYS):
        scratch[radius + ray] = _F(1) / scratch[ray]
    for ray in range(RAYS):
        step = np.uint32(np.int32(scratch[radius + ray]))
        scratch[tail + ray], scratch[inner + ray] = table[step, 0, ray], table[step, 1, ray]
        scratch[outer + ray] = table[step + np.uint32(1), 1, ray]
    for ray in range(RAYS):
        distance, first = scratch[radius + ray], scratch[inner + ray]
        part = distance - _F(np.int32(distance))
        rate = first + part * (scratch[outer + ray] - first)
        scratch[tail + ray] -= _F(0.5) * part * (first + rate)
        scratch[ray] = rate * distance * distance
    for k in range(len(edges)):
        gradient[k, 0] = gradient[k, 1] = 0.0
    missed, along_u, along_v, label = _F(0), _F(0), _F(0), scratch[owner]
    for ray in range(RAYS + 1):
        if ray == RAYS or scratch[owner + ray] != label:
            gradient[np.uint32(np.int32(label)), 0] += along_u
            gradient[np.uint32(np.int32(label)), 1] += along_v
            if ray == RAYS:
                break
            along_u, along_v, label = _F(0), _F(0), scratch[owner + ray]
        missed += scratch[tail + ray]
        along_u += scratch[ray] * _U[ray]
        along_v += scratch[ray] * _V[ray]
    return max(np.float64(missed), 0.0)
