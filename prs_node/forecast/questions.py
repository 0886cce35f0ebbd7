"""All that is known when a set is asked for, as numbers in the forecast's own frame."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.forecast.lessons import LESSON
from prs_node.forecast.motion import LAGS
from prs_node.forecast.places import Places
from prs_node.forecast.tracks import Tracks
from prs_node.forecast.types import CUES, HINTS, Points, Table
from prs_node.kernels.compiled import compiled, lean

KINDS = ("seen once", "young", "standing", "slow", "fast", "no history", "forked")
ONCE, YOUNG, STANDING, SLOW, FAST, BLIND, FORKED = range(len(KINDS))
"""The kinds of forecast that are calibrated apart. The last two are a predictor's only."""

_STANDING, _FAST = 0.3, 3.5  # m/s: below a stroll, and above a run.
_ERRATIC = 1.2  # Recent jumps. A single one is a swapped id.
_PLACE, _PREDICTOR = CUES - 2, CUES - 1  # The cues, and the hints, that differ by horizon.
_SCATTER, _ALONG, _ACROSS = range(HINTS - 3, HINTS)


class Beliefs(NamedTuple):
    """A predictor's word on each row: one mode of its samples for one track and horizon."""

    means: Points
    variances: Floats
    """The sum of those in x and y."""
    skews: Points
    """The mean of the squared complex deviations. With `variances`, it is the covariance."""
    forked: Bools


_NO_BELIEFS = Beliefs(np.empty(0, complex), np.empty(0), np.empty(0, complex), np.empty(0, bool))


class Questions(NamedTuple):
    """One row for each set, or for each of its modes."""

    kinds: Ints
    origins: Points
    """The anchor before anything is learned: constant velocity, or the predictor's mean."""
    headings: Points
    """Unit vectors: the x-axis of the row's frame."""
    lessons: Table
    """Each row's `LESSON`, all but its error."""
    starts: Points
    velocities: Points
    slots: Ints
    """The track's."""
    erratic: Bools
    """Whether it keeps jumping, so that its sets are never judged."""


def ask(
    tracks: Tracks,
    places: Places,
    pace: float,
    slots: Ints,
    motion: Table,
    owners: Ints,
    horizons: Floats,
    beliefs: Beliefs = _NO_BELIEFS,
) -> Questions:
    """Return the rows for the tracks `slots[owners]`, `horizons` after their `motion`'s stamps.

    `pace` is how fast the fast objects around here move, in m/s.
    """
    starts, velocities = motion["position"][owners], motion["steady"][owners]
    lessons, facts = np.zeros(len(owners), LESSON), tracks.facts.take(slots)
    changes, scatters = places.recall(starts, velocities, horizons)
    found = _fill(motion, facts, pace, owners, horizons, changes, scatters, *beliefs, lessons)
    erratic = facts["jumps"] > _ERRATIC
    return Questions(*found, lessons, starts, velocities, slots[owners], erratic[owners])


@lean
def _of_track(
    motion: Table, facts: Table, pace: float, rates: Points, signs: Floats
) -> tuple[int, float, float]:
    """Write a track's cues and hints. Return its kind, unit and reach. All are for one second."""
    newest, steady = motion["velocities"][0], motion["steady"]
    age, lag = motion["age"], motion["lag"]
    speed, youth, rough = abs(steady), max(1 - age / lag, 0.0), motion["roughness"]
    current = facts["stamp"] - motion["stamp"] < lag  # What is known of it now held then too.
    reported = facts["reported"] - newest if current and abs(facts["reported"]) >= 0 else 0j
    rates[0] = newest
    for k in range(1, LAGS):
        rates[k] = motion["velocities"][k] - newest
    rates[LAGS] = motion["quick"] - newest
    rates[LAGS + 1] = motion["offset"] * (1 / lag) + youth**2 * newest
    rates[LAGS + 2] = steady - newest
    rates[LAGS + 3] = reported
    rates[LAGS + 4] = steady * (1 / (speed + _STANDING))  # Speeds return to the usual one.
    rates[LAGS + 5] = facts["company"] if current else 0j
    rates[LAGS + 6] = facts["push"] if current else 0j
    signs[0] = math.log(speed + 0.03)
    signs[1] = math.log(rough + 0.01)
    signs[2] = math.log(abs(rates[1]) + motion["jitter"] / lag + 0.01)
    signs[3] = math.log(age / lag + 0.05)
    signs[4] = math.log(facts["crowding"] + 0.5)
    signs[5] = math.log(facts["unrest"] + 0.01)
    signs[6] = math.log(abs(rates[LAGS + 5]) + 0.03)
    kind = STANDING if speed < _STANDING else SLOW if speed < _FAST else FAST
    doubt = 0.2 * pace + youth**2 * speed
    if youth > 0.25:
        kind = YOUNG
    if age == 0:
        kind, doubt = ONCE, 1.5 * pace + abs(reported)
    return kind, float(0.3 + 0.2 * speed), 0.4 + 0.4 * speed + rough + doubt


@compiled
def _fill(
    motions: Table,
    facts: Table,
    pace: float,
    owners: Ints,
    horizons: Floats,
    changes: Points,
    scatters: Floats,
    means: Points,
    variances: Floats,
    skews: Points,
    forked: Bools,
    lessons: Table,
) -> tuple[Ints, Points, Points]:
    """Write into zeroed lessons, and return the kinds, origins and headings."""
    kinds, origins = np.empty(len(owners), np.int64), np.empty(len(owners), np.complex128)
    headings = np.empty(len(owners), np.complex128)
    rates, signs = np.zeros(CUES, np.complex128), np.zeros(HINTS)
    kind, usual, most = 0, 0.0, 0.0
    for i in range(len(owners)):
        motion, lesson, horizon = motions[owners[i]], lessons[i], horizons[i]
        if i == 0 or owners[i] != owners[i - 1]:
            kind, usual, most = _of_track(motion, facts[owners[i]], pace, rates, signs)
        blind, course = math.isnan(motion["stamp"]), motion["steady"]
        kinds[i], origins[i] = kind, motion["position"] + rates[0] * horizon
        unit, reach = usual * horizon, 0.3 + horizon * (most + 0.05 * horizon)
        if len(means):
            spread = math.sqrt(variances[i])
            if blind:
                kinds[i], unit = BLIND, 0.05 + 0.3 * horizon + spread
                reach = 1 + 1.5 * pace * horizon
            else:
                rates[_PREDICTOR] = (origins[i] - means[i]) * (1 / horizon)
                reach += abs(origins[i] - means[i])
                if forked[i] or kind == ONCE:
                    course = means[i] - motion["position"]
            origins[i], reach = means[i], reach + 3 * spread
            if forked[i]:
                kinds[i] = FORKED
        length = math.sqrt(course.real**2 + course.imag**2)
        heading = headings[i] = course * (1 / length) if length > 1e-9 else 1 + 0j
        lesson["unit"], lesson["reach"] = unit, reach
        if not blind:
            rates[_PLACE], signs[_SCATTER] = changes[i], scatters[i]
            turn = heading.conjugate() * horizon
            for c in range(CUES):
                lesson["cues"][c] = rates[c] * turn
            for h in range(HINTS):
                lesson["hints"][h] = signs[h]
        if len(means):
            stretch = (skews[i] * heading.conjugate() * heading.conjugate()).real
            for h, twice in ((_ALONG, variances[i] + stretch), (_ACROSS, variances[i] - stretch)):
                lesson["hints"][h] = math.log(math.sqrt(max(twice, 0.0) / 2) / unit + 0.03)
    return kinds, origins, headings
