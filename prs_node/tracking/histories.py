"""The tracks' recent positions in one projection, and what they say about each track's motion.

A projection is the plane, with positions x + iy, or the height, with positions z + 0i. The same
code serves both.
"""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats, Ints, Points, Records
from prs_node.limits import MAX_TRACKS
from prs_node.tracking.motion import MOTION, describe, positions_at
from prs_node.tracking.noise import PositionNoise

KEPT = 96
"""Positions in each track's ring."""

TRAITS = np.dtype(
    [
        ("stamp", "f8"),  # When the rest was last written.
        ("reported", "c16"),  # The tracker's own velocity, or NaN.
        ("pull", "c16"),  # See `neighbours.py` for these three.
        ("push", "c16"),
        ("crowding", "f8"),
        ("mean_velocity", "c16"),  # Over several seconds,
        ("velocity_spread", "f8"),  # and the mean distance of its velocity from that.
    ]
)


class Histories:
    """By slot. `times` and `counts` are those of the rings, which the projections share."""

    def __init__(self) -> None:
        self.positions: Points = np.zeros((0, KEPT), np.complex128)
        self.motion: Records = np.zeros(MAX_TRACKS, MOTION)
        """As of each track's newest position."""
        self.traits: Records = np.zeros(MAX_TRACKS, TRAITS)
        self.noise = PositionNoise()
        self.innovation = 0.0
        """Metres: about the median distance of a position from where it was expected."""

    def measure_noise(
        self, before: tuple[Ints, Ints, Ints], weights: Floats, new: Points
    ) -> Floats:
        """Take the residuals of the newest positions, now that the `new` ones are known.

        `before` has the slots and the places of their last two positions in the rings. The later
        of those lies `weights` of the time from the earlier to the new. See `PositionNoise.add`.
        """
        slots, first, middle = before
        line = self.positions[slots, first] + weights * (new - self.positions[slots, first])
        spread = np.sqrt(1 + weights**2 + (1 - weights) ** 2)
        return self.noise.add(slots, (self.positions[slots, middle] - line) / spread)

    def motion_until(
        self, times: Floats, counts: Ints, slots: Ints, until: float, lags: Floats
    ) -> Records:
        """Return how these tracks moved, as far as was known at the time `until`."""
        motion = np.zeros(len(slots), MOTION)
        describe(times, self.positions, counts, slots, until, lags, motion)
        return motion

    def at(self, times: Floats, counts: Ints, slots: Ints, when: Floats) -> Points:
        """Return where each track was at its own time; NaN outside its history."""
        return positions_at(times, self.positions, counts, slots, when)

    def follow(self, slots: Ints, motion: Records, reported: Points, shares: Floats) -> None:
        """Take the tracks' new motion. It weighs `shares` in their long-term means."""
        traits, self.motion[slots] = self.traits, motion
        change = motion["short_velocity"] - traits["mean_velocity"][slots]
        traits["mean_velocity"][slots] += shares * change
        spread = (1 - shares) * np.abs(change)
        traits["velocity_spread"][slots] += shares * (spread - traits["velocity_spread"][slots])
        traits["stamp"][slots], traits["reported"][slots] = motion["stamp"], reported

    def expected(self, slots: Ints, stamp: float) -> tuple[Points, Floats]:
        """Return where these tracks should be at `stamp`, and the seconds since they were seen."""
        motion, reported = self.motion, self.traits["reported"][slots]
        elapsed, unknown = stamp - motion["stamp"][slots], np.where(np.isnan(reported), 0, reported)
        velocities = np.where(motion["age"][slots] > 0, motion["short_velocity"][slots], unknown)
        return motion["position"][slots] - motion["offset"][slots] + velocities * elapsed, elapsed
