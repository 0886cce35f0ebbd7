"""Data association for detections without ids: predict each track, gate, and assign."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points
from prs_node.tracking.motion import INSTANT
from prs_node.tracking.nearest import nearest
from prs_node.tracking.tracks import Tracks

_BLOCK = 256  # Contested detections that are assigned together, which keeps the cost linear.
_COAST, _MISSES = 0.35, 3.5  # A track may go unseen for so many seconds, or of its intervals.
_FASTEST = 40.0  # m/s, for a track whose velocity is not known yet.
_LEAST_GATE, _INNOVATIONS = 0.5, 3  # A gate has these metres, and so many of the usual innovation.
_GATE_SPEED, _GATE_SHARE = 1.0, 0.2  # It widens at these m/s, and this share of the track's speed.
_DEVIATIONS = 3  # Of a normal error, in a gate's radius.
_IN_TURN = 1.5  # The factor within which a track's next report is due after its interval.


def coasting_times(tracks: Tracks, slots: Ints) -> Floats:
    """Return the seconds for which each track can go unseen and still be continued."""
    intervals = tracks.intervals_of(slots)
    known = np.minimum(
        np.maximum(_COAST * tracks.units.patience, _MISSES * intervals), tracks.gaps(slots)
    )
    return np.where(np.isnan(intervals), math.inf, known)


def is_rare(tracks: Tracks, slots: Ints) -> Bools:
    """Return which tracks are seen more seldom than one of the usual interval could coast."""
    return tracks.intervals["median"][slots] > max(
        _COAST * tracks.units.patience, _MISSES * tracks.interval
    )


def link(
    tracks: Tracks,
    slots: Ints,
    stamp: float,
    positions: Points,
    *,
    leaps: bool = True,
) -> Ints:
    """Return the slot among `slots` that each position continues, or -1.

    With `leaps`, a track without a velocity may be continued by any position within its reach.
    """
    links = np.full(len(positions), -1)
    targets, elapsed = tracks.plane.expected(slots, stamp)
    motion, units = tracks.plane.motion[slots], tracks.units
    own_speeds, unit = np.abs(motion["long_velocity"]), units.speed()
    if len(slots) and len(positions) and not units.speeds[0].known:
        # Until a track is overdue, a far position may be another sensor's, and shows no speed.
        shown, overdue = own_speeds, elapsed > _COAST
        if overdue.any() and not motion["age"].any():
            shown = nearest(targets[overdue], positions)[1][:, 0] / elapsed[overdue]
        usual = float(np.median(shown))
        unit = usual if usual > _FASTEST / 2 else unit  # Nothing on a road moves so.
    fastest = _FASTEST * max(unit, 1.0)
    # A gate must not grow with the track's own errors, or one wrong link would invite the next.
    speeds = _GATE_SPEED * unit + _GATE_SHARE * np.minimum(own_speeds, fastest)
    gates = _LEAST_GATE * units.gate() + _INNOVATIONS * tracks.plane.innovation + elapsed * speeds
    open_ = (elapsed > INSTANT) & (elapsed <= coasting_times(tracks, slots))
    leaping = leaps & (motion["age"] == 0) & ~(elapsed > _IN_TURN * tracks.intervals_of(slots))
    leaping &= ~(is_rare(tracks, slots) & (elapsed < tracks.intervals_of(slots) / _IN_TURN))
    # Only what no track expects may be the second position of something fast.
    for turn, widths in ((open_, gates), (open_ & leaping, gates + fastest * elapsed)):
        turn[np.isin(slots, links)] = False
        rows, own = (links < 0).nonzero()[0], turn.nonzero()[0]
        if len(rows) and len(own):
            found, distances = nearest(positions[rows], targets[own])
            gate = widths[own][found]
            # The negative log-likelihood of a normal error.
            costs = np.where(
                distances <= gate,
                (_DEVIATIONS * distances / gate) ** 2 / 2 + 2 * np.log(gate),
                np.inf,
            )
            chosen = _assigned(found, costs, positions[rows].real)
            links[rows] = np.where(chosen < 0, -1, slots[own][chosen])
    return links


def _assigned(found: Ints, costs: Floats, xs: Floats) -> Ints:
    """Return the candidate that each row gets, or -1, for the least cost in all."""
    chosen = np.full(len(found), -1)
    rows = np.flatnonzero(np.isfinite(costs).any(axis=1))
    best = found[rows, costs[rows].argmin(axis=1)]
    if len(np.unique(best)) == len(best):
        chosen[rows] = best
        return chosen
    from scipy.optimize import linear_sum_assignment  # 30 MB, which input with ids never needs.

    rows, taken = rows[np.argsort(xs[rows], kind="stable")], np.zeros(found.max() + 1, np.bool_)
    unlinked = costs[np.isfinite(costs)].max() + 1
    for start in range(0, len(rows), _BLOCK):
        block = rows[start : start + _BLOCK]
        i, k = (np.isfinite(costs[block]) & ~taken[found[block]]).nonzero()
        columns, j = np.unique(found[block[i], k], return_inverse=True)
        matrix = np.full((len(block), len(columns)), unlinked)
        matrix[i, j] = costs[block[i], k]
        i, j = linear_sum_assignment(matrix)
        real = matrix[i, j] < unlinked
        chosen[block[i[real]]], taken[columns[j[real]]] = columns[j[real]], True
    return chosen
