"""A model-predictive planner for a holonomic robot, as a linear program that HiGHS solves."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from examples.crossing.crowd import STEP, Floats

HORIZON = 8  # Steps.
TOP_SPEED = 1.2  # m/s
ROBOT_RADIUS = 0.3  # m
PERSON_RADIUS = 0.25  # m
WALKING = 1.5  # m/s
_ACCELERATION = 2.0  # m/s², along each axis
_INTRUSION_COST = 1000.0

# Constraints hold at the steps only. Two who pass each other in between must not touch either.
_APART = math.hypot(ROBOT_RADIUS + PERSON_RADIUS, (TOP_SPEED + WALKING) * STEP / 2)
CLEARANCE = _APART - PERSON_RADIUS  # m, from the robot's centre to a set with that margin

_TURN = np.arange(16) * np.pi / 8
_COMPASS = np.column_stack([np.cos(_TURN), np.sin(_TURN)])  # Its largest product is nearly a norm.
_REACH = STEP * TOP_SPEED * np.arange(1, HORIZON + 1)

# The unknowns: the positions from a step ago to the horizon, with the goal as their origin; then
# each step's distance from the goal; then each step's intrusion into the obstacles.
_PATH, _DISTANCES, _INTRUSIONS, _UNKNOWNS = 4, 4 + 2 * HORIZON, 4 + 3 * HORIZON, 4 + 4 * HORIZON

Obstacles = Callable[[Floats], tuple[Floats, Floats]]
"""From a guess at the path to A (HORIZON, N, 2) and b (HORIZON, N): keep A[k] @ p[k] <= b[k]."""


class Plan(NamedTuple):
    """The velocity to command, the (HORIZON, 2) path, and whether it meets every constraint."""

    velocity: Floats
    path: Floats
    feasible: bool
    cost: float


class Planner:
    """Keeps one program for a goal, so that each solve starts from the last."""

    def __init__(self, goal: Floats) -> None:
        self._goal = goal
        self._path: Floats | None = None
        self._program = _program()
        self._fixed_rows = self._program.getNumRow()

    def plan(self, position: Floats, velocity: Floats, obstacles: Obstacles) -> Plan:
        """Return the best plan from guesses at the path, which pick the side to pass obstacles on.

        They are the last plan and the straight way; and if neither is free, a retreat.
        """
        way = self._goal - position
        ahead = _REACH[:, None] * way / max(np.hypot(*way), _REACH[-1])
        known = -np.concatenate([way + STEP * velocity, way])
        self._program.changeColsBounds(_PATH, np.arange(_PATH), known, known)
        last = position + 0 * ahead if self._path is None else self._path
        onwards = np.vstack([last[1:], last[-1:]])
        plans = [self._solve(position, *obstacles(each)) for each in (onwards, position + ahead)]
        if not any(each.feasible for each in plans):
            plans.append(self._solve(position, *obstacles(position - ahead / 2)))
        best = min(plans, key=lambda each: (not each.feasible, each.cost))
        self._path = best.path
        return best

    def _solve(self, position: Floats, normals: Floats, offsets: Floats) -> Plan:
        """Return the plan that nears the goal soonest; with none free, the least intrusive."""
        program = self._program
        old = np.arange(self._fixed_rows, program.getNumRow())
        program.deleteRows(len(old), old)
        # The compass lets the robot go 2 % faster between its points.
        within_reach = offsets - normals @ position < 1.02 * _REACH[:, None]
        steps, normals = within_reach.nonzero()[0], normals[within_reach]
        count, limits = len(steps), offsets[within_reach] - normals @ self._goal
        columns = steps[:, None] * [2, 2, 1] + [_PATH, _PATH + 1, _INTRUSIONS]
        values = np.column_stack([normals, np.full(count, -1.0)])
        entries = 3 * count, 3 * np.arange(count), columns.ravel(), values.ravel()
        program.addRows(count, np.full(count, -np.inf), limits, *entries)
        program.run()
        if program.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return Plan(np.zeros(2), np.tile(position, (HORIZON, 1)), False, np.inf)
        answer = np.array(program.getSolution().col_value)
        path = self._goal + answer[_PATH:_DISTANCES].reshape(-1, 2)
        feasible = answer[_INTRUSIONS:].max() < 1e-4
        return Plan((path[0] - position) / STEP, path, feasible, program.getObjectiveValue())


def _program() -> highspy.Highs:
    """Return the cost, and the rows that never change: speed, acceleration and distance."""
    program = highspy.Highs()
    program.setOptionValue("output_flag", False)
    program.setOptionValue("presolve", "off")
    lowest = np.where(np.arange(_UNKNOWNS) < _DISTANCES, -np.inf, 0)
    program.addVars(_UNKNOWNS, lowest, np.full(_UNKNOWNS, np.inf))
    urgency = _INTRUSION_COST * 0.6 ** np.arange(HORIZON)  # A late intrusion may yet be avoided.
    cost = np.concatenate([np.zeros(_DISTANCES), np.ones(HORIZON), urgency])
    program.changeColsCost(_UNKNOWNS, np.arange(_UNKNOWNS), cost)

    unknowns = np.eye(_UNKNOWNS)
    positions = unknowns[:_DISTANCES].reshape(-1, 2, _UNKNOWNS)
    velocities = np.diff(positions, axis=0) / STEP
    for block, low, high in (
        (_COMPASS[:8] @ velocities[1:], -TOP_SPEED, TOP_SPEED),
        (np.diff(velocities, axis=0) / STEP, -_ACCELERATION, _ACCELERATION),
        (_COMPASS @ positions[2:] - unknowns[_DISTANCES:_INTRUSIONS, None], -np.inf, 0),
    ):
        for row in block.reshape(-1, _UNKNOWNS):
            (used,) = (abs(row) > 1e-9).nonzero()
            program.addRow(low, high, len(used), used, row[used])
    return program
