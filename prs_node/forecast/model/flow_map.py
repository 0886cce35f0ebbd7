"""A map of the flow: where earlier tracks went from the same place, heading the same way."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Points, Singles
from prs_node.kernels.compiled import compiled

_ENTRIES = 2**16
_HEADINGS = 12
_MEMORY = 200.0  # The weight at which an entry starts to forget.
_DOUBT = 2.0  # The weight at which it is believed by half.
_MOVING = 0.3  # m/s. A slower object has no heading to speak of.
_KEY, _WEIGHT, _ALONG, _ACROSS, _SQUARES = range(5)


class FlowMap:
    """A hash table of fixed size over cells of position, heading, speed and horizon.

    An entry holds the mean and the mean square of the displacement, in units of what constant
    speed would have covered. A newcomer takes the place of the entry that it collides with.
    """

    def __init__(self) -> None:
        self.table: Singles = np.zeros((_ENTRIES, 5), np.float32)

    def learn(self, starts: Points, velocities: Points, horizons: Floats, ends: Points) -> None:
        """Note where objects with these velocities were, `horizons` later."""
        _visit(self.table, starts, velocities, horizons, ends - starts, True)

    def recall(self, starts: Points, velocities: Points, horizons: Floats) -> tuple[Points, Floats]:
        """Return the usual change of mean velocity, and the log of the scatter about it."""
        return _visit(self.table, starts, velocities, horizons, starts, False)


@compiled
def _visit(
    table: Singles, starts: Points, velocities: Points, horizons: Floats, moves: Points, learn: bool
) -> tuple[Points, Floats]:
    """Write or read the eight entries around each row."""
    changes, scatters = np.zeros(len(starts), np.complex128), np.full(len(starts), math.log(0.35))
    last = 0
    for i in range(len(starts)):
        speed = math.sqrt(velocities[i].real ** 2 + velocities[i].imag ** 2)
        if speed < _MOVING or horizons[i] <= 0:
            continue
        top_speed = int(speed > 3.5)
        width = 6.0 if top_speed else 2.0
        band = 2 * math.floor(2 * np.log2(horizons[i]) + 0.5) + top_speed
        if (
            not learn
            and band == last
            and i
            and starts[i] == starts[i - 1]
            and velocities[i] == velocities[i - 1]
        ):
            changes[i], scatters[i] = changes[i - 1], scatters[i - 1]
            continue
        last, x, y = band, starts[i].real / width, starts[i].imag / width
        turn = math.atan2(velocities[i].imag, velocities[i].real) * _HEADINGS / (2 * math.pi)
        move = moves[i] * velocities[i].conjugate() * (1 / (speed**2 * horizons[i])) - 1
        move *= 1 / max(math.sqrt(move.real**2 + move.imag**2) / 2, 1.0)
        total, mean, squares = _DOUBT, 0j, _DOUBT * 0.3**2
        for corner in range(8):
            u, v = math.floor(x) + (corner & 1), math.floor(y) + (corner >> 1 & 1)
            w = math.floor(turn) + (corner >> 2)
            share = (1 - abs(x - u)) * (1 - abs(y - v)) * (1 - abs(turn - w))
            mixed = ((u * 73856093 + v) * 19349663 + w % _HEADINGS) * 83492791 + band
            mixed = (mixed ^ mixed >> 29) * 6364136223846793005
            entry, key = table[mixed >> 40 & _ENTRIES - 1], mixed >> 16 & 0xFFFFFF
            if learn:
                kept = min(_MEMORY / (entry[_WEIGHT] + share), 1.0) if entry[_KEY] == key else 0.0
                entry[_KEY], entry[_WEIGHT] = key, kept * entry[_WEIGHT] + share
                entry[_ALONG] = kept * entry[_ALONG] + share * move.real
                entry[_ACROSS] = kept * entry[_ACROSS] + share * move.imag
                entry[_SQUARES] = kept * entry[_SQUARES] + share * (move.real**2 + move.imag**2)
            elif entry[_KEY] == key:
                total += share * entry[_WEIGHT]
                mean += share * complex(entry[_ALONG], entry[_ACROSS])
                squares += share * entry[_SQUARES]
        mean *= 1 / total
        changes[i] = mean * velocities[i]
        scatters[i] = math.log(math.sqrt(max(squares / total - abs(mean) ** 2, 0.0)) + 0.05)
    return changes, scatters
