"""The example's linear program in the loop, beside the usual form with one wall for each step."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.closed_loop.drive import MOVES, TOUCH
from benchmarks.closed_loop.ours import Risk
from examples.crossing import mpc, sampling
from examples.crossing.crowd import PERSON_RADIUS, STEP, TOP_SPEED
from examples.crossing.sampling import as_xy

_WALKING = 1.5  # m/s
_CLEARANCE = math.hypot(TOUCH, (TOP_SPEED + _WALKING) * STEP / 2) - PERSON_RADIUS
_STEPS = np.arange(1, mpc.HORIZON + 1)
_INTRUSION = 1000 * 0.6 ** (_STEPS - 1) / (mpc.HORIZON * TOP_SPEED)  # s for each metre


class OneWall(mpc.Planner):
    """Keeps out of each step's polygon, and if it cannot, intrudes as little as it can."""

    def avoid(self, obstacles, now, position, guess) -> slice:
        """Add `separate`'s rows, with one slack for each step."""
        normals, offsets = obstacles.constraints(guess, now + STEP * _STEPS, _CLEARANCE)
        near = offsets - normals @ position < mpc.STRIDE * _STEPS[:, None]
        steps, normals = near.nonzero()[0], normals[near]
        slacks = self.add_slacks(_INTRUSION, np.full(mpc.HORIZON, np.inf))
        columns = np.column_stack([mpc.PATH + 2 * steps, mpc.PATH + 2 * steps + 1, slacks[steps]])
        values = np.column_stack([normals, np.full(len(steps), -1.0)])
        self.add_rows(columns, values, offsets[near] - normals @ self.goal)
        return slice(mpc.UNKNOWNS, None)


class Nested(Risk):
    """A holonomic robot, with a linear program of its own for each crossing."""

    planner, frames_ahead = mpc.Planner, mpc.HORIZON

    def __init__(self, tunings, scene) -> None:
        super().__init__(tunings, scene)
        self._planners, self._earlier = {}, {}

    def observe(self, frame, ids, positions) -> None:
        """Also drop the programs of robots that have arrived."""
        super().observe(frame, ids, positions)
        self._planners, self._earlier = {}, self._planners

    def steer(self, now, robots, tunings, at, headings, speeds, goals):
        """Solve one robot after another."""
        velocities = headings * speeds
        for row, robot in enumerate(robots.tolist()):
            goal, position, velocity = as_xy(np.array([goals[row], at[row], velocities[row]]))
            planner = self._earlier.get(robot) or self.planner(goal, self.weights[tunings[row], 0])
            plan = planner.plan(self.obstacles, now, position, velocity)
            self._planners[robot], velocities[row] = planner, complex(*plan.velocity)
        moves = at[:, None] + velocities[:, None] * sampling.AHEAD[:MOVES]
        unsaid = np.full((len(at), len(sampling.AHEAD)), np.nan)
        return moves, np.exp(1j * np.angle(velocities)), abs(velocities), unsaid


class Walled(Nested):
    """The same, with the sets that hold `coverage` as walls."""

    planner = OneWall
