"""The features of a forecast: what is known of a track, in a frame that turns with its heading.

The mean features are velocities times the horizon, so the mean is a learned blend of ways to
extrapolate. The scale features are logarithms of speeds, so the scale is a power law in them.
The constants are a walker's, and are multiplied by the scene's units. In 3-D the height gets the
same features, with up or down as its heading.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points, Records
from prs_node.forecast.model.flow_map import Departures, FlowMap
from prs_node.forecast.model.modes import NO_MODES, Modes
from prs_node.forecast.model.residuals import MEAN_FEATURES, RESIDUAL, SCALE_FEATURES, WIDTH
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.tracking.motion import LAGS
from prs_node.tracking.tracker import Tracker

KINDS = ("seen once", "young", "standing", "slow", "fast", "no history", "forked")
ONCE, YOUNG, STANDING, SLOW, FAST, BLIND, FORKED = range(len(KINDS))
"""The kinds of forecast that are calibrated apart. The last two are a predictor's only."""

_STANDING, _FAST = 0.3, 3.5  # m/s: below a stroll, and above a run.
_YOUNG = 0.25  # A track is young while more than this share of its first lag is still to come.
_SETTLED = 2.5  # Lags. The velocity that decides the kind spans the last two.
_MOST_TURN = 2.5  # Radians within a horizon. No object keeps turning further for sure.
_SOME_TURN = 0.1  # Radians that matter to the scale.
_ERRATIC = 1.2  # Recent jumps. A single one is a swapped id.

# The mean features. The first are the velocity over the newest lag, and the older lags' less that.
_SHORT_LINE, _OFFSET, _LONG_LINE, _REPORTED, _COURSE, _PULL, _PUSH, _FLOW, _PREDICTOR = range(
    LAGS, MEAN_FEATURES
)
# The scale features. The last two are the spread of a predictor's samples.
_SPEED, _ROUGHNESS, _CHANGE, _AGE, _CROWDING, _UNREST, _PULLED, _SCATTER, _ALONG, _ACROSS = range(
    SCALE_FEATURES
)
# The built-in model has no predictor. In its place it has the arc of a steady turn, the angle of
# that turn, and whether the tracker reports a velocity.
_ARC, _TURN, _HAS_VELOCITY = _PREDICTOR, _ALONG, _ACROSS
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


class _Scene(NamedTuple):
    speed: float
    time: float
    """The units."""
    top_speed: float


def features_of(
    tracker: Tracker,
    flow_map: FlowMap,
    projection: int,
    slots: Ints,
    motion: Records,
    owners: Ints,
    horizons: Floats,
    modes: Modes = NO_MODES,
) -> Features:
    """Return the rows for the tracks `slots[owners]`, `horizons` after their `motion`'s stamps."""
    tracks, units, count = tracker.tracks, tracker.units, len(owners)
    starts, velocities = motion["position"][owners], motion["long_velocity"][owners]
    flows, scatters = np.zeros(count, np.complex128), np.zeros(count)
    if not projection:
        new = ((motion["age"] == 0) & ~np.isnan(motion["stamp"]))[owners]
        flows, scatters = flow_map.recall(Departures(starts, velocities, new, horizons), units)
    speed = units.speed(projection)
    scene = _Scene(speed, units.time, tracker.manager.top_speed * speed / units.speed())
    features = Features(
        np.empty(count, np.int64),
        np.empty(count, np.complex128),
        np.empty(count, np.complex128),
        np.zeros(count * WIDTH, np.float32).view(RESIDUAL),
        modes.weights if len(modes.means) else np.ones(count),
        starts,
        velocities,
        slots[owners],
        (tracks.table["jumps"][slots] > _ERRATIC)[owners],
    )
    traits = tracks.projections[projection].traits.take(slots)
    _fill(motion, traits, scene, owners, horizons, flows, scatters, features)
    if len(modes.means):
        contiguous = Modes._make(map(np.ascontiguousarray, modes))
        _add_modes(motion, scene, owners, horizons, contiguous, features)
    return features


def stand_since_birth(features: Features) -> Bools:
    """Return which rows stand, by a velocity that still rests on their track's first position."""
    ages = features.residuals["scale_features"][:, _AGE]
    return np.asarray((features.kinds == STANDING) & (ages < math.log(_SETTLED)))


@allocation_free
def _of_track(
    motion: Records, traits: Records, scene: _Scene, rates: Points, logs: Floats
) -> tuple[int, float, float]:
    """Write a track's features. Return its kind, unit and cold radius. All are for one second."""
    newest, steady = motion["velocities"][0], motion["long_velocity"]
    age, lag, scale = motion["age"], motion["lag"], scene.speed
    speed, youth, rough = abs(steady), max(1 - age / lag, 0.0), motion["roughness"]
    current = traits["stamp"] - motion["stamp"] < lag  # What is known of it now held then too.
    has_velocity = current and abs(traits["reported"]) >= 0
    rates[0] = newest
    for k in range(1, LAGS):
        rates[k] = motion["velocities"][k] - newest
    rates[_SHORT_LINE] = motion["short_velocity"] - newest
    rates[_OFFSET] = motion["offset"] * (1 / lag) + youth**2 * newest
    rates[_LONG_LINE] = steady - newest
    rates[_REPORTED] = traits["reported"] - newest if has_velocity else 0j
    rates[_COURSE] = steady * (scale / (speed + _STANDING * scale))  # Speeds return to the usual.
    rates[_PULL] = traits["pull"] if current else 0j
    rates[_PUSH] = traits["push"] if current else 0j
    logs[_SPEED] = math.log(speed + _LEAST_SPEED * scale)
    logs[_ROUGHNESS] = math.log(rough + _LEAST_CHANGE * scale)
    logs[_CHANGE] = math.log(abs(rates[1]) + motion["jitter"] / lag + _LEAST_CHANGE * scale)
    logs[_AGE] = math.log(age / lag + _LEAST_AGE)
    logs[_CROWDING] = math.log(traits["crowding"] + _LEAST_CROWDING)
    logs[_UNREST] = math.log(traits["velocity_spread"] + _LEAST_CHANGE * scale)
    logs[_PULLED] = math.log(abs(rates[_PULL]) + _LEAST_SPEED * scale)
    logs[_HAS_VELOCITY] = 1.0 if has_velocity else 0.0
    kind = STANDING if speed < _STANDING * scale else SLOW if speed < _FAST * scale else FAST
    doubt = _COLD_TOP_SHARE * scene.top_speed + youth**2 * speed
    if youth > _YOUNG:
        kind = YOUNG
    if age == 0:
        kind, doubt = ONCE, _UNSEEN_TOP_SHARE * scene.top_speed + abs(rates[_REPORTED])
    unit = float(_UNIT_SPEED * scale + _UNIT_SHARE * speed)
    return kind, unit, _COLD_SPEED * scale + _COLD_SHARE * speed + rough + doubt


@allocation_free
def _turn_rate(motion: Records, scene: _Scene) -> float:
    """Return about the radians a second of a steady turn; less for a slow track.

    It is the smaller of the last two lags' turns, and 0 if they go opposite ways, as noise does.
    """
    velocities, least = motion["velocities"], (_STANDING * scene.speed) ** 2
    newer, older = (
        velocities[0] * velocities[1].conjugate(),
        velocities[1] * velocities[2].conjugate(),
    )
    first = math.atan2(newer.imag, abs(newer.real) + least)
    second = math.atan2(older.imag, abs(older.real) + least)
    return float(min(max(first, min(second, 0.0)), max(second, 0.0)) / motion["lag"])


@allocation_free
def _arc(angle: float, lead: float) -> complex:
    """Return exp(i lead) (exp(i angle) - 1) / (i angle) - 1, by its series.

    That is the mean velocity over an arc less the last one measured, which lags by `lead`.
    """
    squared = angle * angle
    chord = complex(
        1 - squared / 6 * (1 - squared / 22), angle / 2 * (1 - squared / 12 * (1 - squared / 33))
    )
    return chord * complex(1 - lead * lead / 2, lead) - 1


@compiled
def _fill(
    motions: Records,
    traits: Records,
    scene: _Scene,
    owners: Ints,
    horizons: Floats,
    flows: Points,
    scatters: Floats,
    features: Features,
) -> None:
    """Write the kinds, origins, headings and zeroed residuals of the built-in model."""
    rates, logs = np.zeros(MEAN_FEATURES, np.complex128), np.zeros(SCALE_FEATURES)
    kind, unit, cold_speed, turn_rate, heading = 0, 0.0, 0.0, 0.0, 0j
    acceleration = _COLD_ACCELERATION * scene.speed / scene.time
    for i in range(len(owners)):
        motion, residual, horizon = motions[owners[i]], features.residuals[i], horizons[i]
        if i == 0 or owners[i] != owners[i - 1]:
            kind, unit, cold_speed = _of_track(motion, traits[owners[i]], scene, rates, logs)
            turn_rate, heading = _turn_rate(motion, scene), _heading(motion["long_velocity"])
        if kind == ONCE:
            heading = _heading(rates[_REPORTED] if rates[_REPORTED] != 0 else flows[i])
        features.kinds[i], features.headings[i] = kind, heading
        features.origins[i], residual["unit"] = (
            motion["position"] + rates[0] * horizon,
            unit * horizon,
        )
        cold_radius = horizon * (cold_speed + acceleration * horizon)
        residual["cold_radius"] = _COLD_METRES * scene.speed * scene.time + cold_radius
        if not math.isnan(motion["stamp"]):
            angle = min(max(turn_rate * horizon, -_MOST_TURN), _MOST_TURN)
            rates[_FLOW], logs[_SCATTER] = flows[i], scatters[i]
            rates[_ARC] = rates[0] * _arc(angle, turn_rate * motion["lag"] / 2)
            logs[_TURN] = abs(angle) / (abs(angle) + _SOME_TURN)
            turn = heading.conjugate() * horizon
            for k in range(MEAN_FEATURES):
                residual["mean_features"][k] = rates[k] * turn
            for k in range(SCALE_FEATURES):
                residual["scale_features"][k] = logs[k]


@allocation_free
def _add_modes(
    motions: Records,
    scene: _Scene,
    owners: Ints,
    horizons: Floats,
    modes: Modes,
    features: Features,
) -> None:
    """Make each row a predictor's: its origin is the mode's mean, and its spread is a feature."""
    length = scene.speed * scene.time
    for i in range(len(owners)):
        motion, residual, horizon = motions[owners[i]], features.residuals[i], horizons[i]
        mean, spread, heading = modes.means[i], math.sqrt(modes.variances[i]), features.headings[i]
        if math.isnan(motion["stamp"]):
            features.kinds[i] = BLIND
            residual["unit"] = _BLIND_UNIT * length + _UNIT_SPEED * scene.speed * horizon + spread
            cold_radius = _BLIND_METRES * length + _UNSEEN_TOP_SHARE * scene.top_speed * horizon
        else:
            if modes.forked[i] or features.kinds[i] == ONCE:
                heading = _heading(mean - motion["position"])
            for k in range(MEAN_FEATURES):
                residual["mean_features"][k] *= features.headings[i] * heading.conjugate()
            residual["mean_features"][_PREDICTOR] = (
                features.origins[i] - mean
            ) * heading.conjugate()
            cold_radius = residual["cold_radius"] + abs(features.origins[i] - mean)
        if modes.forked[i]:
            features.kinds[i] = FORKED
        features.origins[i], features.headings[i] = mean, heading
        residual["cold_radius"] = cold_radius + _COLD_SPREADS * spread
        stretch = (modes.skews[i] * heading.conjugate() * heading.conjugate()).real
        for k, twice in (
            (_ALONG, modes.variances[i] + stretch),
            (_ACROSS, modes.variances[i] - stretch),
        ):
            deviation = math.sqrt(max(twice, 0.0) / 2)
            residual["scale_features"][k] = math.log(deviation / residual["unit"] + _LEAST_SPREAD)


@allocation_free
def _heading(course: complex) -> complex:
    length = math.sqrt(course.real**2 + course.imag**2)
    return course * (1 / length) if length > 1e-9 else 1 + 0j
