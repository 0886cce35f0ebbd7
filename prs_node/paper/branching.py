"""Branch and bound on the published model's binaries, with geometry in place of its relaxation.

An edge is `normal @ p <= offset`. Its *turn* runs from 0 to 4 around the circle. Within the first
quarter the normal is `(1 - turn, turn)`, and the other quarters are rotations of that. So within a
quarter, that a point is on one side of the edge is linear in (turn, offset), and the edges that
agree with all decisions so far form a convex polygon there: the edge's *cell*. A node is one cell
for each edge. It branches on which side of one edge one point lies.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Floats, Ints
from prs_node.kernels.compiled import allocation_free

MARGIN = 1e-7
"""Strict inequalities hold by this much: far above rounding, and far below a grid's detail."""

NODE = np.dtype(
    [
        ("lost", "f8"),  # The weight of the points that are outside, whichever edges are chosen.
        ("outside", "i8"),  # Their number.
        ("open", "i8"),  # The number of points that may yet be inside or outside.
        ("edge", "i8"),  # The decision that is still to be applied. -1 in a root.
        ("point", "i8"),
        ("side", "f8"),  # 1 for inside, -1 for outside.
    ]
)


class Stack(NamedTuple):
    """The nodes that wait. The first axis of each array is the depth."""

    nodes: NDArray[Any]
    cells: Floats  # (depth, edges, corners, 2)
    corners: Ints  # (depth, edges): how many corners each cell has.
    points: Ints  # (depth, P): the open points, lightest first.
    doubts: Ints  # (depth, P): for each of them, a bit for each edge that may cut it off.


class Task(NamedTuple):
    """Edge k reaches point p at the offset `base[k, p] + turn * slope[k, p]`."""

    base: Floats
    slope: Floats
    weights: Floats  # Ascending.
    stakes: Floats  # How much deciding each point is worth. This only orders the search.
    spare: float  # The weight that may be lost.
    leads: Floats  # In a closed polygon, edge j's turn exceeds edge i's by at most `leads[i, j]`.


@allocation_free
def _clip(cell: Floats, count: int, base: float, slope: float, side: float, scratch: Floats) -> int:
    """Keep the part of the cell that has a point on this side. Returns its number of corners."""
    kept, turn, offset = 0, cell[count - 1, 0], cell[count - 1, 1]
    before = side * (base + turn * slope - offset) + MARGIN
    for i in range(count):
        excess = side * (base + cell[i, 0] * slope - cell[i, 1]) + MARGIN
        if (excess > 0) != (before > 0) and kept <= count:
            share = before / (before - excess)
            scratch[kept, 0] = turn + share * (cell[i, 0] - turn)
            scratch[kept, 1] = offset + share * (cell[i, 1] - offset)
            kept += 1
        turn, offset, before = cell[i, 0], cell[i, 1], excess
        if excess <= 0 and kept <= count:
            scratch[kept, 0], scratch[kept, 1] = turn, offset
            kept += 1
    for i in range(kept):
        cell[i, 0], cell[i, 1] = scratch[i, 0], scratch[i, 1]
    return kept


@allocation_free
def _beyond(cell: Floats, count: int, base: float, slope: float) -> tuple[float, float]:
    """Return the least and the most by which a point lies beyond the edges of a cell."""
    least, most = np.inf, -np.inf
    for i in range(count):
        excess = base + cell[i, 0] * slope - cell[i, 1]
        least, most = min(least, excess), max(most, excess)
    return least, most


@allocation_free
def _settle(task: Task, stack: Stack, top: int, edge: int) -> None:
    """Close the open points that this edge's cell decides."""
    node, points, doubts = stack.nodes[top], stack.points[top], stack.doubts[top]
    cell, count, kept = stack.cells[top, edge], stack.corners[top, edge], 0
    for i in range(node["open"]):
        point, doubt = points[i], doubts[i]
        if doubt >> edge & 1:
            least, most = _beyond(cell, count, task.base[edge, point], task.slope[edge, point])
            if least > MARGIN / 2:
                node["outside"] += 1
                node["lost"] += task.weights[point]
                doubt = 0
            elif most < -MARGIN / 2:
                doubt ^= 1 << edge
        points[kept], doubts[kept] = point, doubt
        kept += doubt != 0
    node["open"] = kept


@allocation_free
def _promises(task: Task, stack: Stack, top: int, outside: int, lost: float) -> bool:
    """The bound: no choice of open points leaves out more, or for less, than the lightest do."""
    node = stack.nodes[top]
    weight, needed = node["lost"], outside - node["outside"]
    if needed > node["open"]:
        return False
    for i in range(needed):
        weight += task.weights[stack.points[top, i]]
    if needed < 0 or weight < lost:
        return bool(weight <= task.spare)
    return bool(
        needed < node["open"] and weight + task.weights[stack.points[top, needed]] <= task.spare
    )


@allocation_free
def _turns(stack: Stack, top: int, edge: int) -> tuple[float, float]:
    least, most = np.inf, -np.inf
    for i in range(stack.corners[top, edge]):
        turn = stack.cells[top, edge, i, 0]
        least, most = min(least, turn), max(most, turn)
    return least, most


@allocation_free
def _closes(task: Task, stack: Stack, top: int, edge: int) -> bool:
    """Whether this edge can still form a closed polygon, in order, with each of the others."""
    least, most = _turns(stack, top, edge)
    for other in range(len(task.leads)):
        low, high = _turns(stack, top, other)
        if low - most > task.leads[edge, other] or least - high > task.leads[other, edge]:
            return False
    return True


@allocation_free
def _choose(task: Task, stack: Stack, top: int) -> None:
    """Take the edge with the most in doubt, and the point that best halves its cell."""
    node, points, doubts = stack.nodes[top], stack.points[top], stack.doubts[top]
    best = -1.0
    for edge in range(len(task.leads)):
        stake = 0.0
        for i in range(node["open"]):
            stake += (doubts[i] >> edge & 1) * task.stakes[points[i]]
        if stake > best:
            best, node["edge"] = stake, edge
    edge, best = node["edge"], -np.inf
    cell, count = stack.cells[top, edge], stack.corners[top, edge]
    for i in range(node["open"]):
        if doubts[i] >> edge & 1:
            point = points[i]
            least, most = _beyond(cell, count, task.base[edge, point], task.slope[edge, point])
            score = min(-least, most) * task.stakes[point]
            if score > best:
                best, node["point"] = score, point


@allocation_free
def explore(
    task: Task, stack: Stack, top: int, outside: int, lost: float, steps: int
) -> tuple[int, bool]:
    """Look for edges that leave out more than `outside` points, or as many for less than `lost`.

    Returns the new top, which is -1 when all is searched, and whether the top node is such an
    answer. It also returns after `steps` nodes, and when the stack needs more room.
    """
    nodes, cells, corners, points, doubts = stack
    sides = corners.shape[1]
    for _ in range(steps):
        if top < 0 or top + 1 == len(nodes):
            break
        node = nodes[top]
        first, last = 0, sides
        if node["edge"] >= 0:
            first, last = node["edge"], node["edge"] + 1
            if corners[top, first] + 1 >= cells.shape[2]:
                break
            base, slope = task.base[first, node["point"]], task.slope[first, node["point"]]
            cell, scratch = cells[top, first], cells[top + 1, first]
            corners[top, first] = _clip(
                cell, corners[top, first], base, slope, node["side"], scratch
            )
        alive = True
        for edge in range(first, last):
            alive = alive and corners[top, edge] > 0
            if alive:
                _settle(task, stack, top, edge)
                alive = _promises(task, stack, top, outside, lost) and _closes(
                    task, stack, top, edge
                )
        if not alive:
            top -= 1
            continue
        if node["open"] == 0:
            return top, True
        _choose(task, stack, top)
        nodes[top + 1] = node
        node["side"], nodes[top + 1]["side"] = 1.0, -1.0
        for edge in range(sides):
            corners[top + 1, edge] = corners[top, edge]
            for i in range(corners[top, edge]):
                cells[top + 1, edge, i, 0] = cells[top, edge, i, 0]
                cells[top + 1, edge, i, 1] = cells[top, edge, i, 1]
        for i in range(node["open"]):
            points[top + 1, i], doubts[top + 1, i] = points[top, i], doubts[top, i]
        top += 1
    return top, False
