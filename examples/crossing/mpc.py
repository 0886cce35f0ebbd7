"""A model-predictive planner for a holonomic robot, as a linear program that HiGHS solves."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from examples.crossing.crowd import STEP
from examples.crossing.prediction import HORIZON
from prs_node.arrays import Floats

TOP_SPEED = 1.2  # m/s
ROBOT_RADIUS = 0.3  # m
PERSON_RADIUS = 0.25  # m
_ACCELERATION = 2.0  # m/s², along each axis
_INTRUSION_COST = 1000.0

_TURN = np.arange(16) * np.pi / 8
_COMPASS = np.column_stack([np.cos(_TURN), np.sin(_TURN)])  # Its largest product is nearly a norm.

Obstacles = Callable[[int, Floats], list[tuple[Floats, Floats]]]
"""For a step and a guess at the robot's position then, each obstacle's (A, b): keep A @ p <= b."""


class Plan(NamedTuple):
    """The velocity to command, the (HORIZON, 2) path, and whether it meets every constraint."""

    velocity: Floats
    path: Floats
    feasible: bool
    cost: float


def plan(
    position: Floats,
    velocity: Floats,
    goal: Floats,
    obstacles: Obstacles,
    previous: Plan | None,
    speed: float = TOP_SPEED,
) -> Plan:
    """Return the best plan from a few guesses. A guess picks the side to pass obstacles on."""
    ahead = np.arange(1, HORIZON + 1)[:, None] * STEP * speed * (goal - position)
    ahead /= max(np.hypot(*(goal - position)), HORIZON * STEP * speed)
    guesses = [position + ahead, position - ahead / 2, position + 0 * ahead]
    if previous:
        guesses.insert(0, np.vstack([previous.path[1:], previous.path[-1:]]))
    plans = []
    for guess in guesses:
        constraints = [obstacles(step, point) for step, point in enumerate(guess)]
        plans.append(_solve(position, velocity, goal, constraints, speed))
        if plans[-1].feasible:
            return plans[-1]
    return min(plans, key=lambda each: each.cost)


def _solve(
    position: Floats,
    velocity: Floats,
    goal: Floats,
    constraints: list[list[tuple[Floats, Floats]]],
    speed: float,
) -> Plan:
    """Return the plan that nears the goal soonest. If none is free, the one that intrudes least.

    The unknowns are each step's velocity, then its distance from the goal, then its intrusion.
    """
    steps = np.eye(HORIZON)
    travel = STEP * np.tril(np.ones((HORIZON, HORIZON)))
    change = np.kron(steps - np.eye(HORIZON, k=-1), np.eye(2))
    now = np.concatenate([velocity, np.zeros(2 * HORIZON - 2)])
    each_bearing = np.kron(steps, np.ones((len(_COMPASS), 1)))
    blocks = [
        _rows(np.kron(steps, _COMPASS), np.full(len(each_bearing), speed)),
        _rows(change, _ACCELERATION * STEP + now),
        _rows(-change, _ACCELERATION * STEP - now),
        _rows(np.kron(travel, _COMPASS), np.tile(_COMPASS @ (goal - position), HORIZON)),
    ]
    blocks[-1][:, 2 * HORIZON : 3 * HORIZON] = -each_bearing
    for step, pairs in enumerate(constraints):
        if not pairs:
            continue
        normals, offsets = map(np.concatenate, zip(*pairs, strict=True))
        blocks.append(_rows(np.kron(travel[step], normals), offsets - normals @ position))
        blocks[-1][:, 3 * HORIZON + step] = -1
    rows = np.vstack(blocks)
    urgency = _INTRUSION_COST * 0.6 ** np.arange(HORIZON)  # A late intrusion may yet be avoided.
    cost = np.concatenate([np.zeros(2 * HORIZON), np.ones(HORIZON), urgency])
    bounds = [(None, None)] * (2 * HORIZON) + [(0, None)] * (2 * HORIZON)
    answer = linprog(cost, rows[:, :-1], rows[:, -1], bounds=bounds, method="highs")
    if not answer.success:
        return Plan(np.zeros(2), np.tile(position, (HORIZON, 1)), False, np.inf)
    velocities = answer.x[: 2 * HORIZON].reshape(-1, 2)
    feasible = answer.x[-HORIZON:].max() < 1e-4
    return Plan(velocities[0], position + travel @ velocities, feasible, answer.fun)


def _rows(on_velocities: Floats, limits: Floats) -> Floats:
    return np.column_stack([on_velocities, np.zeros((len(limits), 2 * HORIZON)), limits])
