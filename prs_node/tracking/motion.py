"""What a track's recent positions say about how it moves."""

import math

import numpy as np

from prs_node.arrays import Floats, Ints, Points, Records
from prs_node.kernels.compiled import allocation_free, compiled

INSTANT = 1e-5
"""Seconds within which two stamps are the same. A float64 of today's date resolves 2e-7."""

LAGS = 5
"""Spans of history over each of which a velocity is measured. `Units.lag` is their length."""
_SLACK = 1.05  # A position just beyond a span still counts, since stamps jitter.
_LEAST_SPAN = 0.1  # Lags. Over less time, the difference of two positions is mostly their noise.

MOTION = np.dtype(
    [
        ("position", "c16"),  # The newest one.
        ("stamp", "f8"),  # Its time; NaN if the track had not been seen yet.
        ("lag", "f8"),  # Seconds: `Units.lag`, or the track's own interval if that is longer.
        ("age", "f8"),  # Seconds of history, up to all the lags; 0 if too few to give a velocity.
        ("velocities", "c16", LAGS),  # Over each lag, newest first. Missing ones repeat the last.
        ("short_velocity", "c16"),  # Slope of the straight line through one lag,
        ("long_velocity", "c16"),  # and through two.
        ("offset", "c16"),  # Of the newest position from the first of those lines.
        ("jitter", "f8"),  # Root mean square of the distances from the second.
        ("roughness", "f8"),  # Root mean square of the changes in velocity from lag to lag.
    ]
)


@allocation_free
def _position_at(times: Floats, positions: Points, count: int, time: float) -> complex:
    """Interpolate in a ring that was written `count` times. NaN if `time` is outside it."""
    size = len(times)
    low, high = max(count - size, 0), count - 1
    if count == 0 or not times[low % size] - INSTANT <= time <= times[high % size] + INSTANT:
        return complex(math.nan, math.nan)
    while high - low > 1:
        middle = (low + high) // 2
        if times[middle % size] <= time:
            low = middle
        else:
            high = middle
    low, high = low % size, high % size
    if time >= times[high] - INSTANT:
        return complex(positions[high])
    share = max(time - times[low], 0.0) / (times[high] - times[low])
    return complex(positions[low] + share * (positions[high] - positions[low]))


@compiled
def positions_at(
    times: Floats, positions: Points, counts: Ints, slots: Ints, when: Floats
) -> Points:
    """Return where each track was at its own time, or NaN."""
    found = np.empty(len(slots), np.complex128)
    for i in range(len(slots)):
        found[i] = _position_at(times[slots[i]], positions[slots[i]], counts[slots[i]], when[i])
    return found


@allocation_free
def _line(
    times: Floats, positions: Points, oldest: int, newest: int, span: float
) -> tuple[complex, complex, float]:
    """Return the slope, the newest position's offset and the scatter of a least-squares line."""
    size = len(times)
    n = sum_t = sum_tt = sum_pp = covered = 0.0
    sum_p = sum_tp = 0j
    for k in range(newest, oldest - 1, -1):
        t, p = (
            times[k % size] - times[newest % size],
            positions[k % size] - positions[newest % size],
        )
        if t < -_SLACK * span and covered >= _LEAST_SPAN * span:
            break
        covered = -t
        n, sum_t, sum_tt = n + 1, sum_t + t, sum_tt + t * t
        sum_p, sum_tp, sum_pp = sum_p + p, sum_tp + t * p, sum_pp + p.real**2 + p.imag**2
    if n < 2:
        return 0j, 0j, 0.0
    spread = sum_tt - sum_t * sum_t / n
    slope = (sum_tp - sum_p * (sum_t / n)) * (1 / spread)
    left = sum_pp - abs(sum_p) ** 2 / n - abs(slope) ** 2 * spread
    return slope, (slope * sum_t - sum_p) * (1 / n), math.sqrt(max(left, 0.0) / n)


@compiled
def describe(
    times: Floats,
    positions: Points,
    counts: Ints,
    slots: Ints,
    until: float,
    lags: Floats,
    out: Records,
) -> None:
    """Write each track's `MOTION` into zeros, from its positions up to the time `until`."""
    size = times.shape[1]
    for i in range(len(slots)):
        own_times, own_positions, count, row = (
            times[slots[i]],
            positions[slots[i]],
            counts[slots[i]],
            out[i],
        )
        oldest, newest = max(count - size, 0), count - 1
        lag = row["lag"] = lags[i]
        while newest >= oldest and own_times[newest % size] > until + INSTANT:
            newest -= 1
        if newest < oldest:
            row["stamp"] = math.nan
            continue
        stamp, later = own_times[newest % size], own_positions[newest % size]
        age = min(stamp - own_times[oldest % size], LAGS * lag)
        row["position"], row["stamp"] = later, stamp
        if age < _LEAST_SPAN * lag:
            continue
        row["age"] = age
        velocity, squares, changes = 0j, 0.0, 0
        for k in range(LAGS):
            span = min(lag, age - k * lag)
            if span > (0.5 * lag if k else 0.0):
                earlier = _position_at(own_times, own_positions, count, stamp - k * lag - span)
                measured = (later - earlier) * (1 / span)
                if k:
                    squares, changes = squares + abs(measured - velocity) ** 2, changes + 1
                velocity, later = measured, earlier
            row["velocities"][k] = velocity
        row["roughness"] = math.sqrt(squares / max(changes, 1))
        row["short_velocity"], row["offset"], _ = _line(
            own_times, own_positions, oldest, newest, lag
        )
        row["long_velocity"], _, row["jitter"] = _line(
            own_times, own_positions, oldest, newest, 2 * lag
        )
