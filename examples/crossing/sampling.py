"""A sampling planner for a differential drive. It trades time against the chance of contact.

    cost = mean time to goal + weight * sum over steps k of DISCOUNT**k * risk[k]

Points and directions in the plane are complex numbers, x + iy.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from examples.crossing.crowd import PERSON_RADIUS, ROBOT_RADIUS, TOP_SPEED, Floats
from prs_node import Obstacles

Points = NDArray[np.complex128]

STEP = 0.2  # s
AHEAD = STEP * np.arange(1, 13)  # s, of each step of a rollout
WEIGHT = 10.0  # Seconds of delay that a certain contact at the next step is worth.
DISCOUNT = 0.8  # The robot plans again before a far step comes.
ARRIVED = 0.3  # m from the goal
ACCELERATION = 2.0  # m/s²
TURN_RATE = 2.0  # rad/s

# Risk is asked at the steps only, and a person can pass closer between two of them.
_CLOSING = 2.0  # m/s, between the robot and a person whom it passes
RADIUS = math.hypot(ROBOT_RADIUS + PERSON_RADIUS, _CLOSING * STEP / 2) - PERSON_RADIUS

# A rollout holds a course and a speed for some steps, and then heads for the goal.
# Rows are the course in radians from the goal's bearing, the speed in m/s, and the steps.
_MANOEUVRES = np.array(
    [
        (side * course, speed, steps)
        for speed, courses in (
            (TOP_SPEED, (0.15, 0.35, 0.6, 0.9, 1.3, 1.8, 2.6)),
            (TOP_SPEED / 2, (0.0, 0.4, 0.9, 1.6)),
            (0.0, (0.0, 1.2)),
            (-TOP_SPEED / 2, (0.0, 1.0)),
        )
        for course in courses
        for side in ((1, -1) if course else (1,))
        for steps in (4, 10)
    ]
    + [(0.0, TOP_SPEED, 0), (0.0, 0.9, 4), (0.0, 0.0, len(AHEAD))]
)
_COURSES, _SPEEDS, _HOLDS = np.exp(1j * _MANOEUVRES[:, 0]), *_MANOEUVRES.T[1:].copy()
_DISCOUNTS = DISCOUNT ** np.arange(len(AHEAD))
_TURN = np.exp(1j * TURN_RATE * STEP)


class Plan(NamedTuple):
    """The command in m/s and rad/s, and the (T, 2) path that it begins."""

    speed: float
    turn_rate: float
    path: Floats


def plan(
    obstacles: Obstacles, now: float, position: complex, yaw: float, speed: float, goal: complex
) -> Plan:
    """Return the cheapest rollout. `now` is in seconds on the clock of the tracks' stamps."""
    heading = np.exp(1j * yaw)
    robot = (np.array([each]) for each in (position, heading, speed, goal))
    paths, headings, speeds, to_go = rollouts(*robot)
    risk = obstacles.risk(as_xy(paths), now + AHEAD, radius=RADIUS)
    best = 0, costs(to_go, WEIGHT * risk).argmin()
    turn_rate = np.angle(headings[best][0] / heading) / STEP
    return Plan(float(speeds[best][0]), float(turn_rate), as_xy(paths[best]))


@njit(cache=True)
def costs(to_go: Floats, penalties: Floats) -> Floats:
    """Return the (R, K) costs from the seconds to go and the weighted risks, up to the arrival."""
    total = np.zeros(to_go.shape[:2])
    for r, k in np.ndindex(total.shape):
        for t in range(len(AHEAD)):
            total[r, k] += to_go[r, k, t] / len(AHEAD) + _DISCOUNTS[t] * penalties[r, k, t]
            if to_go[r, k, t] == 0:
                break
    return total


def as_xy(points: Points) -> Floats:
    """Return (...) complex points as (..., 2)."""
    return np.ascontiguousarray(points)[..., None].view(np.float64)


@njit(cache=True, error_model="numpy")
def rollouts(
    positions: Points, headings: Points, speeds: Floats, goals: Points
) -> tuple[Points, Points, Floats, Floats]:
    """Return the (R, K, T) positions, unit headings, speeds and seconds to go of R robots."""
    shape = len(positions), len(_COURSES), len(AHEAD)
    path, facing = np.empty(shape, np.complex128), np.empty(shape, np.complex128)
    pace, to_go = np.empty(shape), np.empty(shape)
    for r, k in np.ndindex(shape[:2]):
        at, heading, speed, goal = positions[r], headings[r], speeds[r], goals[r]
        distance = _length(goal - at)
        course = _COURSES[k] * (goal - at) * (1 / max(distance, ARRIVED))
        for t in range(shape[2]):
            if distance <= ARRIVED:
                course, wanted = heading, 0.0
            elif t < _HOLDS[k]:
                wanted = _SPEEDS[k]
            else:
                course = (goal - at) * (1 / distance)
                wanted = TOP_SPEED * max((course * heading.conjugate()).real, 0.0)
            error, before = course * heading.conjugate(), heading
            turn = _TURN if error.imag > 0 else _TURN.conjugate()
            heading = course if error.real >= _TURN.real else heading * turn
            speed += min(max(wanted - speed, -ACCELERATION * STEP), ACCELERATION * STEP)
            at += (before + heading) * (speed * STEP / 2)
            if distance > ARRIVED:
                distance = _length(goal - at)
            path[r, k, t], facing[r, k, t], pace[r, k, t] = at, heading, speed
            to_go[r, k, t] = max(distance - ARRIVED, 0.0) * (1 / TOP_SPEED)
    return path, facing, pace, to_go


@njit(cache=True)
def _length(way: complex) -> float:
    return math.sqrt(way.real**2 + way.imag**2)  # Several times quicker than abs.
