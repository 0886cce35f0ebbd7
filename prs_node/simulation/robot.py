"""A round robot that follows velocity commands, and its lidar."""

from __future__ import annotations

import cmath
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats, Points
from prs_node.simulation.scenarios import PERSON_RADIUS, Scenario

BEAMS = 360
WALL = 8.0
"""Metres to which a beam reaches that meets no one. Nav2 clears no cells along an endless one."""

_ACCELERATION, _TURN_ACCELERATION = 2.5, 3.2  # As in Nav2's stock velocity smoother.
_RAYS = np.exp(2j * np.pi * np.arange(BEAMS) / BEAMS)


@dataclass
class Robot:
    """`place` is x + iy in metres, and `velocity` is forward + i leftward in m/s."""

    place: complex = 0j
    yaw: float = 0.0
    velocity: complex = 0j
    turn: float = 0.0

    def drive(self, velocity: complex, turn: float, seconds: float) -> None:
        """Come as near to a command as the accelerations allow, and move."""
        change, most = velocity - self.velocity, _ACCELERATION * seconds
        self.velocity += change * most / max(abs(change), most)
        most = _TURN_ACCELERATION * seconds
        self.turn += min(max(turn - self.turn, -most), most)
        self.place += cmath.rect(seconds, self.yaw + self.turn * seconds / 2) * self.velocity
        self.yaw += self.turn * seconds

    def scan(self, people: Points) -> Floats:
        """Return the (BEAMS,) ranges, counter-clockwise from straight ahead."""
        seen = (people - self.place)[:, None] * (_RAYS * cmath.rect(1, self.yaw)).conj()
        squared = PERSON_RADIUS**2 - seen.imag**2
        hits = np.where((squared >= 0) & (seen.real > 0), seen.real - np.sqrt(abs(squared)), WALL)
        return np.asarray(hits.min(axis=0, initial=WALL).clip(0))


class Moment(NamedTuple):
    """Seconds since the start, the robot's pose, and the (V, 2) polygons of the node's sets."""

    time: float
    place: complex
    yaw: float
    polygons: list[Floats]


@dataclass
class Run:
    """What became of a scenario."""

    scenario: Scenario
    outcome: str = "timeout"
    """`reached`, `contact`, `abort` or `timeout`: whichever came first."""
    seconds: float = 0.0
    gap: float = float("inf")
    """The least metres between the robot's rim and a person's."""
    steps: int = 0
    late_steps: int = 0
    """Those in which the controller had gone on before it was told of the last one."""
    moments: list[Moment] = field(default_factory=list)
