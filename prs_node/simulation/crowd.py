"""A simulated crowd of people and cars, as a tracker would report it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats, Points

# For a person, then for a car.
_LABELS = ("person", "car")
_SIZES = np.array([[0.5, 0.5], [4.5, 1.8]])
_CRUISE = np.array([1.3, 10.0])  # m/s
_SPEED_SWAY = np.array([0.25, 2.0])  # Deviation of the speed, in m/s,
_TURN_SWAY = np.array([0.25, 0.08])  # and of the rate of turn, in rad/s.
_SWAY_TIME = np.array([1.5, 4.0])  # Seconds over which both change.
_ROOM = np.array([2.0, 15.0])  # Metres between objects.


class Frame(NamedTuple):
    """One message. The first four members are the arguments of `Forecaster.observe`."""

    stamp: float
    ids: list[str]
    positions: Floats
    labels: list[str]
    velocities: Floats
    sizes: Floats
    yaws: Floats


class Crowd:
    """Objects that wander about the origin. The same arguments give the same frames.

    `rate` is in messages a second, and each interval is off by up to the share `uneven`. `noise`
    is the deviation of the positions in metres, `missed` the chance that an object is left out of
    a message, and `lifetime` the mean seconds after which a new object takes an old one's place.
    To change the regime, set `agility`, `noise` or `parked` between frames.
    """

    def __init__(
        self,
        people: int = 20,
        cars: int = 0,
        *,
        rate: float = 10.0,
        noise: float = 0.0,
        uneven: float = 0.0,
        missed: float = 0.0,
        lifetime: float = math.inf,
        parked: float = 0.0,
        seed: int = 0,
    ) -> None:
        self.rate, self.noise, self.uneven, self.missed = rate, noise, uneven, missed
        self.lifetime = lifetime
        self.parked = parked
        """The share of the objects that stand."""
        self.agility = 1.0
        """A factor on all changes of speed and heading, and so on a forecast's errors."""
        self.time = 0.0
        self._random = np.random.default_rng(seed)
        self._kinds = np.repeat([0, 1], [people, cars])
        count = people + cars
        self._radii = (_ROOM * (2 + np.sqrt([people, cars])))[self._kinds]
        self._numbers, self._born = np.zeros(count, np.int64), 0
        self._positions: Points = np.zeros(count, np.complex128)
        self._yaws, self._cruise, self._drive = np.zeros((3, count))
        self._sways = np.zeros((2, count))
        self._ranks = (self._random.permutation(count) + 0.5) / max(count, 1)
        self._renew(np.arange(count))

    def frames(self, seconds: float) -> Iterator[Frame]:
        """Yield the frames of the next `seconds`."""
        end = self.time + seconds - 1e-9
        while self.time < end:
            yield self.step()

    def step(self) -> Frame:
        """Move on by one interval, and return what is seen."""
        random, kinds, count = self._random, self._kinds, len(self._kinds)
        interval = (1 + self.uneven * random.uniform(-1, 1)) / self.rate
        self.time += interval
        kept = np.exp(-interval / _SWAY_TIME[kinds])
        self._sways = kept * self._sways + np.sqrt(1 - kept**2) * random.normal(size=(2, count))
        self._drive += np.clip(
            (self._ranks >= self.parked) - self._drive, -interval / 2, interval / 2
        )
        speeds = self._drive * (self._cruise + self.agility * _SPEED_SWAY[kinds] * self._sways[0])
        # Beyond its radius an object steers back, ever harder.
        outward = np.angle(np.exp(1j * self._yaws) * -self._positions.conj())
        beyond = np.clip(np.abs(self._positions) / self._radii - 1, 0, 1)
        turns = _TURN_SWAY[kinds] * (self.agility * self._sways[1] - beyond * outward)
        self._yaws += interval * self._drive * turns
        velocities = speeds * np.exp(1j * self._yaws)
        self._positions += interval * velocities
        self._renew((random.random(count) < interval / self.lifetime).nonzero()[0], velocities)

        seen = (random.random(count) >= self.missed).nonzero()[0]
        errors = self.noise * random.normal(size=(2, len(seen), 2))
        return Frame(
            self.time,
            [str(number) for number in self._numbers[seen].tolist()],
            self._positions[seen].view(np.float64).reshape(-1, 2) + errors[0],
            [_LABELS[kind] for kind in kinds[seen].tolist()],
            velocities[seen].view(np.float64).reshape(-1, 2) + 3 * errors[1],
            _SIZES[kinds[seen]],
            self._yaws[seen],
        )

    def _renew(self, index: np.typing.NDArray[np.int64], velocities: Points | None = None) -> None:
        random, count = self._random, len(index)
        self._numbers[index], self._born = self._born + np.arange(count), self._born + count
        turns = np.exp(2j * np.pi * random.random(count))
        self._positions[index] = self._radii[index] * np.sqrt(random.random(count)) * turns
        self._yaws[index] = random.uniform(-np.pi, np.pi, count)
        self._cruise[index] = _CRUISE[self._kinds[index]] * random.uniform(0.7, 1.3, count)
        self._sways[:, index] = random.normal(size=(2, count))
        self._drive[index] = self._ranks[index] >= self.parked
        if velocities is not None:
            velocities[index] = (self._drive * self._cruise * np.exp(1j * self._yaws))[index]
