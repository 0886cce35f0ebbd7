"""The density's mass outside a polygon, as a sum over rays from a centre.

A polygon is an (n, 2) array of edges in the paper's form, `edges @ p <= 1`, with p in cells about
the centre. A ray leaves it at the distance 1 / max(edges @ direction), and a table holds the mass
beyond each distance. The missed mass is thus a sum of small terms, which stays accurate at
a coverage of 0.9999, and its gradient is exact.
"""

import math

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.compiled import vectorised

RAYS = 64
_ANGLES = (np.arange(RAYS) + 0.5) * 2 * np.pi / RAYS
_U, _V = np.cos(_ANGLES), np.sin(_ANGLES)


@vectorised
def centre_of(mass: Singles, level: float) -> tuple[float, float]:
    """Return the PRS's centre of mass, in cells from the grid's middle."""
    size, cut = len(mass), np.float32(level)
    columns = np.zeros(size, np.float32)
    total = u = v = 0.0
    for i in range(size):
        row = np.float32(0)
        for j in range(size):
            cell = mass[i, j] if mass[i, j] >= cut else np.float32(0)
            row += cell
            columns[j] += cell
        total += float(row)
        u += float(row) * i
    for j in range(size):
        v += columns[j] * j
    return u / total - (size - 1) / 2, v / total - (size - 1) / 2


@vectorised
def tail_table(mass: Singles, u0: float, v0: float) -> Singles:
    """Return `table[ray, r]`: the mass beyond r cells in the ray's sector, and its rate there."""
    size = len(mass)
    last = size - 1.001
    start_u = min(max(u0 + (size - 1) / 2, 0.0), last)
    start_v = min(max(v0 + (size - 1) / 2, 0.0), last)
    table = np.zeros((RAYS, int(1.42 * size) + 3, 2), np.float32)
    cells = mass.ravel()
    stride, one = np.uint64(size), np.uint64(1)
    for ray in range(RAYS):
        du, dv = _U[ray], _V[ray]
        length_u = ((last if du > 0 else 0.0) - start_u) / du
        length_v = ((last if dv > 0 else 0.0) - start_v) / dv
        tail = outer = 0.0
        for step in range(int(min(length_u, length_v)), -1, -1):
            u, v = start_u + step * du, start_v + step * dv
            i, j = int(u), int(v)
            at = np.uint64(i * size + j)
            right = np.float32(v - j)
            low = cells[at] + right * (cells[at + one] - cells[at])
            high = cells[at + stride] + right * (cells[at + stride + one] - cells[at + stride])
            rate = max(low + np.float32(u - i) * (high - low), 0.0) * step * (2 * math.pi / RAYS)
            tail += (rate + outer) / 2
            table[ray, np.uint64(step), 0], table[ray, np.uint64(step), 1] = tail, rate
            outer = rate
    return table


@vectorised
def missed_mass(edges: Floats, table: Singles, gradient: Floats, scratch: Floats) -> float:
    """Return the mass outside the polygon and write its gradient. `scratch` is (2, RAYS)."""
    inverse, owner = scratch[0], scratch[1]
    farthest = table.shape[1] - 2
    for ray in range(RAYS):
        inverse[ray], owner[ray] = 1 / farthest, 0.0
    for k in range(len(edges)):
        a, b = edges[k, 0], edges[k, 1]
        gradient[k, 0] = gradient[k, 1] = 0.0
        for ray in range(RAYS):
            value = a * _U[ray] + b * _V[ray]
            owner[ray] = k if value > inverse[ray] else owner[ray]
            inverse[ray] = value if value > inverse[ray] else inverse[ray]
    for ray in range(RAYS):
        inverse[ray] = 1 / inverse[ray]
    missed = along_u = along_v = 0.0
    current = owner[0]
    for ray in range(RAYS):
        if owner[ray] != current:
            gradient[int(current), 0] += along_u
            gradient[int(current), 1] += along_v
            current, along_u, along_v = owner[ray], 0.0, 0.0
        radius = inverse[ray]
        step = int(radius)
        at, part = np.uint64(step), radius - step
        inner = table[ray, at, 1]
        rate = inner + part * (table[ray, at + np.uint64(1), 1] - inner)
        missed += table[ray, at, 0] - part * (inner + rate) / 2
        along_u += rate * radius * radius * _U[ray]
        along_v += rate * radius * radius * _V[ray]
    gradient[int(current), 0] += along_u
    gradient[int(current), 1] += along_v
    return max(missed, 0.0)
