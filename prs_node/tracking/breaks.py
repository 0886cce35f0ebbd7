"""Where a track's history ends: after a gap, or at a position that it cannot have reached."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points
from prs_node.tracking.tracks import Tracks

# A gate allows for any turn or stop, and for the noise of the sensor and of this track.
_LEAST_GATE, _INNOVATIONS, _JITTERS = 1.0, 8, 6  # Metres, and multiples of the two noises.
_REVERSAL, _ROUGHNESSES = 2, 4  # Multiples of the track's speed and of its changes.
_SPRINT, _FASTEST = (
    3.0,
    400.0,
)  # m/s: what any track may gain, and what one without a speed may have.
_FOLLOW, _MOST_RISE = (
    0.1,
    3,
)  # The innovation follows each message by this share, up to this factor.
_JUMPS_FADE = 10.0  # Seconds over which a jump is held against its track.


def out_of_reach(
    tracks: Tracks, projection: int, slots: Ints, stamp: float, positions: Points
) -> tuple[Bools, Floats]:
    """Return which tracks cannot have gone to their positions, and the metres that each is off."""
    own, units = tracks.projections[projection], tracks.units
    targets, elapsed = own.expected(slots, stamp)
    motion, misses = own.motion[slots], np.abs(positions - targets)
    known = units.speeds[projection].known
    unseen = _FASTEST * max(units.speed(projection), 1.0) if known else math.inf
    sprint = _SPRINT * units.speed(projection)
    speeds = _REVERSAL * np.abs(motion["short_velocity"]) + _ROUGHNESSES * motion["roughness"]
    speeds += np.where(motion["age"] > 0, sprint, unseen)
    noise = _INNOVATIONS * own.innovation + _JITTERS * motion["jitter"]
    return misses > _LEAST_GATE * units.gate(projection) + noise + elapsed * speeds, misses


def spikes(tracks: Tracks, slots: Ints, stamp: float, positions: Points) -> Bools:
    """Return which (N, 2) positions jump in height alone. A second such in a row is no spike."""
    wild = out_of_reach(tracks, 1, slots, stamp, positions[:, 1])[0]
    wild &= ~out_of_reach(tracks, 0, slots, stamp, positions[:, 0])[0]
    wild &= ~tracks.table["spiked"][slots] & (
        stamp - tracks.table["stamp"][slots] <= tracks.gaps(slots)
    )
    tracks.table["spiked"][slots] = wild
    return wild


def gaps_and_jumps(
    tracks: Tracks, slots: Ints, stamp: float, positions: Points
) -> tuple[Bools, Bools]:
    """Take known tracks' next positions. Return which follow a gap, and which jump."""
    elapsed, units = stamp - tracks.table["stamp"][slots], tracks.units
    tracks.note_intervals(slots, elapsed)
    paused, jumped = elapsed > tracks.gaps(slots), np.zeros(len(slots), np.bool_)
    for projection, own in enumerate(tracks.projections):
        wild, misses = out_of_reach(tracks, projection, slots, stamp, positions[:, projection])
        jumped |= wild & ~paused
        if len(misses := misses[(own.motion["age"][slots] > 0) & ~paused]):
            middle = float(np.sort(misses)[(len(misses) - 1) // 2])
            most = _MOST_RISE * own.innovation + _FOLLOW * units.length(projection)
            own.innovation += _FOLLOW * (min(middle, most) - own.innovation)
    jumps = tracks.table["jumps"]
    jumps[slots] = jumps[slots] * np.exp(-elapsed / (_JUMPS_FADE * units.patience)) + jumped
    return paused, jumped
