"""The account of how one model's sets fared. It changes no set, and its memory is bounded."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points
from prs_node.core.calibration.effective_trials import interval
from prs_node.forecast.audit import (
    MANOEUVRES,
    Details,
    Group,
    HorizonAudit,
    HorizonDetails,
    ModelAudit,
    Share,
    TrackAudit,
)
from prs_node.forecast.model.features import KINDS, ONCE
from prs_node.forecast.model.groups import MAX_HORIZONS, MAX_LABELS
from prs_node.stream.miss_counts import MissCounts, MissDistances, TrackCounts

FIRST_SEEN, SEEN_BEFORE = ONCE, len(KINDS)
"""The kinds of forecast that a subscriber can tell apart."""
MOST_LABELS = MAX_LABELS - 1
"""Labels that are counted apart."""

_KINDS = (*KINDS, "seen before")
_STOOD, _KEPT_ON, _STARTED, _STOPPED, _TURNED, _UNKNOWN = range(len(MANOEUVRES))
_STILL = 0.25  # Of the usual speed of what moves. Slower motion is mostly the tracker's noise.
_CHANGE = 3.0  # A start multiplies the speed by more than this, and a stop divides it.
_TURN = math.radians(45)

# Each horizon has these categories: two statuses, then the manoeuvres, then the groups.
_OK, _FEW, _FIRST_MANOEUVRE = range(3)
_FIRST_GROUP = _FIRST_MANOEUVRE + len(MANOEUVRES)
_CATEGORIES = _FIRST_GROUP + MAX_LABELS * len(_KINDS)


class Outcomes(NamedTuple):
    """One row for each set that was judged, without its footprint and margin."""

    horizons: Ints
    """Each horizon's number in its model."""
    labels: Ints
    """As `Labels` numbers them."""
    kinds: Ints
    """Indices of `KINDS`."""
    slots: Ints
    track_ids: list[str]
    """By slot. A slot is reused after its track has ended."""
    times: Floats
    """Seconds: the moment that the set was for."""
    ok: Bools
    """Whether the set's status was `ok`."""
    held: Bools
    outside: Floats
    """Metres from the set's most violated edge to the true position; negative inside."""
    areas: Floats
    """m²."""
    velocities: Points
    """The track's, in m/s, when the set was issued."""
    moves: Points
    """Metres from the track's position then to the true position. NaN if it had none."""
    volumes: Floats | None = None
    """m³, of prisms."""


class Paths(NamedTuple):
    """With `joint`: counts of whole paths."""

    judged: int = 0
    held: int = 0
    lost: int = 0


class Tally:
    """Sums by horizon, status, group, manoeuvre and track."""

    def __init__(self, coverage: float) -> None:
        self._counts = MissCounts(MAX_HORIZONS * _CATEGORIES)
        self._tracks = TrackCounts(coverage)
        self._distances = MissDistances()
        self._lost: Ints = np.zeros(MAX_HORIZONS, np.int64)
        self._uncalibrated: Ints = np.zeros((MAX_HORIZONS, 2), np.int64)
        self._volumes: Floats | None = None
        """By category: the weighted sum, once there are prisms."""
        self._speeds: Floats = np.zeros((2, MAX_LABELS * MAX_HORIZONS))
        """Σ s and Σ s log s of the speeds s, by label and horizon."""

    def add(self, outcomes: Outcomes, horizons: Floats, weights: Floats | None = None) -> None:
        """Count sets that were judged. `horizons` has the seconds of each horizon's number.

        With `weights`, each set stands for so many in shares and mean areas. Counts stay counts.
        """
        if not len(outcomes.held):
            return
        numbers, ok, slots = outcomes.horizons, outcomes.ok, outcomes.slots
        seconds, missed = horizons[numbers], ~outcomes.held
        outside = np.where(missed, np.maximum(outcomes.outside, 0.0), 0.0)
        weights = np.ones(len(ok)) if weights is None else weights

        tracks = self._tracks
        tracks.follow(slots, outcomes.track_ids)
        tracks.add(slots[ok], missed[ok], outside[ok], outcomes.times[ok])
        self._distances.add(numbers[ok & missed], outside[ok & missed], weights[ok & missed])

        categories = (
            np.where(ok, _OK, _FEW),
            (_FIRST_MANOEUVRE + self._manoeuvres(outcomes, seconds))[ok],
            (_FIRST_GROUP + outcomes.labels * len(_KINDS) + outcomes.kinds)[ok],
        )
        rows = np.concatenate([np.arange(len(ok)), *[ok.nonzero()[0]] * 2])
        fresh = tracks.fresh(slots, numbers, outcomes.times, seconds)
        columns = tracks.hashes(slots), fresh, missed, outside, outcomes.areas, weights
        self._counts.advance(float(outcomes.times.min()), float(horizons.max()))
        keys = numbers[rows] * _CATEGORIES + np.concatenate(categories)
        self._counts.add(keys, *(column[rows] for column in columns))
        if outcomes.volumes is not None:
            if self._volumes is None:
                self._volumes = np.zeros(MAX_HORIZONS * _CATEGORIES)
            np.add.at(self._volumes, keys, (weights * outcomes.volumes)[rows])

    def add_uncalibrated(self, horizon: int, held: bool) -> None:
        """Count one trial of a predictor's own set."""
        self._uncalibrated[horizon] += 1, held

    def lose(self, horizons: Ints) -> None:
        """Count sets whose outcome never came, by the numbers of their horizons."""
        np.add.at(self._lost, horizons, 1)

    def audit(
        self, horizons: Floats, labels: Sequence[str], paths: Paths, *, capped: bool = False
    ) -> ModelAudit:
        """Return the account so far. `labels` are the names of the label numbers from 1."""
        order = np.argsort(horizons)
        ok, few = (self._counts.totals(order * _CATEGORIES + status) for status in (_OK, _FEW))
        used = ok[:, 0] + few[:, 0] + self._lost[order] > 0
        places = [(n, float(horizons[n]), int(self._lost[n])) for n in order[used].tolist()]
        audits = []
        for (number, horizon, lost), both, own in zip(
            places, (ok + few)[used].tolist(), ok[used].tolist(), strict=True
        ):
            (count, weight, missed, area), (ok_count, ok_weight, _, ok_area) = both, own
            tried, tried_held = self._uncalibrated[number].tolist()
            shares = share(weight - missed, weight), share(area, weight)
            rest = int(count - ok_count), share(ok_area, ok_weight), tried, share(tried_held, tried)
            audits.append(HorizonAudit(horizon, int(count), *shares, lost, *rest))
        copies = self._counts.copy(), self._distances.copy(), self._tracks.copy()
        volumes = None if self._volumes is None else self._volumes.copy()
        later = partial(_details, *copies, volumes, places, ("", *labels), paths)
        held = share(paths.held, paths.judged)
        return ModelAudit(tuple(audits), paths.judged, held, paths.lost, capped, later)

    def _manoeuvres(self, outcomes: Outcomes, seconds: Floats) -> Ints:
        """Compare each track's velocity at the forecast with its mean velocity since.

        The usual speed is exp(Σ s log s / Σ s), in which things that stand hardly count.
        """
        known = (outcomes.kinds != ONCE) & (seconds > 0) & np.isfinite(outcomes.moves)
        before = np.abs(outcomes.velocities)
        after = np.where(known, np.abs(outcomes.moves), 0.0) / np.where(known, seconds, 1.0)
        keys = outcomes.labels * MAX_HORIZONS + outcomes.horizons
        sums, logs = self._speeds
        np.add.at(sums, keys, after)
        np.add.at(logs, keys, after * np.log(np.where(after > 0, after, 1.0)))
        usual = np.exp(logs[keys] / np.where(sums[keys] > 0, sums[keys], 1.0))
        ahead = (outcomes.moves * outcomes.velocities.conj()).real
        found = np.where(ahead < math.cos(_TURN) * before * after * seconds, _TURNED, _KEPT_ON)
        found[after > _CHANGE * before] = _STARTED
        found[before > _CHANGE * after] = _STOPPED
        found[np.maximum(before, after) < _STILL * usual] = _STOOD
        found[~known] = _UNKNOWN
        return found


def share(part: float, whole: float) -> float:
    """Return the ratio, or NaN."""
    return part / whole if whole else math.nan


def _details(
    counts: MissCounts,
    distances: MissDistances,
    tracks: TrackCounts,
    volumes: Floats | None,
    places: list[tuple[int, float, int]],
    labels: Sequence[str],
    paths: Paths,
) -> Details:
    """Work out the shares of each horizon, given as its number, its seconds and its lost sets."""

    def mean_volume(key: int) -> float:
        if volumes is None:
            return math.nan
        return share(float(volumes[key]), float(counts.totals(np.array([key]))[0, 1]))

    horizons, effect = [], 1.0
    for number, horizon, lost in places:
        keys = number * _CATEGORIES + np.arange(_CATEGORIES)
        shares = {
            category: Share(*counts.estimate(keys[category]), mean_volume(keys[category]))
            for category in (_OK, _FEW, *counts.totals(keys)[:, 0].nonzero()[0].tolist())
        }
        manoeuvres = {
            name: shares[category]
            for category, name in enumerate(MANOEUVRES, _FIRST_MANOEUVRE)
            if category in shares
        }
        groups = tuple(
            Group(labels[label], _KINDS[kind], shares[category])
            for category in shares
            if category >= _FIRST_GROUP
            for label, kind in [divmod(category - _FIRST_GROUP, len(_KINDS))]
        )
        ok, few = shares[_OK], shares[_FEW]
        median, far = (min(distances.quantile(number, q), ok.farthest_miss) for q in (0.5, 0.9))
        horizons.append(HorizonDetails(horizon, lost, ok, few, median, far, groups, manoeuvres))
        effect = max(effect, counts.design_effect(keys[_OK if ok.outcomes else _FEW]))
    whole = None
    if paths.judged:
        # A path misses when one of its steps does, so their runs are taken to be alike.
        held = paths.held / paths.judged
        bounds = interval(held, paths.judged / effect)
        whole = Share(paths.judged, paths.judged - paths.held, held, *bounds, math.nan, math.nan)
    return Details(tuple(horizons), whole, tuple(TrackAudit(*row) for row in tracks.worst()))
