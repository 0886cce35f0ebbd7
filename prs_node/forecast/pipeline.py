"""The forecaster's method, as named steps.

A set is `mean + factor · size · scale · shape`, in a frame that turns with the track's heading.
The errors of past forecasts in that frame are samples, so one fit serves a whole group of tracks.
The size is a conformal quantile, by band of speed. The factor is the online feedback's, times the
track's own.
"""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Ints
from prs_node.forecast import outcomes
from prs_node.forecast.conformal import online_conformal
from prs_node.forecast.forecasts import Forecasts, published
from prs_node.forecast.model.features import STANDING, Features, features_of, stand_since_birth
from prs_node.forecast.model.groups import Groups
from prs_node.forecast.model.levels import fit_cold_levels, fit_levels
from prs_node.forecast.model.mean_and_scale import fit_mean_and_scale, scaled_errors
from prs_node.forecast.model.placement import place, place_heights
from prs_node.forecast.model.shape import fit_shape
from prs_node.forecast.model.size import fit_cold_size, fit_size
from prs_node.forecast.source import Source
from prs_node.forecast.state import State
from prs_node.tracking.observations import Observations


def observe(state: State, stamp: float, seen: Observations, link: str) -> tuple[Ints, Ints]:
    """Take one message, and learn from it. Return the rows that were used, and their slots."""
    tracker, before = state.tracker, state.tracker.now
    taken = tracker.update(stamp, seen, link)  # Each row continues a track, or starts one.
    if taken is None or tracker.provisional:
        return taken or (seen.rows[:0], seen.rows[:0])
    state.follow_units()
    for source in state.sources:
        if found := outcomes.collect(source, tracker.tracks, tracker.now):  # Sets whose time came.
            outcomes.feed_back(source, found)  # Misses grow the factors, and hits shrink them.
            outcomes.count(source, found, tracker.tracks.names)  # For the audit.
            outcomes.keep_residuals(source, found)  # For the next refit.
            if source is state.built_in:
                outcomes.add_to_flow_map(state, found)
    state.expire(tracker.now)
    outcomes.give_up(state, tracker.now)
    for source, group in state.refits.due(state, tracker.now - before):
        refit(source.groups, group, source.overlap(group))
    if link != "reference" and len(slots := outcomes.sample(state, stamp, taken[1])):
        forecasts = predict_tracks(state, slots, features_of_tracks(state, slots))
        outcomes.await_tracks(state, stamp, slots, forecasts)
    return taken


def refit(groups: Groups, group: int, overlap: float) -> None:
    """Fit one group to its residuals. About `overlap` of them share a stretch of one path."""
    was_warm = groups.is_warm(group)
    residuals = groups.begin_refit(group)
    if not groups.is_warm(group):
        fit_cold_size(groups, group, residuals)  # Too few for a fit: a wide regular polygon.
        fit_cold_levels(groups, group, residuals)
        return
    coefficients = groups.coefficients[group]
    fit_mean_and_scale(coefficients, residuals, overlap, warm=was_warm)  # Two regressions.
    errors = scaled_errors(coefficients, residuals)
    if not was_warm or groups.shape_is_old(group):
        fit_shape(groups, group, errors[0], overlap)  # The polygon, by `prs_node.fit`.
    fit_size(groups, group, residuals, errors, overlap)  # The conformal quantile of the scores.
    fit_levels(groups, group, residuals, errors)  # Their other quantiles, for the risk.


def features_of_tracks(state: State, slots: Ints) -> list[Features]:
    """Return each projection's rows for these tracks, step by step. It changes nothing."""
    paths, step = np.divmod(np.arange(len(slots) * len(state.horizons)), len(state.horizons))
    horizons = state.horizons[step]
    return [
        features_of(
            state.tracker, state.flow_map, projection, slots, own.motion[slots], paths, horizons
        )
        for projection, own in enumerate(state.tracker.tracks.projections)
    ]


def predict_tracks(state: State, slots: Ints, features: list[Features]) -> Forecasts:
    """Return the built-in model's sets for these tracks, from `features_of_tracks`."""
    steps = len(state.horizons)
    paths = np.arange(len(slots)).repeat(steps)
    keys = state.labels_of(slots).repeat(steps), np.tile(state.horizon_numbers, len(slots))
    return predict(state.built_in, features, *keys, np.arange(len(paths) + 1), paths)


def predict(
    source: Source,
    features: list[Features],
    labels: Ints,
    horizons: Ints,
    firsts: Ints,
    paths: Ints,
) -> Forecasts:
    """Return S sets. Set s has the rows from `firsts[s]` to `firsts[s + 1]`, one for each mode.

    `labels` and `horizons` are numbers, by row. The sets of one track share a number in `paths`.
    """
    groups, plane, heights = source.groups, features[0], np.empty((0, 2))
    own = groups.find(labels, plane.kinds, horizons)
    serving = groups.serving(own)  # A group with few residuals borrows a more general one's fit.
    factors = online_conformal.factor_of(groups.feedback)[serving]  # This holds the coverage.
    track_factors, missing = source.track_factors.of(plane.slots, plane.kinds == STANDING, horizons)
    factors = factors * track_factors  # Above 1 for a track that keeps missing.
    parts = place(groups, serving, plane, factors[0])  # Mean, scale, shape and size.
    if len(features) > 1:
        heights = place_heights(groups, serving, features[1], factors[1])  # The same for z.
    # A first report may be old, and then what moves seems to stand. Moving tracks cannot vouch.
    unproven = stand_since_birth(plane) & groups.of_other_kind(own, serving)
    doubted = missing | plane.erratic | unproven | groups.unlike(own, serving)
    claims = published(source, parts, heights, serving, doubted, firsts, paths)
    return Forecasts(features, own, serving, track_factors, parts, paths, *claims)
