"""The features of a forecast: what is known of a track, in a frame that turns with its heading.

The mean features are velocities times the horizon, so the mean is a learned blend of ways to
extrapolate. The scale features are logarithms of speeds, so the scale is a power law in them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points, Records
from prs_node.forecast.model.flow_map import FlowMap
from prs_node.forecast.model.modes import NO_MODES, Modes
from prs_node.forecast.model.residuals import MEAN_FEATURES, RESIDUAL, SCALE_FEATURES
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.tracking.motion import LAGS
from prs_node.tracking.tracker import Tracker

KINDS = ("seen once", "young", "standing", "slow", "fast", "no history", "forked")
ONCE, YOUNG, STANDING, SLOW, FAST, BLIND, FORKED = range(len(KINDS))
"""The kinds of forecast that are calibrated apart. The last two are a predictor's only."""

_STANDING, _FAST = 0.3, 3.5  # m/s: below a stroll, and above a run.
_YOUNG = 0.25  # A track is young while more than this share of its first lag is still to come.
_ERRATIC = 1.2  # Recent jumps. A single one is a swapped id.

# The mean features. The first are the velocity over the newest lag, and the older lags' less that.
_SHORT_LINE, _OFFSET, _LONG_LINE, _REPORTED, _COURSE, _PULL, _PUSH, _FLOW, _PREDICTOR = range(
    LAGS, MEAN_FEATURES
)
# The scale features. The last two are the spread of a predictor's samples.
_SPEED, _ROUGHNESS, _CHANGE, _AGE, _CROWDING, _UNREST, _PULLED, _SCATTER, _ALONG, _ACROSS = range(
    SCALE_FEATURES
)
# Added under the logarithms, so that values too small to tell apart are one.
_LEAST_SPEED, _LEAST_CHANGE = 0.03, 0.01  # m/s
_LEAST_AGE, _LEAST_CROWDING, _LEAST_SPREAD = 0.05, 0.5, 0.03  # Lags, strangers and units.

# The unit of the scale grows by this many m/s and this share of the speed. A fit rescales it.
_UNIT_SPEED, _UNIT_SHARE = 0.3, 0.2
_BLIND_UNIT = 0.05  # Metres: a good localiser's error.
# The cold radius holds a stop, a start or a turn, with no residual to go by.
_COLD_METRES, _BLIND_METRES = 0.3, 1.0  # For the noise, and for a predictor's bias.
_COLD_SPEED, _COLD_SHARE, _COLD_ACCELERATION = 0.4, 0.4, 0.05  # m/s, of the speed, and m/s².
_COLD_TOP_SHARE, _UNSEEN_TOP_SHARE = 0.2, 1.5  # Of the top speed: with a velocity, and without.
_COLD_SPREADS = 3  # Of a predictor's samples.


class Features(NamedTuple):
    """One row for each set, or for each of its modes."""

    kinds: Ints
    origins: Points
    """The mean before anything is learned: constant velocity, or the predictor's mean."""
    headings: Points
    """Unit vectors: the x-axis of the row's frame."""
    residuals: Records
    """Each row's `RESIDUAL`, all but its error."""
    weights: Floats
    """The mode's share of its set's probability."""
    starts: Points
    """The track's newest position,"""
    velocities: Points
    """its velocity,"""
    slots: Ints
    """its slot,"""
    erratic: Bools
    """and whether it keeps jumping, so that its sets are never judged."""


def features_of(
    tracker: Tracker,
    flow_map: FlowMap,
    slots: Ints,
    motion: Records,
    owners: Ints,
    horizons: Floats,
    modes: Modes = NO_MODES,
) -> Features:
    """Return the rows for the tracks `slots[owners]`, `horizons` after their `motion`'s stamps."""
    starts, velocities = motion["position"][owners], motion["long_velocity"][owners]
    residuals, table = np.zeros(len(owners), RESIDUAL), tracker.tracks.table.take(slots)
    flows, scatters = flow_map.recall(starts, velocities, horizons)
    top_speed, erratic = tracker.manager.top_speed, table["jumps"] > _ERRATIC
    moments = modes.means, modes.variances, modes.skews, modes.forked
    found = _fill(motion, table, top_speed, owners, horizons, flows, scatters, *moments, residuals)
    weights = modes.weights if len(modes.means) else np.ones(len(owners))
    return Features(*found, residuals, weights, starts, velocities, slots[owners], erratic[owners])


@allocation_free
def _of_track(
    motion: Records, track: Records, top_speed: float, rates: Points, logs: Floats
) -> tuple[int, float, float]:
    """Write a track's features. Return its kind, unit and cold radius. All are for one second."""
    newest, steady = motion["velocities"][0], motion["long_velocity"]
    age, lag = motion["age"], motion["lag"]
    speed, youth, rough = abs(steady), max(1 - age / lag, 0.0), motion["roughness"]
    current = track["stamp"] - motion["stamp"] < lag  # What is known of it now held then too.
    reported = track["reported"] - newest if current and abs(track["reported"]) >= 0 else 0j
    rates[0] = newest
    for k in range(1, LAGS):
        rates[k] = motion["velocities"][k] - newest
    rates[_SHORT_LINE] = motion["short_velocity"] - newest
    rates[_OFFSET] = motion["offset"] * (1 / lag) + youth**2 * newest
    rates[_LONG_LINE] = steady - newest
    rates[_REPORTED] = reported
    rates[_COURSE] = steady * (1 / (speed + _STANDING))  # Speeds return to the usual one.
    rates[_PULL] = track["pull"] if current else 0j
    rates[_PUSH] = track["push"] if current else 0j
    logs[_SPEED] = math.log(speed + _LEAST_SPEED)
    logs[_ROUGHNESS] = math.log(rough + _LEAST_CHANGE)
    logs[_CHANGE] = math.log(abs(rates[1]) + motion["jitter"] / lag + _LEAST_CHANGE)
    logs[_AGE] = math.log(age / lag + _LEAST_AGE)
    logs[_CROWDING] = math.log(track["crowding"] + _LEAST_CROWDING)
    logs[_UNREST] = math.log(track["velocity_spread"] + _LEAST_CHANGE)
    logs[_PULLED] = math.log(abs(rates[_PULL]) + _LEAST_SPEED)
    kind = STANDING if speed < _STANDING else SLOW if speed < _FAST else FAST
    doubt = _COLD_TOP_SHARE * top_speed + youth**2 * speed
    if youth > _YOUNG:
        kind = YOUNG
    if age == 0:
        kind, doubt = ONCE, _UNSEEN_TOP_SHARE * top_speed + abs(reported)
    unit = float(_UNIT_SPEED + _UNIT_SHARE * speed)
    return kind, unit, _COLD_SPEED + _COLD_SHARE * speed + rough + doubt


@compiled
def _fill(
    motions: Records,
    table: Records,
    top_speed: float,
    owners: Ints,
    horizons: Floats,
    changes: Points,
    scatters: Floats,
    means: Points,
    variances: Floats,
    skews: Points,
    forked: Bools,
    residuals: Records,
) -> tuple[Ints, Points, Points]:
    """Write into zeroed residuals, and return the kinds, origins and headings."""
    kinds, origins = np.empty(len(owners), np.int64), np.empty(len(owners), np.complex128)
    headings = np.empty(len(owners), np.complex128)
    rates, logs = np.zeros(MEAN_FEATURES, np.complex128), np.zeros(SCALE_FEATURES)
    kind, usual, most = 0, 0.0, 0.0
    for i in range(len(owners)):
        motion, residual, horizon = motions[owners[i]], residuals[i], horizons[i]
        if i == 0 or owners[i] != owners[i - 1]:
            kind, usual, most = _of_track(motion, table[owners[i]], top_speed, rates, logs)
        blind, course = math.isnan(motion["stamp"]), motion["long_velocity"]
        kinds[i], origins[i] = kind, motion["position"] + rates[0] * horizon
        unit, cold_radius = (
            usual * horizon,
            _COLD_METRES + horizon * (most + _COLD_ACCELERATION * horizon),
        )
        if len(means):
            spread = math.sqrt(variances[i])
            if blind:
                kinds[i], unit = BLIND, _BLIND_UNIT + _UNIT_SPEED * horizon + spread
                cold_radius = _BLIND_METRES + _UNSEEN_TOP_SHARE * top_speed * horizon
            else:
                rates[_PREDICTOR] = (origins[i] - means[i]) * (1 / horizon)
                cold_radius += abs(origins[i] - means[i])
                if forked[i] or kind == ONCE:
                    course = means[i] - motion["position"]
            origins[i], cold_radius = means[i], cold_radius + _COLD_SPREADS * spread
            if forked[i]:
                kinds[i] = FORKED
        length = math.sqrt(course.real**2 + course.imag**2)
        heading = headings[i] = course * (1 / length) if length > 1e-9 else 1 + 0j
        residual["unit"], residual["cold_radius"] = unit, cold_radius
        if not blind:
            rates[_FLOW], logs[_SCATTER] = changes[i], scatters[i]
            turn = heading.conjugate() * horizon
            for c in range(MEAN_FEATURES):
                residual["mean_features"][c] = rates[c] * turn
            for h in range(SCALE_FEATURES):
                residual["scale_features"][h] = logs[h]
        if len(means):
            stretch = (skews[i] * heading.conjugate() * heading.conjugate()).real
            for h, twice in ((_ALONG, variances[i] + stretch), (_ACROSS, variances[i] - stretch)):
                residual["scale_features"][h] = math.log(
                    math.sqrt(max(twice, 0.0) / 2) / unit + _LEAST_SPREAD
                )
    return kinds, origins, headings
