"""The feedback that gives the guarantee: misses grow a group's sets, and hits shrink them.

The factor on the size is exp(θ). Each outcome adds η (miss - alpha) to θ, and nothing else moves
it. docs/guarantee.md has the bound on the misses, and its proof.
"""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Records

STORED = np.dtype(
    [
        ("excess", "<f8"),  # θ over η: the factor, in misses at the present gain.
        ("delay", "<f8"),  # D: the most outcomes that have waited at once in this epoch.
        ("held", "<f8"),  # Recent outcomes inside,
        ("judged", "<f8"),  # and in all.
    ]
)
"""What a calibration file keeps."""
FEEDBACK = np.dtype(
    [
        *STORED.descr,
        ("calm", "<f8"),  # Outcomes since more than D / 2 last waited.
        ("epochs", "<f8"),  # K: how often the gain has risen.
    ]
)

# The size is also refitted, and the two loops add up: a higher gain only makes the area swing.
_MOST_GAIN, _LOOP_GAIN = 0.01, 0.2
_LEAST_DELAY = _LOOP_GAIN / _MOST_GAIN
_LEAST, _MOST = math.log(0.7), math.log(1000.0)  # Of θ. Long calm spells must not shrink sets far.
_NEARLY = 0.1  # Within this of its most, θ counts as capped.
_RECENT = 500  # Outcomes over which the share held is averaged.


def gain_of(state: Records) -> Floats:
    """Return η. Within one delay the size can then change by a factor of e^0.2 at most."""
    return np.asarray(_LOOP_GAIN / np.maximum(state["delay"], _LEAST_DELAY))


def factor_of(state: Records) -> Floats:
    """Return exp(θ), by which the size is multiplied."""
    return np.asarray(np.exp(gain_of(state) * state["excess"]))


def capped(state: Records) -> Bools:
    """Return where the sets should grow, and may not. The guarantee is void there."""
    return np.asarray(gain_of(state) * state["excess"] >= _MOST - _NEARLY)


def recent_share(state: Records) -> Floats:
    """Return the share of recent outcomes that were held, or NaN."""
    return np.asarray(state["held"] / np.where(state["judged"] > 0, state["judged"], np.nan))


def retarget(state: Records) -> None:
    """Start on another coverage. Hits at the old one do not excuse misses at the new one."""
    state["excess"] = np.maximum(state["excess"], 0.0)
    state["held"] = state["judged"] = 0.0


def feed(state: Records, judged: Ints, missed: Ints, waiting: Ints, coverage: float) -> None:
    """Take the number of new outcomes, of misses among them, and of outcomes that were waiting."""
    theta = gain_of(state) * state["excess"]
    _follow_delay(state, judged, waiting)
    gain = gain_of(state)
    theta += gain * (missed - (1 - coverage) * judged)
    state["excess"] = np.minimum(np.maximum(theta, _LEAST), _MOST) / gain
    kept = np.exp(-judged / _RECENT)
    state["held"] = kept * state["held"] + judged - missed
    state["judged"] = kept * state["judged"] + judged


def _follow_delay(state: Records, judged: Ints, waiting: Ints) -> None:
    """Within an epoch D only rises. A new epoch starts once far fewer outcomes wait, for long.

    Epoch k needs 2 k D calm outcomes to end, so epochs become rare, as the proof requires.
    """
    delay = np.maximum(state["delay"], waiting)
    busy = (2 * waiting > delay) | (delay <= _LEAST_DELAY)
    calm = np.where(busy, 0.0, state["calm"] + judged)
    over = calm > 2 * (state["epochs"] + 1) * delay
    state["delay"], state["calm"] = np.where(over, waiting, delay), np.where(over, 0.0, calm)
    state["epochs"] += over
