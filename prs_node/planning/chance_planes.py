"""Half-planes that an object crosses with a given chance."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.kernels.levels import TAIL_FREEDOM
from prs_node.planning.density import (
    MASS,
    MOST_ELLIPSES,
    ROUNDNESS,
    SIZE,
    clamped,
    core_of,
    density_of,
    direction,
)
from prs_node.planning.interpolation import Index, blend_at
from prs_node.planning.packed import Packed

_RAREST = 1e-4  # The mixture's tail ends. For a smaller chance, its power law is continued.
_STEPS, _SETTLED = 60, 1e-12  # Of Newton's method, which takes about six.


@compiled
def chance_planes(
    packed: Packed, index: Index, path: Floats, times: Floats, radius: float, chances: Floats
) -> tuple[Floats, Floats]:
    """Return (T, R, D) and (T, R). The normals do not depend on the (T,) chances."""
    normals = np.empty((len(times), len(index.rows), path.shape[1]))
    offsets, mixture = np.empty((len(times), len(index.rows))), np.empty((3, MOST_ELLIPSES))
    for t in range(len(times)):
        for row in range(len(index.rows)):
            blend = blend_at(packed, index, row, times[t])
            own = density_of(packed, index.rows[row, 0], blend, mixture)
            dx, dy, core = (
                path[t, 0] - blend.x,
                path[t, 1] - blend.y,
                core_of(mixture, own.ellipses),
            )
            x, y = dx * own.cos + dy * own.sin, dy * own.cos - dx * own.sin
            a, b = direction(own, core, x, y, radius + own.padding)
            body = own.padding + own.half_length * abs(a) + own.half_width * abs(b)
            along = math.sqrt(own.xx * a * a + 2 * own.xy * a * b + own.yy * b * b)
            skew, up = a * own.skew_x + b * own.skew_y, 0.0
            if path.shape[1] == 3:
                dz, tall = path[t, 2] - blend.z, own.half_height + own.margin
                beside = a * x + b * y - body, along * core
                cos, sin = _tilt(beside, (abs(dz) - tall, own.upright * core), radius)
                a, b, up, skew = cos * a, cos * b, math.copysign(sin, dz), cos * skew
                along, body = math.hypot(cos * along, sin * own.upright), cos * body + sin * tall
                normals[t, row, 2] = -up
            beyond = along * _quantile(
                mixture, own.ellipses, skew / along, max(chances[t], _RAREST)
            )
            beyond *= max(_RAREST / chances[t], 1.0) ** (1 / TAIL_FREEDOM)
            a, b = a * own.cos - b * own.sin, a * own.sin + b * own.cos
            normals[t, row, 0], normals[t, row, 1] = -a, -b
            offsets[t, row] = -(a * blend.x + b * blend.y + up * blend.z + body + beyond + radius)
    return normals, offsets


@allocation_free
def _tilt(
    beside: tuple[float, float], above: tuple[float, float], radius: float
) -> tuple[float, float]:
    """Return a normal's horizontal and vertical part, from the gap and the spread on each axis."""
    cos, sin = beside[0] / (beside[1] + radius) ** 2, above[0] / (above[1] + radius) ** 2
    if min(cos, sin) > 0:
        return cos / math.hypot(cos, sin), sin / math.hypot(cos, sin)
    return (1.0, 0.0) if beside[0] / beside[1] >= above[0] / above[1] else (0.0, 1.0)


@allocation_free
def _quantile(mixture: Floats, count: int, skew: float, chance: float) -> float:
    """Return the x that the mixture exceeds along a line with this chance, for round ellipses."""
    widest = mixture[SIZE, count - 1]
    low, high, x = (skew - 1) * widest, (skew + 1) * widest, 0.0
    for _ in range(_STEPS):
        excess, slope = -chance, 0.0
        for j in range(count):
            u = clamped(x / mixture[SIZE, j] - skew, 1.0)
            excess += mixture[MASS, j] * (1 - u * (1 + ROUNDNESS * (1 - u * u))) / 2
            if abs(u) < 1:
                slope += (
                    mixture[MASS, j] * (1 + ROUNDNESS * (1 - 3 * u * u)) / (2 * mixture[SIZE, j])
                )
        if abs(excess) < _SETTLED:
            break
        low, high = (x, high) if excess > 0 else (low, x)
        x = x + excess / slope if low < x + excess / slope < high else (low + high) / 2
    return x
