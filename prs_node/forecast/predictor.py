"""Sets from a user's predictor. Its samples replace constant velocity, and are calibrated alike."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.forecast import outcomes
from prs_node.forecast.conformal.sampling import GOLDEN
from prs_node.forecast.forecasts import Forecasts
from prs_node.forecast.model.features import Features, features_of
from prs_node.forecast.model.groups import MAX_HORIZONS
from prs_node.forecast.model.modes import Modes, modes_of
from prs_node.forecast.model.sample_fits import uncalibrated
from prs_node.forecast.outlines import write
from prs_node.forecast.pipeline import predict
from prs_node.forecast.state import State
from prs_node.records import SECOND, DecodedSamples, SetArrays

# For the audit, a sample of the predictor's own sets is fitted too. That takes 0.2 ms each.
_TRIALS_A_SECOND, _MOST_TRIALS = 40.0, 20


def predict_from_samples(
    state: State, stamp: float, batches: Sequence[DecodedSamples]
) -> SetArrays:
    """Return each batch's set, at `stamp` plus its horizon. A useless one gets no parts."""
    settings, tracker, source = state.settings, state.tracker, state.predictor
    now = tracker.now if tracker.now > -math.inf else stamp
    modes, counts, left_out = modes_of(batches, settings, tracker.dropped)
    horizons = np.array([batch.horizon for batch in batches], np.float64) / SECOND
    slots = tracker.slots_of([batch.track_id for batch in batches], now)
    valid = (horizons >= 0) & (horizons <= outcomes.MAX_HORIZON)
    if not valid.all():
        tracker.dropped["bad horizon"] += int((~valid).sum())
    valid &= (slots >= 0) & (counts > 0)
    modes = [Modes._make(column[np.repeat(valid, counts)] for column in own) for own in modes]
    counts, horizons, slots = counts[valid], horizons[valid], slots[valid]
    numbers = source.numbers_of(horizons)

    tracks, paths = np.unique(slots, return_inverse=True)
    features = _features(state, stamp, tracks, paths, horizons, numbers, counts, modes)
    keys = np.repeat(state.labels_of(tracks)[paths], counts), np.repeat(numbers, counts)
    forecasts = predict(source, features, *keys, np.append(0, counts.cumsum()), paths)
    if not tracker.provisional:
        _follow_stamps(state, stamp, now)
        if used := [batches[b] for b in valid.nonzero()[0].tolist()]:
            _await_sample(state, stamp, forecasts, used, tracks, numbers, horizons)
    sets = SetArrays.blank(len(batches), forecasts.placed.most_parts, source.groups.sides)
    write(forecasts.placed, sets, valid.nonzero()[0], state.footprints_of(tracks), paths)
    sets.sets["stamp"], sets.sets["dropped_count"] = round(stamp * SECOND), left_out
    sets.sets["horizon"] = [batch.horizon for batch in batches]
    return sets


def with_predictions(
    built_in: SetArrays, track_ids: Sequence[str], predicted: Mapping[str, SetArrays]
) -> SetArrays:
    """Put a predictor's steps in place of the built-in ones. The present stays."""
    tracks = [number for number, name in enumerate(track_ids) if name in predicted]
    if not tracks:
        return built_in
    both = SetArrays.concatenate([built_in, *(predicted[track_ids[at]] for at in tracks)])
    width, chosen = len(built_in) // len(track_ids), np.arange(len(built_in))
    places = (np.array(tracks)[:, None] * width + np.arange(1, width)).ravel()
    served = np.flatnonzero(both.parts["sides"][len(built_in) :, 0])
    chosen[places[served]] = len(built_in) + served
    return both.take(chosen)


def _features(
    state: State,
    stamp: float,
    slots: Ints,
    paths: Ints,
    horizons: Floats,
    numbers: Ints,
    counts: Ints,
    modes: list[Modes],
) -> list[Features]:
    """Return a row for each mode, with its track's motion up to `stamp` where that is known."""
    tracks = state.tracker.tracks
    motions = [tracks.motion_until(slots, stamp, p) for p in range(len(modes))]
    behind = stamp - motions[0]["stamp"]
    # A set for the present is judged by the observation, so it must not lean on that.
    blind = ~(behind <= tracks.gaps(slots))[paths] | (state.predictor.horizons[numbers] == 0)
    unseen = np.zeros(len(slots), motions[0].dtype)
    unseen["stamp"], unseen["lag"] = math.nan, state.units.lag
    owners = np.repeat(paths + len(slots) * blind, counts)
    ahead = np.repeat(horizons + np.where(blind, 0, behind[paths]), counts)
    return [
        features_of(
            state.tracker,
            state.flow_map,
            p,
            np.tile(slots, 2),
            np.concatenate([motions[p], unseen]),
            owners,
            ahead,
            own,
        )
        for p, own in enumerate(modes)
    ]


def _follow_stamps(state: State, stamp: float, now: float) -> None:
    if stamp != state.last_predicted:
        outcomes.give_up(state, now)
        if stamp > state.last_predicted:
            earned = _TRIALS_A_SECOND * (stamp - state.last_predicted)
            state.trials = min(state.trials + earned, _MOST_TRIALS)
        state.last_predicted = stamp


def _await_sample(
    state: State,
    stamp: float,
    forecasts: Forecasts,
    batches: list[DecodedSamples],
    tracks: Ints,
    numbers: Ints,
    horizons: Floats,
) -> None:
    """Let a sample of the sets wait. A track's set for one stamp and horizon counts only once."""
    source, paths = state.predictor, forecasts.paths
    slots, steps = tracks[paths], int(np.bincount(paths).max())
    spacing = outcomes.spacing_of(state, source, steps, horizons.max())
    due, counts = source.sampler.choose(stamp, tracks, spacing)
    chosen = np.zeros(len(slots), np.bool_)
    chosen[np.unique(slots * MAX_HORIZONS + numbers, return_index=True)[1]] = True
    chosen &= due[paths] & (state.predicted[slots, numbers] != counts[paths])
    if not chosen.any():
        return
    state.predicted[slots, numbers] = counts[paths]
    spacings = source.sampler.spacings(slots, spacing)
    serials = outcomes.await_sets(state, source, forecasts, chosen, stamp + horizons, spacings)
    if serials is not None and state.trials >= 1 and state.settings.dimensions == 2:
        # All of a message's sets have the same chance, whether they come in one call or many.
        chance = _TRIALS_A_SECOND * spacing / (len(state.tracker.tracks.slots) * steps)
        tried = (chosen & (serials * GOLDEN % 1 < chance)).nonzero()[0][: int(state.trials)]
        state.trials -= len(tried)
        fitted = uncalibrated([batches[s] for s in tried], state.settings)
        pairs = zip(serials[tried].tolist(), fitted, strict=True)
        source.uncalibrated.update((serial, own) for serial, own in pairs if own is not None)
