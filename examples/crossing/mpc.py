"""A model-predictive planner for a holonomic robot, as a linear program that HiGHS solves.

Each person gives nested half-planes, which they cross with rising chances. The plan may enter the
band between two of them, and pays for the chance that it adds. So the cost is the sampling
planner's, in straight pieces.
"""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np

from examples.crossing.crowd import STEP, TOP_SPEED, Floats
from examples.crossing.sampling import ACCELERATION, RADIUS
from prs_node import Obstacles

HORIZON = 8  # Steps.
WEIGHT = 3.0  # Seconds of delay that a certain crossing of a half-plane is worth at once.
_CHANCES = np.array([0.003, 0.03, 0.15, 0.5])  # From the outermost half-plane to the innermost.
_AHEAD = np.array([0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8])  # Steps at which people are avoided.
_URGENCY = 0.64 ** (_AHEAD - _AHEAD[0]) * np.diff(_AHEAD, prepend=0) / _AHEAD[0]
_THINNEST = 0.01  # m. A thinner band would have a price too steep for the solver.

_TURN = np.arange(16) * np.pi / 8
_COMPASS = np.column_stack([np.cos(_TURN), np.sin(_TURN)])  # Its largest product is nearly a norm.
STRIDE = 1.02 * STEP * TOP_SPEED  # m in a step. Between its points the compass allows 2 % more.

# The unknowns: the positions from a step ago to the horizon, with the goal as their origin; then
# each step's distance from the goal. The slacks follow, and change with each solve.
PATH, _DISTANCES, UNKNOWNS = 4, 4 + 2 * HORIZON, 4 + 3 * HORIZON


class Plan(NamedTuple):
    """The velocity to command, the (HORIZON, 2) path, and whether it enters no innermost plane."""

    velocity: Floats
    path: Floats
    clear: bool
    cost: float


class Planner:
    """Keeps one program for a goal, and the last plan."""

    def __init__(self, goal: Floats, weight: float = WEIGHT) -> None:
        self.goal, self.weight = goal, weight
        self.program = _program()
        self._fixed_rows = self.program.getNumRow()
        self._path: Floats | None = None

    def plan(self, obstacles: Obstacles, now: float, position: Floats, velocity: Floats) -> Plan:
        """Return the best plan from guesses at the path, which pick the side to pass people on.

        They are the last plan and the straight way; and if neither is clear, a retreat.
        """
        way, reach = self.goal - position, STEP * TOP_SPEED * np.arange(1, HORIZON + 1)
        ahead = reach[:, None] * way / max(np.hypot(*way), reach[-1])
        known = -np.concatenate([way + STEP * velocity, way])
        self.program.changeColsBounds(PATH, np.arange(PATH), known, known)
        last = position + 0 * ahead if self._path is None else self._path
        guesses = np.vstack([last[1:], last[-1:]]), position + ahead
        plans = [self._solve(obstacles, now, position, each) for each in guesses]
        if not any(each.clear for each in plans):
            plans.append(self._solve(obstacles, now, position, position - ahead / 2))
        best = min(plans, key=lambda each: (not each.clear, each.cost))
        self._path = best.path
        return best

    def avoid(self, obstacles: Obstacles, now: float, position: Floats, guess: Floats) -> slice:
        """Add a row for each person and time. Return the slacks that a clear plan leaves at 0."""
        knots, times = np.vstack([position, guess]), now + STEP * _AHEAD
        before = np.ceil(_AHEAD).astype(int) - 1
        shares = (_AHEAD - before)[:, None]
        path = (1 - shares) * knots[before] + shares * knots[before + 1]
        planes = [obstacles.constraints(path, times, RADIUS, risk) for risk in _CHANCES]
        normals, offsets = planes[0][0], np.array([b for _, b in planes])  # They are parallel.

        near = offsets[0] - normals @ position < STRIDE * _AHEAD[:, None]
        steps, normals, offsets = near.nonzero()[0], normals[near], offsets[:, near]
        widths = np.maximum(np.diff(offsets, axis=0), _THINNEST)
        slopes = np.maximum.accumulate(np.diff(_CHANCES)[:, None] / widths)
        prices = self.weight * _URGENCY[steps] * np.vstack([slopes, 2 * slopes[-1]])
        slacks = self.add_slacks(prices, np.vstack([widths, np.full(len(steps), np.inf)]))

        # normal @ (the position between two steps) - slacks <= the outermost offset
        columns = np.hstack([PATH - 2 + 2 * before[steps, None] + np.arange(4), slacks.T])
        shares = shares[steps]
        values = np.hstack([(1 - shares) * normals, shares * normals, -np.ones(slacks.T.shape)])
        self.add_rows(columns, values, offsets[0] - normals @ self.goal)
        return slice(UNKNOWNS + slacks[:-1].size, None)

    def add_slacks(self, prices: Floats, limits: Floats) -> np.ndarray:
        """Add unknowns from 0 to their limits. Return their columns, in the prices' shape."""
        columns = UNKNOWNS + np.arange(prices.size)
        self.program.addVars(prices.size, np.zeros(prices.size), limits.ravel())
        self.program.changeColsCost(prices.size, columns, prices.ravel())
        return columns.reshape(prices.shape)

    def add_rows(self, columns: np.ndarray, values: Floats, limits: Floats) -> None:
        """Require `values[i] @ unknowns[columns[i]] <= limits[i]`."""
        count, width = columns.shape
        entries = columns.size, width * np.arange(count), columns.ravel(), values.ravel()
        self.program.addRows(count, np.full(count, -np.inf), limits, *entries)

    def _solve(self, obstacles: Obstacles, now: float, position: Floats, guess: Floats) -> Plan:
        program = self.program
        rows = np.arange(self._fixed_rows, program.getNumRow())
        slacks = np.arange(UNKNOWNS, program.getNumCol())
        program.deleteRows(len(rows), rows)
        program.deleteCols(len(slacks), slacks)
        innermost = self.avoid(obstacles, now, position, guess)
        program.run()
        if program.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return Plan(np.zeros(2), np.tile(position, (HORIZON, 1)), False, np.inf)
        answer = np.array(program.getSolution().col_value)
        path = self.goal + answer[PATH:_DISTANCES].reshape(-1, 2)
        clear = answer[innermost].max(initial=0) < 1e-4
        return Plan((path[0] - position) / STEP, path, clear, program.getObjectiveValue())


def _program() -> highspy.Highs:
    """Return what never changes: the mean time to goal, and the limits of the motion."""
    program = highspy.Highs()
    program.setOptionValue("output_flag", False)
    program.setOptionValue("presolve", "off")
    lowest = np.where(np.arange(UNKNOWNS) < _DISTANCES, -np.inf, 0)
    program.addVars(UNKNOWNS, lowest, np.full(UNKNOWNS, np.inf))
    cost = np.concatenate([np.zeros(_DISTANCES), np.full(HORIZON, 1 / (HORIZON * TOP_SPEED))])
    program.changeColsCost(UNKNOWNS, np.arange(UNKNOWNS), cost)

    unknowns = np.eye(UNKNOWNS)
    positions = unknowns[:_DISTANCES].reshape(-1, 2, UNKNOWNS)
    velocities = np.diff(positions, axis=0) / STEP
    for block, low, high in (
        (_COMPASS[:8] @ velocities[1:], -TOP_SPEED, TOP_SPEED),
        (np.diff(velocities, axis=0) / STEP, -ACCELERATION, ACCELERATION),
        (_COMPASS @ positions[2:] - unknowns[_DISTANCES:, None], -np.inf, 0),
    ):
        for row in block.reshape(-1, UNKNOWNS):
            (used,) = (abs(row) > 1e-9).nonzero()
            program.addRow(low, high, len(used), used, row[used])
    return program
