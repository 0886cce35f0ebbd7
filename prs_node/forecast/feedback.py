"""The feedback on the size, which is the guarantee: misses grow the sets, and hits shrink them."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.forecast.types import Table

FEEDBACK = np.dtype(
    [
        ("excess", "<f8"),  # E: the misses beyond those that were allowed.
        ("delay", "<f8"),  # D: the most outcomes that lately waited at once.
        ("held", "<f8"),  # Recent outcomes inside,
        ("judged", "<f8"),  # and in all.
    ]
)

# The size is also refitted, and the two loops add up: a higher gain only makes the area swing.
_MOST_GAIN, _LOOP_GAIN = 0.01, 0.2
_LEAST, _MOST = math.log(0.7), math.log(1000.0)  # Of the factor on the size.
_RECENT = 500  # Outcomes over which the share held is averaged.
_CALM = 20  # A peak of the delay fades over this many delays.


def gain_of(state: Table) -> Floats:
    """Return η. Within one delay the size can then change by a factor of e^0.2 at most."""
    return np.asarray(_LOOP_GAIN / np.maximum(state["delay"], _LOOP_GAIN / _MOST_GAIN))


def factor_of(state: Table) -> Floats:
    """Return exp(η E), by which the size is multiplied."""
    return np.asarray(np.exp(gain_of(state) * state["excess"]))


def capped(state: Table) -> Bools:
    """Return where the sets should grow, and may not. The guarantee is void there."""
    return np.asarray(gain_of(state) * state["excess"] >= _MOST - 0.1)


def recent_share(state: Table) -> Floats:
    """Return the share of recent outcomes that were held, or NaN."""
    return np.asarray(state["held"] / np.where(state["judged"] > 0, state["judged"], np.nan))


def feed(state: Table, judged: Ints, missed: Ints, waiting: Ints, coverage: float) -> None:
    """Take the number of new outcomes, of misses among them, and of outcomes that were waiting."""
    delay = state["delay"]
    delay[...] = np.maximum(delay * np.exp(-judged / (_CALM * np.maximum(delay, 1))), waiting)
    gain = gain_of(state)
    excess = state["excess"] + missed - (1 - coverage) * judged
    state["excess"] = np.minimum(np.maximum(excess, _LEAST / gain), _MOST / gain)
    kept = np.exp(-judged / _RECENT)
    state["held"] = kept * state["held"] + judged - missed
    state["judged"] = kept * state["judged"] + judged
