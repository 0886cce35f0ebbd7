"""All that is known when a set is asked for, as numbers in the forecast's own frame."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.forecast.motion import LAGS
from prs_node.forecast.places import Places
from prs_node.forecast.tracks import Tracks
from prs_node.forecast.types import Points, Table

CUES, HINTS = LAGS + 8, 8

KINDS = ("seen once", "young", "standing", "slow", "fast", "no history", "forked")
ONCE, YOUNG, STANDING, SLOW, FAST, BLIND, FORKED = range(len(KINDS))
"""The kinds of forecast that are calibrated apart. The last two are a predictor's only."""

_STANDING, _FAST = 0.3, 3.5  # m/s: below a stroll, and above a run.


class Beliefs(NamedTuple):
    """A predictor's word on each row: one mode of its samples for one track and horizon."""

    means: Points
    variances: Floats
    """The sum of those in x and y."""
    skews: Points
    """The mean of the squared complex deviations. With `variances`, it is the covariance."""
    forked: Bools


class Questions(NamedTuple):
    """One row for each set, or for each of its modes."""

    kinds: Ints
    origins: Points
    """The anchor before anything is learned: constant velocity, or the predictor's mean."""
    headings: Points
    """Unit vectors: the x-axis of the row's frame."""
    cues: Table
    """(R, CUES) complex: moves of the anchor in that frame, which a learned blend weighs."""
    hints: Table
    """(R, HINTS): what the logarithm of the error's scale may be linear in."""
    units: Floats
    """Metres: that scale before anything is learned, up to a factor."""
    reaches: Floats
    """Metres: the radius of a generous set, for as long as outcomes are few."""
    starts: Points
    velocities: Points


def ask(
    tracks: Tracks,
    places: Places,
    pace: float,
    slots: Ints,
    motion: Table,
    owners: Ints,
    horizons: Floats,
    beliefs: Beliefs | None = None,
) -> Questions:
    """Return the rows for the tracks `slots[owners]`, `horizons` after their `motion`'s stamps.

    `pace` is how fast the fast objects around here move, in m/s.
    """
    lag, facts = tracks.lag, tracks.facts[slots]
    recent, steady, age = motion["velocities"], motion["steady"], motion["age"]
    newest, speed = recent[:, 0], np.abs(steady)
    youth = np.maximum(1 - age / lag, 0.0)
    rough = motion["roughness"]
    swerve = np.abs(newest - recent[:, 1])
    current = facts["stamp"] - motion["stamp"] < lag  # What is known of it now held then too.
    reported = np.where(current & ~np.isnan(facts["reported"]), facts["reported"] - newest, 0)

    rates = np.zeros((len(slots), CUES), np.complex64)
    rates[:, 0] = newest
    rates[:, 1:LAGS] = recent[:, 1:] - newest[:, None]
    rates[:, LAGS] = motion["quick"] - newest
    rates[:, LAGS + 1] = motion["offset"] / lag + youth**2 * newest
    rates[:, LAGS + 2] = steady - newest
    rates[:, LAGS + 3] = reported
    rates[:, LAGS + 4] = facts["company"] * current
    rates[:, LAGS + 5] = steady / (speed + _STANDING)
    signs = np.zeros((len(slots), HINTS), np.float32)
    signs[:, 0] = np.log(speed + 0.03)
    signs[:, 1] = np.log(rough + 0.01)
    signs[:, 2] = np.log(swerve + motion["jitter"] / lag + 0.01)
    signs[:, 3] = np.log(age / lag + 0.05)
    signs[:, 4] = np.log(facts["crowding"] + 0.5)

    kinds = np.where(speed < _STANDING, STANDING, np.where(speed < _FAST, SLOW, FAST))
    kinds[youth > 0.25] = YOUNG
    kinds[age == 0] = ONCE
    doubt = np.where(age == 0, 1.5 * pace + np.abs(reported), 0.2 * pace) + youth**2 * speed
    usual, most = 0.3 + 0.2 * speed, 0.4 + 0.4 * speed + rough + doubt

    kinds, starts, velocities = kinds[owners], motion["position"][owners], steady[owners]
    cues, hints = rates[owners], signs[owners]
    cues[:, -2], scatters = places.recall(starts, velocities, horizons)
    cues *= horizons.astype(np.float32)[:, None]
    hints[:, 5] = np.log(scatters + 0.05)
    origins = starts + newest[owners] * horizons
    units = usual[owners] * horizons
    reaches = 0.3 + horizons * (most[owners] + 0.05 * horizons)
    course = velocities
    if beliefs is not None:
        means, spread = beliefs.means, np.sqrt(beliefs.variances)
        blind = np.isnan(motion["stamp"])[owners]
        cues[:, -1], origins = origins - means, means
        cues[blind], hints[blind] = 0, 0
        course = np.where(blind, 0, means - starts + velocities * horizons)
        kinds = np.where(beliefs.forked, FORKED, np.where(blind, BLIND, kinds))
        units = np.where(blind, 0.05 + 0.3 * horizons + spread, units)
        reaches = (
            np.where(blind, 1 + 1.5 * pace * horizons, reaches) + np.abs(cues[:, -1]) + 3 * spread
        )
    length = np.abs(course)
    headings: Table = np.where(length > 1e-9, course, 1) / np.where(length > 1e-9, length, 1)
    cues *= headings.conj().astype(np.complex64)[:, None]
    if beliefs is not None:
        stretch = (beliefs.skews * headings.conj() ** 2).real
        for column, sign in ((6, 1), (7, -1)):
            deviation = np.sqrt(np.maximum(beliefs.variances + sign * stretch, 0) / 2)
            hints[:, column] = np.log(deviation / units + 0.03)
    else:
        hints[:, 6] = np.log(np.abs(cues[:, -2]) / units + 0.2)
        hints[:, 7] = np.log(np.abs(cues[:, LAGS + 4]) / units + 0.1)
    return Questions(kinds, origins, headings, cues, hints, units, reaches, starts, velocities)
