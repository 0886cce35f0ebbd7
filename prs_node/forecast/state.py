"""All of a forecaster's state: the tracks, what was learned, and the budgets for more work."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.forecast.model.flow_map import FlowMap
from prs_node.forecast.model.groups import MAX_HORIZONS
from prs_node.forecast.model.labels import Labels
from prs_node.forecast.source import Source
from prs_node.limits import MAX_TRACKS
from prs_node.settings import ForecastSettings, NodeSettings
from prs_node.tracking.tracker import Tracker
from prs_node.tracking.units import Units

# A refit takes about a millisecond, so these keep refits to a few per cent of a core.
_REFITS_A_SECOND, _TRACKS_A_REFIT = 15.0, 20  # And one more for so many tracks, up to twice that.
_MOST_REFITS = 12  # In one message, so that none is answered late.
_PREDICTORS_SHARE = 0.7  # Of the refits. Where there is a predictor, its sets are the published.


def horizons_of(settings: ForecastSettings) -> Floats:
    """Return the seconds ahead of a track's sets."""
    return np.round(settings.step * np.arange(1, settings.steps + 1), 9)


class RefitBudget:
    """Limits the refits in each second of the stamps' time, so that a replay repeats exactly."""

    def __init__(self) -> None:
        self._credit = 0.0

    def due(self, state: State, elapsed: float) -> Iterator[tuple[Source, int]]:
        """Yield the groups to refit now, `elapsed` seconds after the last message."""
        if 0 < elapsed < math.inf:
            more = min(len(state.tracker.tracks.slots) / _TRACKS_A_REFIT, _REFITS_A_SECOND)
            rate = _REFITS_A_SECOND / min(state.units.time, 1.0) + more
            self._credit = min(self._credit + rate * elapsed, _MOST_REFITS)
        turns = (state.predictor, _PREDICTORS_SHARE), (state.built_in, 1.0), (state.predictor, 1.0)
        for source, share in turns:
            if self._credit >= 1:
                groups = source.groups.most_urgent(
                    int(share * self._credit + 1 - _PREDICTORS_SHARE)
                )
                self._credit -= len(groups)
                yield from ((source, group) for group in groups)


class State:
    """The tracker, both sources and the flow map. The functions of `pipeline.py` change it."""

    def __init__(self, settings: ForecastSettings) -> None:
        self.settings, self.horizons = settings, horizons_of(settings)
        self.horizon_numbers = np.arange(len(self.horizons))
        """Of those horizons, among all that the built-in model knows."""
        self.forget_after = NodeSettings.forget_after
        self.units, self._unit_changes = Units(self.horizons[-1], settings.dimensions), 0
        self.tracker = Tracker(self.units, self._end_tracks)
        self.labels, self.flow_map, self.refits = Labels(), FlowMap(), RefitBudget()
        self.built_in = Source(settings, self.horizons, self.units)
        self.predictor = Source(settings, np.append(0.0, self.horizons), self.units)
        self.predicted: Ints = np.zeros((MAX_TRACKS, MAX_HORIZONS), np.int64)
        """The number of each track's last awaited prediction for each horizon."""
        self.last_predicted = math.nan
        """The stamp of a predictor's last samples."""
        self.trials = 0.0
        """How many of its own sets may be fitted now, for the audit."""

    @property
    def sources(self) -> tuple[Source, Source]:
        """The built-in model, and the user's predictor."""
        return self.built_in, self.predictor

    def configure(self, settings: ForecastSettings) -> None:
        """Take new settings. Horizons that are no longer in use keep what they have learned."""
        self.settings, self.horizons = settings, horizons_of(settings)
        self.follow_units()
        self.units.follow(self.horizons[-1])
        for source in self.sources:
            source.configure(settings)
        self.horizon_numbers = self.built_in.reserve(self.horizons)
        self.predictor.reserve(np.append(0.0, self.horizons))

    def follow_units(self) -> None:
        """Learn anew if the scene's speeds have turned out to be of another order."""
        if self.units.changes != self._unit_changes:
            if any((own.groups.table["count"] >= own.groups.enough).any() for own in self.sources):
                self.tracker.events["learning started anew, as the usual speed changed"] += 1
            self._unit_changes, self.flow_map = self.units.changes, FlowMap()
            for source in self.sources:
                source.unlearn()
        self.units.in_use = any(source.groups.table["count"].any() for source in self.sources)

    def expire(self, now: float) -> None:
        """End the tracks that have been silent for too long."""
        self.tracker.expire(now, self.forget_after, self.horizons[-1])

    def labels_of(self, slots: Ints) -> Ints:
        """Return the number of each track's label."""
        return self.labels.of(map(self.tracker.tracks.labels.__getitem__, slots.tolist()))

    def footprints_of(self, slots: Ints) -> Floats:
        """Return the (N, 4) length, width, yaw and height that each track's sets grow by."""
        sizes: Floats = self.tracker.tracks.table["footprint"][slots]
        return sizes if self.settings.footprint else np.zeros_like(sizes)

    def _end_tracks(self, slots: Ints, freed: bool) -> None:
        for source in self.sources:
            source.end_tracks(slots, freed)
        if len(self.predictor.groups):
            self.predicted[slots] = 0
