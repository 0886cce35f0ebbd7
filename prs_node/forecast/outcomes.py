"""A set's outcome is where its track was at the set's time. Here sets wait for it, and are judged.

A score is the factor by which a set must grow about its centre to hold the outcome: over 1, a miss.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points, Records
from prs_node.forecast.conformal import online_conformal
from prs_node.forecast.conformal.sampling import GOLDEN
from prs_node.forecast.forecasts import Forecasts
from prs_node.forecast.model.features import ONCE, STANDING
from prs_node.forecast.model.flow_map import Departures
from prs_node.forecast.model.groups import KIND
from prs_node.forecast.model.placement import widened
from prs_node.forecast.model.polygons import distances_of, scores_of
from prs_node.forecast.model.residuals import as_numbers, as_residuals
from prs_node.forecast.outlines import areas_of
from prs_node.forecast.source import Source
from prs_node.forecast.state import State
from prs_node.forecast.tally import Outcomes
from prs_node.tracking.motion import INSTANT
from prs_node.tracking.tracks import Tracks

MAX_HORIZON = 3600.0
"""Seconds ahead of a predictor's set."""

_PATIENCE = 5.0  # Seconds after its time at which an outcome is given up.
_JUDGED_A_SECOND = (
    25_000  # Sets. That refills every group within seconds, and more only costs time.
)
_LEAD = 60.0  # Seconds by which a predictor's stamps may lead the observations'.
_HEADROOM = 1.5  # The pending sets are planned to fill their store up to one over this.


class Scored(NamedTuple):
    """Sets whose outcomes have come. Of a union, the part with the least score stands for it."""

    rows: Records
    """As they waited in `Pending`."""
    slots: Ints
    times: Floats
    offsets: Points
    """(N, projections): metres from each row's origin to the outcome."""
    scores: Floats
    """(N, projections), without the path's factor and `min_growth`."""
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
    return max(state.units.lag, sets / _JUDGED_A_SECOND, _HEADROOM * rows / source.pending.capacity)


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
    source.pending.add(rows, forecasts.features[0].slots[forecasts.parts.rows[parts]], dues[sets])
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
    features, placed, own = forecasts.features[0], forecasts.placed, forecasts.parts.rows[parts]
    rows, centres = np.zeros(len(parts), source.pending.dtype), placed.centres[parts]
    rows["residual"] = np.hstack([as_numbers(each.residuals)[own] for each in forecasts.features])
    rows["teaches"] = True
    for vertical in forecasts.features[1:]:
        rows["z_origin"], rows["z_heading"] = (
            vertical.origins[own].real,
            vertical.headings[own].real,
        )
        rows["z_centre"] = placed.heights[parts, 0] - rows["z_origin"]
        rows["z_half"] = placed.heights[parts, 1]
    origins = rows["origin"] = features.origins[own]
    rows["heading"], rows["velocity"] = features.headings[own], features.velocities[own]
    rows["centre"], rows["start"] = centres - origins, features.starts[own] - origins
    rows["faces"], rows["path_factor"] = forecasts.parts.faces[parts], forecasts.path_factor
    rows["own_group"], rows["track_factors"] = (
        forecasts.own_groups[own],
        forecasts.track_factors.T[own],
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
    other = rows["set"] * GOLDEN % 1 < 0.5
    offsets = np.column_stack(
        [tracks.outcomes_at(slots, dues, other, p) for p in range(len(tracks.projections))]
    )
    offsets[:, 0] -= rows["origin"]
    faces = rows["faces"].astype(complex) / rows["path_factor"][:, None]
    faces = widened(faces, rows["least_radius"].astype(float))
    scores = scores_of(offsets[:, 0] - rows["centre"], rows["faces"])[:, None]
    outside = distances_of(offsets[:, 0] - rows["centre"], faces)
    if offsets.shape[1] > 1:
        offsets[:, 1] -= rows["z_origin"]
        above = np.abs(offsets[:, 1].real - rows["z_centre"])
        scores, outside = (
            np.column_stack([scores, above / rows["z_half"]]),
            np.maximum(outside, above - _half(rows)),
        )
    starts = np.diff(rows["set"], prepend=-1).nonzero()[0]
    nearest, outside = (
        np.lexsort((scores.max(axis=1), rows["set"]))[starts],
        np.minimum.reduceat(outside, starts),
    )
    columns = slots[nearest], dues[nearest], offsets[nearest], scores[nearest]
    return Scored(rows.take(nearest), *columns, outside)


def _half(rows: Records) -> Floats:
    """Return the prisms' half heights, as they were published without footprint and margin."""
    return np.asarray(np.maximum(rows["z_half"] * rows["path_factor"], rows["least_radius"]))


def feed_back(source: Source, scored: Scored) -> None:
    """Move the factors of the groups, the tracks and the paths."""
    rows, slots, _, _, by_projection, _ = scored.current()
    scores = by_projection.max(axis=1)
    groups, coverage = source.groups, source.settings.coverage
    serving, trusted, warm = rows["serving_group"], rows["trusted"], rows["warm"]
    judged = np.bincount(serving[trusted], minlength=len(groups))
    missed = np.bincount(serving[trusted & (scores > 1)], minlength=len(groups))
    online_conformal.feed(groups.feedback, judged, missed, groups.table["waiting"], coverage)
    groups.table["excess_misses"] += missed - (1 - coverage) * judged
    groups.note_waiting(serving, -1)
    if (borrowed := trusted & (serving != rows["own_group"])).any():
        groups.judge_borrowed(
            rows["own_group"][borrowed], scores[borrowed] > 1, rows["weight"][borrowed]
        )
    _, kinds, horizons = groups.table["key"][rows["own_group"][warm]].T.copy()
    in_group = (by_projection * rows["track_factors"][:, : groups.projections])[warm]
    weights = rows["weight"][warm].astype(float)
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
    motion = rows["velocity"], offsets[:, 0] - rows["start"]
    volumes = 2 * _half(rows) * rows["area"] if offsets.shape[1] > 1 else None
    found = Outcomes(horizons, labels, kinds, slots, track_ids, times, *verdicts, *motion, volumes)
    source.tally.add(found, source.horizons)
    for i, serial in enumerate(rows["set"].tolist() if source.uncalibrated else ()):
        if own := source.uncalibrated.pop(serial, None):
            truth = rows["origin"][i] + offsets[i, 0]
            source.tally.add_uncalibrated(horizons[i], bool(own.contains([truth.real, truth.imag])))


def keep_residuals(source: Source, scored: Scored) -> None:
    """Give each residual to its own group, and to the pool of labels if that served it."""
    rows, keys = scored.rows, source.groups.table["key"]
    own, serving, numbers = rows["own_group"], rows["serving_group"], rows["residual"].copy()
    headings = np.column_stack([rows["heading"].conj(), rows["z_heading"]])
    as_residuals(numbers)["error"] = scored.offsets * headings[:, : scored.offsets.shape[1]]
    taught = rows["teaches"].nonzero()[0]
    pooled = taught[((serving != own) & (keys[serving, KIND] == keys[own, KIND]))[taught]]
    source.groups.add(np.append(own[taught], serving[pooled]), numbers[np.append(taught, pooled)])


def add_to_flow_map(state: State, scored: Scored) -> None:
    """Note where each track went from where it was."""
    rows = scored.rows
    starts, ends = rows["origin"] + rows["start"], rows["origin"] + scored.offsets[:, 0]
    source, own, velocities = state.built_in, rows["own_group"], rows["velocity"].astype(complex)
    new = source.groups.table["key"][own, KIND] == ONCE
    state.flow_map.learn(
        Departures(starts, velocities, new, source.horizon_of(own)), ends, state.units
    )


def give_up(state: State, now: float) -> None:
    """Lose the sets whose time is long past, or so far ahead that the clock must have changed."""
    patience = max(_PATIENCE, 2 * state.tracker.tracks.gap)
    for source in state.sources:
        dues, ahead = source.pending.dues, 2 * source.horizons.max() + _LEAD
        odd = (dues < now - patience) | ((dues > now + ahead) & (dues < math.inf))
        source.lose(odd.nonzero()[0])
