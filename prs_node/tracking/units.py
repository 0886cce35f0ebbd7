"""The scene's own units of time and speed, so that no constant fits only one kind of object.

The constants in `tracking/` and `forecast/` are written for a walker who is forecast 3.2 s ahead.
Each is multiplied by a unit from here: 1 in such a scene, and about 20 and 180 for an airliner's
time and speed.
"""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Records

WALKER_LAG = 0.4
"""Seconds over which a walker's velocity is measured: long for the noise, short for a turn."""

_LAGS_A_HORIZON = 8
# A noisy sensor needs a walker's lag even for a short horizon, up to this share of it. A horizon
# below these seconds is for something far quicker than a walker.
_NOISY_SHARE, _QUICK_HORIZON = 0.4, 0.5
_NOISY, _LEAST_PAIRS = -0.3, 20  # Neighbouring residuals correlate by -2/3 for noise, and by up to
# 1 for smooth motion. So many pairs of them tell which it is.
_LAG_HOLDS = 4.0  # What was learned with one lag serves horizons that ask for up to this far off.
_WALKER_SPEED = 1.25  # m/s
_CLIMB_SHARE = 0.25  # Of the unit in the plane: that of heights, until something is seen to climb.
_SPEEDS = 2.0 ** np.arange(-30, 30, 0.25)  # m/s: the bins of the histogram.
_LEAST_LAGS = 4  # Of history. With fewer, noise would often pass for motion.
_LEAST_EVIDENCE = 3.0  # Lags of motion that the first estimate needs,
_LEAST_MOVING = 0.02  # and their share of all. Noise alone gives about 0.002.
_SETTLED = 1000.0  # Lags of motion that no spell of false ids outweighs.
_SLOW = 0.25  # Below this share of the fast objects' speed, an object counts in proportion.
_CHANGE = 2.5  # A unit that is off by less costs little area, and stays.
_COSTLY_CHANGE = 6.0  # So does one that is off by less than this, if a change would void some fits.
_CROWD, _CROWD_LAGS = 4, 1.5  # If most of so many tracks move, fewer lags show that it is no noise.


class SpeedUnit:
    """The median speed of what moves, over a walker's. Among people and cars it is the people's.

    All evidence counts for ever, so each change takes about as long as all the time before it.
    """

    def __init__(self) -> None:
        self.value = 1.0
        self._lags: Floats = np.zeros(len(_SPEEDS))  # Spent moving at each speed.
        self._all_lags = 0.0
        self.known = False

    @property
    def evidence(self) -> float:
        """The lags of motion that it rests on."""
        return float(self._lags.sum()) * self.known

    def restore(self, value: float, evidence: float) -> None:
        """Take what a file holds."""
        self.value, self.known, self._all_lags = value, evidence > 0, evidence
        self._lags[:] = 0
        self._lags[_SPEEDS[:-1].searchsorted(value * _WALKER_SPEED)] = evidence

    def add(self, motion: Records, elapsed: Floats, limit: float) -> bool:
        """Take tracks' `MOTION` and the seconds that each stands for. Return if the unit moved."""
        speeds = np.abs(motion["velocities"][:, :_LEAST_LAGS].mean(axis=1))
        moving, ages = (
            (speeds > motion["roughness"]) & (speeds > _SPEEDS[0]),
            motion["age"] / motion["lag"],
        )
        plain = np.count_nonzero(moving & (ages > _CROWD_LAGS)) > max(len(motion) / 2, _CROWD - 1)
        lags = np.where(
            ages > (_CROWD_LAGS if plain else _LEAST_LAGS - 0.5), elapsed / motion["lag"], 0
        )
        bins = _SPEEDS[:-1].searchsorted(speeds[moving])
        self._lags += np.bincount(bins, lags[moving], len(_SPEEDS))
        self._all_lags += float(lags.sum())
        if self._lags.sum() < max(_LEAST_EVIDENCE, _LEAST_MOVING * self._all_lags):
            return False
        covered = self._lags * _SPEEDS
        fast = np.exp(covered @ np.log(_SPEEDS) / covered.sum())
        counted = np.cumsum(self._lags * np.minimum(_SPEEDS / (_SLOW * fast), 1))
        found = float(_SPEEDS[counted.searchsorted(counted[-1] / 2)]) / _WALKER_SPEED
        self.known = True
        if 1 / limit < found / self.value < limit:
            return False
        self.value = found
        return True


class Units:
    """Time follows the horizon and the noise, and speed the tracks."""

    def __init__(self, horizon: float, dimensions: int) -> None:
        self._smooth_interval: float | None = None  # Set once the input is known to be smooth.
        self._pairs: Floats = np.zeros(3)
        self.horizon, self.lag = horizon, self._lag_for(horizon)
        """Seconds."""
        self.speeds = [SpeedUnit() for _ in range(dimensions - 1)]
        self.in_use = False
        """Whether something has been learned in them."""
        self.changes = 0
        """How often a unit has changed. What was learned in the old one is then void."""

    @property
    def time(self) -> float:
        """The factor on a walker's seconds."""
        return self.lag / WALKER_LAG

    @property
    def patience(self) -> float:
        """The factor on the seconds that a sensor may be silent. Short horizons cut it less."""
        return max(self.time, min(self.horizon, 1.0))

    def speed(self, projection: int = 0) -> float:
        """Return the factor on a walker's m/s: in the plane, or with 1 in height."""
        own = self.speeds[projection]
        return own.value if own.known or not projection else _CLIMB_SHARE * self.speed()

    def length(self, projection: int = 0) -> float:
        """Return the factor on a walker's metres."""
        return self.speed(projection) * self.time

    def gate(self, projection: int = 0) -> float:
        """Return the factor on a gate's metres. It is at most 1: a sensor's noise widens gates."""
        return min(self.speed(projection) * self.patience, 1.0)

    def follow(self, horizon: float) -> None:
        """Take a new horizon. Once the units are in use, the lag stays where it can."""
        self.horizon, lag = horizon, self._lag_for(horizon)
        if not (self.in_use and 1 / _LAG_HOLDS <= lag / self.lag <= _LAG_HOLDS):
            self.lag = lag

    def note_noise(self, sums: Floats, interval: float) -> None:
        """Take `PositionNoise.add`'s sums. At the start, smooth input earns a shorter lag."""
        if self._pairs[0] < _LEAST_PAIRS and not self.in_use:
            pairs, products, squares = self._pairs = self._pairs + sums
            if pairs >= _LEAST_PAIRS and products >= _NOISY * squares:
                self._smooth_interval, before = interval, self.lag
                self.lag = self._lag_for(self.horizon)
                self.changes += not math.isclose(before, self.lag, rel_tol=0.1)

    def _lag_for(self, horizon: float) -> float:
        least = horizon / _LAGS_A_HORIZON
        most = min(WALKER_LAG, _NOISY_SHARE * horizon) if horizon >= _QUICK_HORIZON else least
        return float(max(least, min(most, self._smooth_interval or most)))

    def forget_speeds(self) -> None:
        """Take the speeds seen lately for faults. The units stay until new ones are known."""
        for own in self.speeds:
            if own.evidence < _SETTLED:
                own.restore(own.value, 0.0)

    def add(self, projection: int, motion: Records, elapsed: Floats) -> None:
        """Take the newest motion of some tracks in one projection."""
        self.speeds[projection].value = self.speed(projection)
        limit = _COSTLY_CHANGE if self.in_use else _CHANGE
        self.changes += self.speeds[projection].add(motion, elapsed, limit)
