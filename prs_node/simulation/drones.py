"""Simulated drones, which wander as a crowd does, and climb, descend and hold their level."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from prs_node.simulation.crowd import Crowd, Frame

_SIZE = np.array([0.6, 0.6, 0.2])  # Metres: length, width and height.
_SCALE = 4.0  # Times a walker's distances, which makes a cruise of about 5 m/s.
_LEVELS = 10.0, 60.0  # Metres: the lowest and the highest level that is chosen.
_STAY = 15.0  # Mean seconds between choices of a level.
_CLIMB = 2.0  # The fastest climb or descent, in m/s.
_SETTLE, _RESPONSE = 2.0, 0.7  # Seconds in which a drone nears its level, and a new climb rate.


class Drones:
    """The same arguments give the same frames, whose arrays have three columns.

    `rate` is in messages a second, and `noise` is the deviation of the positions in metres.
    """

    def __init__(
        self, count: int = 8, *, rate: float = 5.0, noise: float = 0.03, seed: int = 0
    ) -> None:
        self._plane, self._noise = Crowd(count, rate=rate, seed=seed), noise
        self._random = np.random.default_rng([seed, 1])
        self._levels = self._random.uniform(*_LEVELS, count)
        self._heights, self._climbs = self._levels.copy(), np.zeros(count)

    def frames(self, seconds: float) -> Iterator[Frame]:
        """Yield the frames of the next `seconds`."""
        random, count, interval = self._random, len(self._levels), 1 / self._plane.rate
        for frame in self._plane.frames(seconds):
            restless = random.random(count) < interval / _STAY
            self._levels = np.where(restless, random.uniform(*_LEVELS, count), self._levels)
            wanted = np.clip((self._levels - self._heights) / _SETTLE, -_CLIMB, _CLIMB)
            self._climbs += (wanted - self._climbs) * -np.expm1(-interval / _RESPONSE)
            self._heights += interval * self._climbs
            errors = self._noise * random.normal(size=(count, 3))
            yield frame._replace(
                positions=np.column_stack([_SCALE * frame.positions, self._heights]) + errors,
                labels=["drone"] * count,
                velocities=np.column_stack([_SCALE * frame.velocities, self._climbs]),
                sizes=np.tile(_SIZE, (count, 1)),
            )
