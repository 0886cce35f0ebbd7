"""A set's outcome is where its track was at the set's time. Here sets wait for it, and are judged.

A score is the factor by which a set must grow about its centre to hold the outcome: over 1, a miss.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points, Records
from prs_node.forecast.conformal import online_conformal
from prs_node.forecast.forecasts import Forecasts
from prs_node.forecast.model.features import STANDING
from prs_node.forecast.model.flow_map import FlowMap
from prs_node.forecast.model.placement import widened
from prs_node.forecast.model.polygons import distances_of, scores_of
from prs_node.forecast.model.residuals import as_numbers, as_residuals
from prs_node.forecast.outlines import areas_of
from prs_node.forecast.source import Source
from prs_node.forecast.state import State
from prs_node.forecast.tally import Outcomes
from prs_node.tracking.motion import INSTANT, LAG
from prs_node.tracking.tracks import Tracks

MAX_HORIZON = 3600.0
"""Seconds ahead of a predictor's set."""

_PATIENCE = 5.0  # Seconds after its time at which an outcome is given up.
_JUDGED_A_LAG = 10_000  # Sets. That refills every group within seconds, and more only costs time.
_LEAD = 60.0  # Seconds by which a predictor's stamps may lead the observations'.
_HEADROOM = 1.5  # The pending sets are planned to fill their store up to one over this.


class Scored(NamedTuple):
    """Sets whose outcomes have come. Of a union, the part with the least score stands for it."""

    rows: Records
    """As they waited in `Pending`."""
    slots: Ints
    times: Floats
    offsets: Points
    """Metres from each row's origin to the outcome."""
    scores: Floats
    """Without the path's factor and `min_growth`."""
    outside: Floats
    """Metres by which the outcome lay beyond the published set; negative inside."""

    def current(self) -> Scored:
        """Return those that were issued for the coverage and the shape that are now asked for."""
        marked = self.rows["current"]
        return self if marked.all() else Scored._make(column[marked] for column in self)


def spacing_of(state: State, source: Source, steps: int, horizon: float) -> float:
    """Return the seconds between a track's judged forecasts, at which all of them find room."""
    sets = len(state.tracker.tracks.slots) * steps
    rows = sets * state.settings.max_polygons * horizon / 2
    return max(LAG, sets / (_JUDGED_A_LAG / LAG), _HEADROOM * rows / source.pending.capacity)


def sample(state: State, stamp: float, slots: Ints) -> Ints:
    """Return those of the tracks just seen whose forecasts will be judged."""
    tracks = state.tracker.tracks
    slots = slots[(tracks.counts[slots] > 0) & tracks.table["served"][slots]]
    spacing = spacing_of(state, state.built_in, len(state.horizons), state.horizons[-1])
    slots = slots[state.built_in.sampler.choose(stamp, slots, spacing)[0]]
    state.labels.note(tracks.labels[slot] for slot in slots.tolist())
    return np.asarray(slots)


def await_tracks(state: State, stamp: float, slots: Ints, forecasts: Forecasts) -> None:
    """Let all these tracks' built-in sets wait for their outcomes."""
    source, steps = state.built_in, len(state.horizons)
    dues = np.tile(stamp + state.horizons, len(slots))
    spacing = spacing_of(state, source, steps, state.horizons[-1])
    spacings = np.repeat(source.sampler.spacings(slots, spacing), steps)
    await_sets(state, source, forecasts, np.ones(len(dues), np.bool_), dues, spacings)


def await_sets(
    state: State,
    source: Source,
    forecasts: Forecasts,
    chosen: Bools,
    dues: Floats,
    spacings: Floats,
) -> Ints | None:
    """Let the chosen sets wait until `dues`. Return all sets' serials, or None without room.

    `spacings` are the seconds between the judged forecasts of each set's track.
    """
    firsts, paths, serial = forecasts.placed.firsts, forecasts.paths, source.serial
    sets = np.repeat(np.arange(len(chosen)), np.diff(firsts))
    parts = chosen[sets].nonzero()[0]
    if source.pending.count + len(parts) > source.pending.capacity:
        state.tracker.events["forecast not remembered"] += int(chosen.sum())
        return None
    sets = sets[parts]
    rows = _pending_rows(source, forecasts, sets, parts, spacings)
    source.pending.add(rows, forecasts.features.slots[forecasts.parts.rows[parts]], dues[sets])
    source.groups.note_waiting(rows["serving_group"][rows["first"]], 1)
    if source.settings.joint:
        steps = np.bincount(paths[chosen])
        doubted, used = np.bincount(paths[chosen], ~forecasts.trusted[chosen]), steps.nonzero()[0]
        source.joint.open(serial + used, steps[used], forecasts.path_factor, doubted[used] == 0)
    source.serial += max(len(chosen), int(paths.max(initial=0)) + 1)
    return serial + np.arange(len(chosen))


def _pending_rows(
    source: Source, forecasts: Forecasts, sets: Ints, parts: Ints, spacings: Floats
) -> Records:
    features, placed, own = forecasts.features, forecasts.placed, forecasts.parts.rows[parts]
    rows, centres = np.zeros(len(parts), source.pending.dtype), placed.centres[parts]
    rows["residual"] = as_numbers(features.residuals)[own]
    origins = rows["origin"] = features.origins[own]
    rows["heading"], rows["velocity"] = features.headings[own], features.velocities[own]
    rows["centre"], rows["start"] = centres - origins, features.starts[own] - origins
    rows["faces"], rows["path_factor"] = forecasts.parts.faces[parts], forecasts.path_factor
    rows["own_group"], rows["track_factor"] = (
        forecasts.own_groups[own],
        forecasts.track_factors[own],
    )
    rows["serving_group"], rows["set"] = forecasts.serving_groups[own], source.serial + sets
    rows["warm"], rows["trusted"] = forecasts.warm[sets], forecasts.trusted[sets]
    rows["ok"], rows["current"] = placed.coverages[sets] >= source.settings.coverage, True
    horizons = source.horizon_of(rows["own_group"])
    rows["least_radius"] = source.settings.min_growth * horizons
    rows["weight"] = spacings[sets] / (spacings[sets] + horizons)
    rows["path"] = source.serial + forecasts.paths[sets] if source.settings.joint else -1
    first = rows["first"] = parts == placed.firsts[sets]
    areas = areas_of(np.append(first.nonzero()[0], len(parts)), centres, placed.faces[parts])
    rows["area"] = areas[first.cumsum() - 1]
    return rows


def collect(source: Source, tracks: Tracks, now: float) -> Scored | None:
    """Take the sets whose time their track has reached out of `Pending`, and score them."""
    pending = source.pending
    index = (pending.dues <= now + INSTANT).nonzero()[0]
    index = index[pending.dues[index] <= tracks.table["stamp"][pending.slots[index]] + INSTANT]
    if not len(index):
        return None
    unknown = np.isnan(tracks.positions_at(pending.slots[index], pending.dues[index]))
    source.lose(index[unknown])
    if unknown.all():
        return None
    rows, slots, dues = pending.take(index[~unknown])
    offsets = tracks.positions_at(slots, dues) - rows["origin"]
    scores = scores_of(offsets - rows["centre"], rows["faces"])
    starts = np.diff(rows["set"], prepend=-1).nonzero()[0]
    nearest = np.lexsort((scores, rows["set"]))[starts]
    faces = rows["faces"].astype(complex) / rows["path_factor"][:, None]
    faces = widened(faces, rows["least_radius"].astype(float))
    outside = np.minimum.reduceat(distances_of(offsets - rows["centre"], faces), starts)
    columns = slots[nearest], dues[nearest], offsets[nearest], scores[nearest]
    return Scored(rows.take(nearest), *columns, outside)


def feed_back(source: Source, scored: Scored) -> None:
    """Move the factors of the groups, the tracks and the paths."""
    rows, slots, _, _, scores, _ = scored.current()
    groups, coverage = source.groups, source.settings.coverage
    serving, trusted, warm = rows["serving_group"], rows["trusted"], rows["warm"]
    judged = np.bincount(serving[trusted], minlength=len(groups))
    missed = np.bincount(serving[trusted & (scores > 1)], minlength=len(groups))
    online_conformal.feed(groups.feedback, judged, missed, groups.table["waiting"], coverage)
    groups.table["surprise"] += missed - (1 - coverage) * judged
    groups.note_waiting(serving, -1)
    _, kinds, horizons = groups.table["key"][rows["own_group"][warm]].T.copy()
    in_group, weights = (scores * rows["track_factor"])[warm], rows["weight"][warm].astype(float)
    source.track_factors.feed(
        (slots[warm], kinds == STANDING, horizons), in_group, weights, coverage
    )
    if source.settings.joint:
        source.joint.judge(rows["path"], scores)


def count(source: Source, scored: Scored, track_ids: list[str]) -> None:
    """Add the sets to the tally. `track_ids` are by slot."""
    rows, slots, times, offsets, _, outside = scored.current()
    labels, kinds, horizons = source.groups.table["key"][rows["own_group"]].T
    verdicts = rows["ok"], outside <= 0, outside, rows["area"]
    motion = rows["velocity"], offsets - rows["start"]
    found = Outcomes(horizons, labels, kinds, slots, track_ids, times, *verdicts, *motion)
    source.tally.add(found, source.horizons)
    for i, serial in enumerate(rows["set"].tolist() if source.uncalibrated else ()):
        if own := source.uncalibrated.pop(serial, None):
            truth = rows["origin"][i] + offsets[i]
            source.tally.add_uncalibrated(horizons[i], bool(own.contains([truth.real, truth.imag])))


def keep_residuals(source: Source, scored: Scored) -> None:
    """Give each residual to its own group, and to the pool of labels if that served it."""
    rows, keys = scored.rows, source.groups.table["key"]
    own, serving, numbers = rows["own_group"], rows["serving_group"], rows["residual"].copy()
    as_residuals(numbers)["error"] = scored.offsets * rows["heading"].conj()
    pooled = ((serving != own) & (keys[serving, 1] == keys[own, 1])).nonzero()[0]
    both = np.append(np.arange(len(rows)), pooled)
    source.groups.add(np.append(own, serving[pooled]), numbers[both])


def add_to_flow_map(source: Source, scored: Scored, flow_map: FlowMap) -> None:
    """Note where each track went from where it was."""
    rows = scored.rows
    starts, ends = rows["origin"] + rows["start"], rows["origin"] + scored.offsets
    horizons = source.horizon_of(rows["own_group"])
    flow_map.learn(starts, rows["velocity"].astype(complex), horizons, ends)


def give_up(state: State, now: float) -> None:
    """Lose the sets whose time is long past, or so far ahead that the clock must have changed."""
    patience = max(_PATIENCE, 2 * state.tracker.tracks.gap)
    for source in state.sources:
        dues, ahead = source.pending.dues, 2 * source.horizons.max() + _LEAD
        odd = (dues < now - patience) | ((dues > now + ahead) & (dues < math.inf))
        source.lose(odd.nonzero()[0])
