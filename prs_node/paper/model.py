"""The published MINLP, with a binary for every point and edge, and its bilinear constraints."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.solvers.minlp.program import Bilinear, MixedIntegerProgram

_STRICT = 1e-3  # The paper's strict inequalities hold by this much.
_LARGEST = 50.0  # Bound on the coefficients. Solvers need one to branch on products.


def published_program(
    points: Floats, weights: Floats, coverage: float, sides: int, big_m: float
) -> MixedIntegerProgram:
    """Return the model for (P, 2) points within 1 of the heaviest. It starts with the edges."""
    program = MixedIntegerProgram()
    edges = program.variables(sides, 2, low=-_LARGEST, high=_LARGEST)
    inside = program.variables(len(points), cost=1, whole=True)
    satisfied = program.variables(sides, len(points), whole=True)
    a, b = edges.T.tolist()
    for i in range(sides):
        j = (i + 1) % sides
        minus_determinant = [(-1.0, a[i], b[j]), (1.0, b[i], a[j])]
        program.bilinear.append(Bilinear(minus_determinant, -_STRICT))
        for k in set(range(sides)) - {i, j}:  # The vertex of edges i and j lies inside edge k.
            terms = [(-1.0, a[k], b[i]), (1.0, a[k], b[j]), (1.0, b[k], a[i]), (-1.0, b[k], a[j])]
            program.bilinear.append(Bilinear(terms + minus_determinant, -_STRICT))

    x, y = points.T
    program.require(1 + big_m, (x, edges[:, :1]), (y, edges[:, 1:]), (big_m, satisfied))
    program.require(-1 - _STRICT, (-x, edges[:, :1]), (-y, edges[:, 1:]), (-big_m, satisfied))
    program.require(0, (sides, inside), *((-1, row) for row in satisfied))
    program.require(sides - 1, (-1, inside), *((1, row) for row in satisfied))
    program.require(-1, (-1, inside[np.argmax(weights)]))
    program.require_mass(inside, weights, coverage)
    return program
