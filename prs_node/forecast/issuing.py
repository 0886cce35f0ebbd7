"""The sets of many tracks, written into one `SetArrays`."""

from __future__ import annotations

from functools import partial

import numpy as np

from prs_node.arrays import Ints
from prs_node.forecast.outlines import room_for, write
from prs_node.forecast.pipeline import features_of_tracks, predict_tracks
from prs_node.forecast.present import present_sets
from prs_node.forecast.state import State
from prs_node.kernels.parallel import helpers_for
from prs_node.records import SetArrays

_SETS_AT_ONCE = 8192  # Their features stay in the processor's cache.


def sets_of_tracks(state: State, slots: Ints, *, present: bool) -> SetArrays:
    """Return each track's sets in turn, without stamps and horizons.

    For a crowd, other threads find the features and write the outlines. Only this one predicts,
    because that may open a group.
    """
    width = present + len(state.horizons)
    rows, footprints = np.arange(len(slots) * width).reshape(-1, width), state.footprints_of(slots)
    at_once = _SETS_AT_ONCE // width
    chunks = [slice(first, first + at_once) for first in range(0, len(slots), at_once)]
    helpers, writes = helpers_for(len(chunks)), []
    features = helpers.map(partial(features_of_tracks, state), [slots[own] for own in chunks])
    sets = room_for(rows.size, state.settings.max_polygons, state.built_in.groups.sides)
    if present:
        placed = present_sets(state.tracker.tracks, slots, state.settings)
        write(placed, sets, rows[:, 0].copy(), footprints, np.arange(len(slots)))
    for own, own_features in zip(chunks, features, strict=True):
        found, places = predict_tracks(state, slots[own], own_features), rows[own, present:]
        writes.append(
            helpers.submit(
                write, found.placed, sets, places.flatten(), footprints[own], found.paths
            )
        )
    for each in writes:
        each.result()
    return sets
