"""A factor of at least 1 on the sets of a track that keeps missing.

The feedback holds `coverage` over all tracks of a group, so a few that differ from the crowd could
miss for ever. A CUSUM test finds them: it sums `miss - 1.5 alpha` over a track's outcomes, judged
against its group's set, with `alpha = 1 - coverage`. One turn makes a run of overlapping forecasts
miss, so such a run counts as one outcome. While the sum is high, the track's sets are scaled to an
online estimate of the quantile of its own scores. That only adds to the group's set, so the
group's guarantee stays. The plane and the height have a quantile each, so an aircraft that descends
among level ones gets a taller prism, and no wider one.
"""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Records
from prs_node.kernels.compiled import compiled

# Levels of the sum, in independent misses. A track that is still missing loses `ok` from the first.
# Its factor sets in between the next two: one or two manoeuvres in a row are ordinary, and are
# over by the time that a larger set could help.
_DOUBTED, _SUSPECT, _CERTAIN, _MOST_EVIDENCE = 1.25, 2.0, 2.75, 4.0
_TOLERANCE = 0.5  # A track may miss about this share more often than the crowd.
_STEP = 0.05  # Of the quantile's logarithm, for a miss. Hits aim at half of alpha, to err wide.
_CATCH_UP, _MOST_CATCH_UP = 0.4, 0.5  # A miss also closes this share of its distance, up to this.
_MOST_FACTOR = math.log(1000.0)
_NEWEST_WEIGHT = 0.5  # Weight of the newest outcome in the share of recent misses.
_MISSING = 0.7  # That share after two misses in a row.
_JUDGED = 1e-6  # Its least value, so that 0 marks a horizon without outcomes.

_STATE = np.dtype([("evidence", "f4"), ("quantile", "f4", 2), ("missing", "f4")])


class TrackFactors:
    """By slot, by whether the track stands, and by horizon. It grows as slots are used.

    A track that stands has far smaller sets than when it moves, so their scores are kept apart.
    """

    def __init__(self) -> None:
        self._states: Records = np.zeros((0, 2, 0), _STATE)

    def forget(self, slots: Ints) -> None:
        """Free the slots of tracks that have ended."""
        self._states[slots[slots < len(self._states)]] = 0

    def of(self, slots: Ints, standing: Bools, horizons: Ints) -> tuple[Floats, Bools]:
        """Return the (2, N) factors for plane and height, and whether each track still misses."""
        self._make_room(slots, horizons)
        return _factors(self._states, slots, standing, horizons)

    def feed(
        self, keys: tuple[Ints, Bools, Ints], scores: Floats, weights: Floats, coverage: float
    ) -> None:
        """Take outcomes: their arguments to `of`, and (N, projections) scores in the group's set.

        `weights` is the share of an independent outcome that each one is worth.
        """
        self._make_room(keys[0], keys[2])
        _feed(self._states, *keys, scores, weights, 1 - coverage)

    def _make_room(self, slots: Ints, horizons: Ints) -> None:
        rows, _, columns = self._states.shape
        wanted = int(slots.max(initial=0)) + 1, int(horizons.max(initial=0)) + 1
        if wanted[0] > rows or wanted[1] > columns:
            shape = rows if wanted[0] <= rows else 2 * wanted[0], 2, max(wanted[1], columns)
            old, self._states = self._states, np.zeros(shape, _STATE)
            self._states[:rows, :, :columns] = old


@compiled
def _factors(states: Records, slots: Ints, standing: Bools, horizons: Ints) -> tuple[Floats, Bools]:
    factors, missing = np.ones((2, len(slots))), np.zeros(len(slots), np.bool_)
    shared = 0.0
    for i in range(len(slots)):
        own = states[slots[i], 1 if standing[i] else 0]
        if i == 0 or slots[i] != slots[i - 1] or standing[i] != standing[i - 1]:
            # Short horizons give evidence sooner, and it also counts for the long ones.
            total, used = 0.0, 0
            for h in range(len(own)):
                total, used = total + own[h]["evidence"], used + (own[h]["missing"] > 0)
            shared = total / max(used, 1)
        state = own[horizons[i]]
        evidence = max(state["evidence"], shared)
        missing[i] = evidence > _DOUBTED and not 0 < state["missing"] < _MISSING
        if evidence > _SUSPECT:
            belief = min((evidence - _SUSPECT) / (_CERTAIN - _SUSPECT), 1.0)
            for p in range(2):
                factors[p, i] = math.exp(belief * state["quantile"][p])
    return factors, missing


@compiled
def _feed(
    states: Records,
    slots: Ints,
    standing: Bools,
    horizons: Ints,
    scores: Floats,
    weights: Floats,
    alpha: float,
) -> None:
    tolerated = alpha + _TOLERANCE * alpha * (1 - alpha)
    for i in range(len(slots)):
        state = states[slots[i], 1 if standing[i] else 0, horizons[i]]
        outside = max(scores[i, 0], scores[i, -1]) > 1
        evidence = state["evidence"] + weights[i] * (outside - tolerated)
        state["evidence"] = min(max(evidence, 0.0), _MOST_EVIDENCE)
        missed, quantiles = outside and state["evidence"] < _CERTAIN, state["quantile"]
        for p in range(scores.shape[1]):
            beyond = math.log(scores[i, p] + 1e-9) - quantiles[p]
            change = -_STEP * alpha / 2 / scores.shape[1]
            if beyond > 0:
                missed, change = True, _STEP + min(_CATCH_UP * beyond, _MOST_CATCH_UP)
            quantiles[p] = min(max(quantiles[p] + change, 0.0), _MOST_FACTOR)
        state["missing"] = max(
            state["missing"] + _NEWEST_WEIGHT * (missed - state["missing"]), _JUDGED
        )
