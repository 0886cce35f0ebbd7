"""The groups, pending sets and feedback of one source: the built-in model, or a predictor."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.forecast.audit import ModelAudit
from prs_node.forecast.conformal.joint import Joint
from prs_node.forecast.conformal.online_conformal import capped, retarget
from prs_node.forecast.conformal.pending import Pending
from prs_node.forecast.conformal.sampling import Sampler
from prs_node.forecast.conformal.track_factors import TrackFactors
from prs_node.forecast.model.features import ONCE, YOUNG
from prs_node.forecast.model.groups import HORIZON, MAX_HORIZONS, Groups
from prs_node.forecast.model.levels import fit_cold_levels, fit_levels
from prs_node.forecast.model.mean_and_scale import scaled_errors
from prs_node.forecast.model.size import fit_cold_size, fit_size
from prs_node.forecast.tally import Paths, Tally
from prs_node.limits import MAX_TRACKS
from prs_node.sets import ReachableSet
from prs_node.settings import ForecastSettings
from prs_node.tracking.units import Units

# A predictor's horizons jitter with its stamps. Those within this share and these seconds are one.
_SAME_SHARE, _SAME_SECONDS = 0.02, 0.002
_OF_PATHS = {"coverage", "joint", "horizon", "step"}  # What the score of a whole path depends on.


class Source:
    """The groups, the sets that wait for their outcomes, the feedback and the tally."""

    def __init__(self, settings: ForecastSettings, horizons: Floats, units: Units) -> None:
        self.settings, self.units = settings, units
        self.horizons = horizons
        """Seconds, by number. Some may no longer be in use."""
        self.groups = Groups(settings)
        self.joint = Joint(settings.coverage, self.groups.enough, self.groups.window)
        self.pending = Pending(self.groups.sides, self.groups.projections)
        self.sampler = Sampler()
        self.track_factors = TrackFactors()
        self.tally = Tally(settings.coverage)
        self.serial = 0
        """The number of the next set that will wait."""
        self.uncalibrated: dict[int, ReachableSet] = {}
        """By serial: a predictor's own sets, which are tried on the same outcomes."""

    def horizon_of(self, groups: Ints) -> Floats:
        """Return each group's horizon in seconds."""
        return np.asarray(self.horizons[self.groups.table["key"][groups, HORIZON]])

    def overlap(self, group: int) -> float:
        """Return about how many of a track's residuals in this group share a stretch of path."""
        _, kind, number = self.groups.table["key"][group]
        return float(1 + (0 if kind in (ONCE, YOUNG) else self.horizons[number] / self.units.lag))

    def configure(self, settings: ForecastSettings) -> None:
        """Take new settings. All residuals stay, and so do the sets that wait.

        Only the sizes are fitted now, since they keep the sets true. The shapes take far longer,
        and follow in the next refits.
        """
        old, self.settings, groups = self.settings, settings, self.groups
        changed = {name for name, value in vars(old).items() if getattr(settings, name) != value}
        sides = groups.sides
        for group in groups.configure(settings).tolist():
            self.refresh(group, resize=True)
        if "coverage" in changed or groups.sides != sides:
            self.pending, self.uncalibrated = self.pending.outdated(groups.sides), {}
            groups.table["waiting"] = 0
        if "coverage" in changed:
            retarget(groups.feedback)
            self.track_factors, self.tally = TrackFactors(), Tally(settings.coverage)
        if changed & _OF_PATHS:
            self.joint = Joint(settings.coverage, groups.enough, groups.window)
        self.joint.window = groups.window

    def refresh(self, group: int, *, resize: bool) -> None:
        """Fit a group's levels, and first its size, to its residuals. The rest stays as it is."""
        groups, residuals = self.groups, self.groups.newest(group)
        if groups.is_warm(group):
            errors = scaled_errors(groups.coefficients[group], residuals)
            if resize:
                fit_size(groups, group, residuals, errors, self.overlap(group))
            fit_levels(groups, group, residuals, errors)
        else:
            if resize:
                fit_cold_size(groups, group, residuals)
            fit_cold_levels(groups, group, residuals)

    def unlearn(self) -> None:
        """Forget all fits, residuals and feedback. The sets that wait will only be counted."""
        waiting = self.groups.table["waiting"].copy()
        self.groups.clear(np.arange(len(self.groups)))
        self.groups.table["waiting"], self.track_factors = waiting, TrackFactors()
        self.pending.void_features()
        self.joint.unlearn()

    def reserve(self, horizons: Floats) -> Ints:
        """Return the numbers of exactly these horizons. Others stay, as far as there is room."""
        same = np.isclose(horizons[:, None], self.horizons, rtol=1e-9)
        numbers, new = same.argmax(axis=1), ~same.any(axis=1)
        unused = np.flatnonzero(~same.any(axis=0))
        numbers[new] = np.append(np.arange(len(self.horizons), MAX_HORIZONS), unused)[: new.sum()]
        if len(evicted := numbers[new & (numbers < len(self.horizons))]):
            groups = np.isin(self.groups.table["key"][:, HORIZON], evicted).nonzero()[0]
            self.lose(self.pending.of_groups(groups))
            self.groups.clear(groups)
            self.track_factors, self.tally = TrackFactors(), Tally(self.settings.coverage)
        self.horizons = np.resize(self.horizons, max(len(self.horizons), numbers.max() + 1))
        self.horizons[numbers] = horizons
        return np.asarray(numbers)

    def numbers_of(self, horizons: Floats) -> Ints:
        """Return the number of about each horizon. Once the table is full, that of the nearest."""
        distinct, inverse = np.unique(horizons, return_inverse=True)
        numbers = []
        for horizon in distinct.tolist():
            apart = np.abs(self.horizons - horizon)
            nearest = int(apart.argmin())
            if apart[nearest] > _SAME_SHARE * horizon + _SAME_SECONDS and len(apart) < MAX_HORIZONS:
                nearest, self.horizons = len(apart), np.append(self.horizons, horizon)
            numbers.append(nearest)
        return np.array(numbers, np.int64)[inverse]

    def lose(self, index: Ints) -> None:
        """Give up these pending rows, which are all the parts of their sets."""
        if len(index):
            rows = self.pending.take(index)[0]
            serving = rows["serving_group"][rows["first"] & rows["current"]]
            self.groups.note_waiting(serving, -1)
            self.tally.lose(self.groups.table["key"][serving, HORIZON])
            self.joint.lose(rows["path"])
            for serial in rows["set"].tolist() if self.uncalibrated else ():
                self.uncalibrated.pop(serial, None)

    def end_tracks(self, slots: Ints, freed: bool) -> None:
        """Give up all that waits for these tracks. A track that goes on keeps its factor."""
        marked, pending = np.zeros(MAX_TRACKS, np.bool_), self.pending
        marked[slots] = True
        self.lose((marked[pending.slots] & (pending.dues < math.inf)).nonzero()[0])
        self.sampler.forget(slots)
        if freed:
            self.track_factors.forget(slots)

    def audit(self, labels: list[str]) -> ModelAudit:
        """Return the tally. `labels` are the names of the label numbers from 1."""
        joint = self.joint
        binds = capped(self.groups.feedback).any() or capped(joint.feedback).any()
        paths = Paths(joint.judged, joint.held, joint.lost)
        return self.tally.audit(self.horizons, labels, paths, capped=bool(binds))
