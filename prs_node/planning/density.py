"""A row's probability density at one time, as a mixture of uniform nested ellipses.

The levels give the share within each scaling of the part's ellipse. With a constant density in
each ring between them, that is a mixture of the scaled ellipses, each filled evenly. Two more
continue the tail. In 3-D each ellipse has a range of z that scales with it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats, Singles
from prs_node.kernels.compiled import allocation_free
from prs_node.kernels.levels import TAIL_FREEDOM
from prs_node.planning.interpolation import Blend
from prs_node.planning.messages import MAX_LEVELS
from prs_node.planning.packed import Packed

SIZE, MASS, REACH = range(3)
"""The rows of a mixture: each ellipse's mean radius in metres, ascending; its probability; and
the squared distance from the centre beyond which it touches no disc, which `risk.py` fills in."""
MOST_ELLIPSES = MAX_LEVELS + 3

ROUNDNESS = 0.4
"""κ in u (1 + κ (1 - u²)), a cubic within 2 % of the distribution of a filled disc along a line."""

_TAIL_STEP = 2.0  # Each ellipse of the tail is this many times as wide as the last.


class Density(NamedTuple):
    """All that the ellipses share, in the frame of the object's box. Lengths are metres."""

    ellipses: int
    """How many the mixture has."""
    xx: float
    xy: float
    yy: float
    """Their shape, with the determinant 1,"""
    skew_x: float
    skew_y: float
    """their middle, from the centre, for each metre of mean radius,"""
    upright: float
    """and their half height for each metre of it."""
    cos: float
    sin: float
    """Of the box's yaw."""
    half_length: float
    half_width: float
    half_height: float
    margin: float
    padding: float
    """The margin, plus the radius of a footprint that has no yaw."""


@allocation_free
def density_of(packed: Packed, track: int, blend: Blend, mixture: Floats) -> Density:
    """Write a blend's (3, MOST_ELLIPSES) mixture, and return the rest of its density."""
    levels = len(packed.level_shares)
    xx = xy = yy = kx = ky = height = total = margin = 0.0
    for j in range(levels):
        mixture[SIZE, j] = 0.0
    for s, p, share in (
        (blend.earlier_set, blend.earlier, 1 - blend.share),
        (blend.later_set, blend.later, blend.share),
    ):
        a, b = np.float64(packed.spreads[p, 0]), np.float64(packed.spreads[p, 1])
        c = np.float64(packed.spreads[p, 2])
        radius = math.sqrt(math.sqrt(a * c - b * b))
        for j in range(levels):
            mixture[SIZE, j] += (
                share * blend.growth * radius * packed.levels[packed.level_rows[s], j]
            )
        # The larger of the two decides the shape.
        xx, xy, yy = xx + share * a / radius, xy + share * b / radius, yy + share * c / radius
        kx, ky = kx + share * packed.skews[p, 0], ky + share * packed.skews[p, 1]
        height += share * packed.z_spreads[s] if len(packed.z_spreads) else 0.0
        total, margin = total + share * radius, margin + share * packed.margins[s]
    count = _weigh(packed.level_shares, mixture, 3 if len(packed.z_spreads) else 2)

    length, width = packed.footprints[track, 0] / 2.0, packed.footprints[track, 1] / 2.0
    yaw, half_height = (
        float(np.float64(packed.footprints[track, 2])),
        packed.footprints[track, 3] / 2.0,
    )
    padding = margin
    if math.isnan(yaw):
        padding, length, width, yaw = padding + math.hypot(length, width), 0.0, 0.0, 0.0
    cos, sin, norm = math.cos(yaw), math.sin(yaw), 1 / math.sqrt(xx * yy - xy * xy)
    along = norm * (xx * cos * cos + 2 * xy * cos * sin + yy * sin * sin)
    mixed = norm * ((yy - xx) * cos * sin + xy * (cos * cos - sin * sin))
    across = norm * (xx * sin * sin - 2 * xy * cos * sin + yy * cos * cos)
    kx, ky = (kx * cos + ky * sin) / total, (ky * cos - kx * sin) / total
    upright = height / total
    return Density(
        count,
        along,
        mixed,
        across,
        kx,
        ky,
        upright,
        cos,
        sin,
        length,
        width,
        half_height,
        margin,
        padding,
    )


@allocation_free
def _weigh(shares: Singles, mixture: Floats, dimensions: int) -> int:
    """Give the sizes their masses, add the tail, and return how many ellipses are left.

    A ring that is denser than the one inside it is pooled with that, so no mass is negative.
    """
    levels, count = len(shares), 0
    last, beyond = mixture[SIZE, levels - 1], 1.0 - shares[levels - 1]
    for j in range(levels + 2):  # For now, MASS is the share within each size.
        size, within = last * _TAIL_STEP**2, 1.0
        if j < levels:
            size, within = mixture[SIZE, j], np.float64(shares[j])
        elif j == levels:
            size, within = last * _TAIL_STEP, 1 - beyond / _TAIL_STEP**TAIL_FREEDOM
        mixture[SIZE, count], mixture[MASS, count] = size, within
        while count and _ring(mixture, count, dimensions) >= _ring(mixture, count - 1, dimensions):
            count -= 1
            mixture[SIZE, count], mixture[MASS, count] = size, within
        count += 1
    outer = 0.0
    for j in range(count - 1, -1, -1):
        ring = _ring(mixture, j, dimensions)
        mixture[MASS, j], outer = (ring - outer) * _volume(mixture[SIZE, j], dimensions), ring
    return count


@allocation_free
def _ring(mixture: Floats, j: int, dimensions: int) -> float:
    """Return the density between an ellipse and the one inside it, up to a constant."""
    inner, within = (mixture[SIZE, j - 1], mixture[MASS, j - 1]) if j else (0.0, 0.0)
    volume = _volume(mixture[SIZE, j], dimensions) - _volume(inner, dimensions)
    return float((mixture[MASS, j] - within) / volume)


@allocation_free
def _volume(size: float, dimensions: int) -> float:
    return size * size * (size if dimensions == 3 else 1.0)


@allocation_free
def clamped(value: float, limit: float) -> float:
    """Return the value, kept within ±limit."""
    return min(max(value, -limit), limit)


@allocation_free
def direction(own: Density, core: float, x: float, y: float, reach: float) -> tuple[float, float]:
    """Return the unit normal of the line that best parts a disc at (x, y) from the object.

    It is (λ S + reach² I)⁻¹ q, for the ellipses' shape S and the way q from the box to the disc:
    straight along q for a sharp position, and along the density's gradient for a vague one. `core`
    is a typical size of the ellipses, and all is in the box's frame.
    """
    qx, qy = x - clamped(x, own.half_length), y - clamped(y, own.half_width)
    # Within the box, a trace of the way from its spine decides; at its centre, any direction does.
    qx += 1e-6 * (x - clamped(x, max(own.half_length - own.half_width, 0.0))) + 1e-30
    qy += 1e-6 * (y - clamped(y, max(own.half_width - own.half_length, 0.0)))
    squared = reach * reach
    weight = max(qx * qx + qy * qy - squared, 0.0) / (own.xx + own.yy) + core * core
    a = (weight * own.yy + squared) * qx - weight * own.xy * qy
    b = (weight * own.xx + squared) * qy - weight * own.xy * qx
    inverse = 1 / math.sqrt(a * a + b * b)
    return a * inverse, b * inverse


@allocation_free
def core_of(mixture: Floats, count: int) -> float:
    """Return the mixture's geometric mean size."""
    total = 0.0
    for j in range(count):
        total += mixture[MASS, j] * math.log(mixture[SIZE, j])
    return math.exp(total)
