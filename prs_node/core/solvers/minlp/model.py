"""The real-time form of the paper's MINLP.

Edge k is `a[k] u + b[k] v <= 1` about the centre. Keeping each normal in a cone of its own makes
the paper's bilinear closure constraints linear, so the model is a MILP that HiGHS and Gurobi's
free licence both take. Counting sampled points does not bound a polygon's area, so the cost is a
convex bound on the area itself.
"""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.solvers.minlp.program import MixedIntegerProgram

_RAYS_PER_EDGE = 3
_NEAREST = 0.1  # An edge keeps at least this distance from the centre.
_DISTANCES = np.geomspace(_NEAREST, 3.0, 12)  # Where the cost of a ray is exact.


def polygon_program(
    points: Floats, weights: Floats, level: float, sides: int
) -> MixedIntegerProgram:
    """Return the model for (P, 2) points within about 1 of the centre. It starts with the edges."""
    program = MixedIntegerProgram(gap=0.02)
    edges = program.variables(sides, 2, low=-1 / _NEAREST, high=1 / _NEAREST)
    inside = program.variables(len(points), whole=True)
    wedges = program.variables(sides, _RAYS_PER_EDGE, high=math.inf, cost=1)
    a, b = edges[:, :1], edges[:, 1:]

    step = 2 * math.pi / sides
    axes = step * np.arange(sides)[:, None]
    width = min(0.475 * step, 0.4 * (math.pi - step))
    for sign in (1, -1):
        rim = axes + sign * width
        program.require(0, (-sign * np.sin(rim), a), (sign * np.cos(rim), b))
    program.require(1 / _NEAREST, (np.cos(axes), a), (np.sin(axes), b))

    # Big-M is the most that a point can break an edge by, at a corner of that edge's cone.
    u, v = points.T
    reach = np.maximum(*(u * np.cos(axes + w) + v * np.sin(axes + w) for w in (width, -width)))
    big = reach / (_NEAREST * math.cos(width)) - 1
    k, p = np.nonzero(big > 0)
    big = big[k, p]
    program.require(1 + big, (u[p], edges[k, 0]), (v[p], edges[k, 1]), (big, inside[p]))
    program.require_mass(inside, weights, level)

    # A ray meets its edge at the distance 1 / s, and adds 1 / s² to the area: these are tangents.
    rays = (axes + step * ((np.arange(_RAYS_PER_EDGE) + 0.5) / _RAYS_PER_EDGE - 0.5))[..., None]
    slope = -2 * _DISTANCES**3
    program.require(
        -3 * _DISTANCES**2,
        (slope * np.cos(rays), a[..., None]),
        (slope * np.sin(rays), b[..., None]),
        (-1, wedges[..., None]),
    )
    return program
