"""The exact search for the published model's optimum, from a starting solution to the proof."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import PrsError
from prs_node.paper.branching import MARGIN, NODE, Stack, Task, explore

_AXES = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])
_FAR = 1.5  # An offset beyond every point.
_ROUNDING = 1e-12  # Sums of weights this close are equal.
_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly, however many are taken.
_WORK = 4_000_000  # Nodes times points between two looks at the clock.

Box = tuple[float, float, float, float]
"""An edge's least and greatest turn, within one quarter, and its least and greatest offset."""


class Cut(NamedTuple):
    """Edges in order, with the number and the weight of the points that they leave out."""

    turns: Floats
    offsets: Floats
    outside: int
    lost: float

    @property
    def normals(self) -> Floats:
        """Their (n, 2) normals, which are not of unit length."""
        quarters, shares = np.floor(self.turns).astype(int), self.turns[:, None] % 1
        return np.asarray((1 - shares) * _AXES[quarters % 4] + shares * _AXES[(quarters + 1) % 4])


def fewest_points(
    points: Floats, weights: Floats, coverage: float, sides: int, seconds: float
) -> tuple[Cut | None, int]:
    """Return the best polygon about the origin, and a count of points that none goes below.

    The (P, 2) points are within 1 of the origin in each coordinate. Given the time, the polygon
    has the fewest points that weigh `coverage`, and among such the heaviest.
    """
    if not (np.isfinite(points).all() and np.isfinite(weights).all() and weights.min() >= 0):
        raise PrsError("the grid's points and weights must be finite, and no weight negative")
    if weights.sum() + _ROUNDING < coverage:
        return None, 0
    search = _Search(points, weights, coverage, sides, seconds)
    best, bound = search.start(0), 1
    # A proof that allows some slack is far cheaper, so a time limit still leaves a useful bound.
    slack = len(points)
    for attempt in itertools.count():
        found = search.polish(search.start(attempt * _GOLDEN % 1))
        best = max(best, found, key=lambda cut: (cut.outside, -cut.lost))
        slack = min(slack, len(points) - best.outside) // 2
        found, finished = search.improve(best, _everywhere(sides), slack)
        if finished:
            bound = max(bound, len(points) - found.outside - slack)
        best = found if found is best or not slack else search.polish(found)
        if not finished or not slack:
            break
    return best, bound


def _everywhere(sides: int) -> Iterator[list[Box]]:
    """Edges are numbered by their turn, which breaks the symmetry of the published model."""
    for quarters in itertools.combinations_with_replacement(range(4), sides):
        yield [(quarter, quarter + 1, MARGIN, _FAR) for quarter in quarters]


def _around(cut: Cut, free: Sequence[int]) -> Iterator[Sequence[Box]]:
    """The free edges may move anywhere within the two nearest quarters. The others stay."""
    choices: list[list[Box]] = [
        [(round(turn) + step, round(turn) + step + 1, MARGIN, _FAR) for step in (-1, 0)]
        if edge in free
        else [(turn, turn, offset, offset)]
        for edge, (turn, offset) in enumerate(zip(cut.turns, cut.offsets, strict=True))
    ]
    return itertools.product(*choices)


class _Search:
    """One problem, its deadline, and the memory that all its searches share."""

    def __init__(
        self, points: Floats, weights: Floats, coverage: float, sides: int, seconds: float
    ) -> None:
        order, count = np.argsort(weights, kind="stable"), len(points)
        self._reach = _AXES @ points[order].T
        # Neighbours are in order, and less than half a circle apart.
        ahead = np.arange(sides) - np.arange(sides)[:, None]
        leads = np.minimum(ahead % sides * (2 - MARGIN), 4) - 4 * (ahead < 0)
        spare = float(weights.sum() - coverage + _ROUNDING)
        base, slope = np.empty((2, sides, count))
        weights = weights[order].astype(np.float64)
        # Leaving out a heavy point soon proves hopeless, so heavy points are decided early.
        self._task = Task(base, slope, weights, 1 + 4 * count * weights, spare, leads)
        self._stack = _stack(16, sides, 6, count)
        explore(self._task, self._stack, -1, 0, 0.0, 0)  # Compiling is not charged to the limit.
        self._sides, self._deadline = sides, time.monotonic() + seconds

    def start(self, phase: float) -> Cut:
        """Return a polygon around all points, rotated by this share of the step between edges."""
        turns = (np.arange(self._sides) + phase) * 4 / self._sides
        return Cut(turns, np.full(self._sides, _FAR), 0, 0.0)

    def polish(self, cut: Cut) -> Cut:
        """Move two edges at a time to their best places, until no pair gains."""
        while True:
            before = cut
            for pair in itertools.combinations(range(self._sides), 2):
                cut, finished = self.improve(cut, _around(cut, pair))
                if not finished:
                    return cut
            if cut is before:
                return cut

    def improve(self, cut: Cut, roots: Iterable[Sequence[Box]], slack: int = 0) -> tuple[Cut, bool]:
        """Return the best cut in the roots or this one, and whether there was time for them all.

        With a `slack`, only cuts that leave out over that many points more count as better.
        """
        steps = _WORK // len(self._task.weights) + 1
        for root in roots:
            self._plant(root)
            top = 0
            while top >= 0:
                if time.monotonic() >= self._deadline:
                    return cut, False
                lost = -1.0 if slack else cut.lost - _ROUNDING
                top, found = explore(self._task, self._stack, top, cut.outside + slack, lost, steps)
                if found:
                    cut, top = self._cut(top), top - 1
                elif top >= 0:
                    self._make_room(top)
        return cut, True

    def _plant(self, root: Sequence[Box]) -> None:
        task, stack, boxes = self._task, self._stack, np.array(root, float)
        quarters = np.floor(boxes[:, 0]).astype(int)
        task.slope[:] = self._reach[(quarters + 1) % 4] - self._reach[quarters % 4]
        task.base[:] = self._reach[quarters % 4] - quarters[:, None] * task.slope
        stack.nodes[0] = 0.0, 0, len(task.weights), -1, 0, 0.0
        stack.cells[0, :, :4], stack.corners[0] = boxes[:, [[0, 2], [1, 2], [1, 3], [0, 3]]], 4
        stack.points[0], stack.doubts[0] = np.arange(len(task.weights)), 2**self._sides - 1

    def _cut(self, top: int) -> Cut:
        """Any edges from the top node's cells leave out the same points. Pick some that close."""
        stack, leads = self._stack, self._task.leads
        cells = [cell[:n] for cell, n in zip(stack.cells[top], stack.corners[top], strict=True)]
        ends = np.array([cell[[cell[:, 0].argmin(), cell[:, 0].argmax()]] for cell in cells])
        earliest = (ends[:, 0, 0] - leads).max(axis=1)
        latest = (ends[:, 1, :1] + leads).min(axis=0)
        turns = (earliest + latest) / 2
        offsets = [np.interp(turn, *end.T) for turn, end in zip(turns, ends, strict=True)]
        node = stack.nodes[top]
        return Cut(turns, np.array(offsets), int(node["outside"]), float(node["lost"]))

    def _make_room(self, top: int) -> None:
        old = self._stack
        depth, sides, corners, _ = old.cells.shape
        needed = top + 2, int(old.corners[top].max()) + 2
        if needed[0] > depth or needed[1] > corners:
            size = max(depth, 2 * needed[0]), sides, max(corners, needed[1]), old.points.shape[1]
            self._stack = _stack(*size)
            for new, kept in zip(self._stack, old, strict=True):
                new[tuple(map(slice, kept[: top + 1].shape))] = kept[: top + 1]


def _stack(depth: int, sides: int, corners: int, points: int) -> Stack:
    return Stack(
        np.zeros(depth, NODE),
        np.zeros((depth, sides, corners, 2)),
        np.zeros((depth, sides), np.int64),
        np.zeros((depth, points), np.int64),
        np.zeros((depth, points), np.int64),
    )
