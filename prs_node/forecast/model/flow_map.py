"""A map of the flow: where earlier tracks went from the same place, heading the same way."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints, Points, Singles
from prs_node.kernels.compiled import allocation_free, compiled
from prs_node.tracking.units import Units

_ENTRIES = 2**16
_HEADINGS = 12
_WIDTH, _FAST_WIDTH = 2.0, 6.0  # Metres of a cell: a footpath, and a road.
_MOVING, _FAST = 0.3, 3.5  # m/s. A slower object has no heading to speak of.
_MEMORY = 200.0  # The weight at which an entry starts to forget.
_DOUBT = 2.0  # The weight at which it is believed by half.
_WILDEST = 2.0  # No move counts for more than turning back does.
_USUAL, _LEAST_SCATTER = 0.3, 0.05  # The scatter of an unknown place, and what is added to each.
_UNKNOWN = math.log(0.35)  # The two together.
_KEY, _WEIGHT, _ALONG, _ACROSS, _SQUARES = range(5)


class FlowMap:
    """A hash table of fixed size over cells of position, heading, speed and horizon.

    An entry holds the mean and the mean square of the displacement, in units of what constant
    speed would have covered. A newcomer takes the place of the entry that it collides with.
    """

    def __init__(self) -> None:
        self.table: Singles = np.zeros((_ENTRIES, 5), np.float32)

    def learn(
        self, starts: Points, velocities: Points, horizons: Floats, ends: Points, units: Units
    ) -> None:
        """Note where objects with these velocities were, `horizons` later."""
        _learn(
            self.table,
            *_in_units(starts, velocities, horizons, units),
            (ends - starts) / units.length(),
        )

    def recall(
        self, starts: Points, velocities: Points, horizons: Floats, units: Units
    ) -> tuple[Points, Floats]:
        """Return the usual change of mean velocity, and the log of the scatter about it."""
        changes, scatters = _recall(self.table, *_in_units(starts, velocities, horizons, units))
        return changes * units.speed(), scatters


def _in_units(
    starts: Points, velocities: Points, horizons: Floats, units: Units
) -> tuple[Points, Points, Floats]:
    return starts * (1 / units.length()), velocities * (1 / units.speed()), horizons / units.time


@compiled
def _learn(
    table: Singles, starts: Points, velocities: Points, horizons: Floats, moves: Points
) -> None:
    cells, shares = np.empty(8, np.int64), np.empty(8)
    for i in range(len(starts)):
        squared = velocities[i].real ** 2 + velocities[i].imag ** 2
        if squared < _MOVING**2 or horizons[i] <= 0:
            continue
        move = moves[i] * velocities[i].conjugate() * (1 / (squared * horizons[i])) - 1
        move *= 1 / max(math.sqrt(move.real**2 + move.imag**2) / _WILDEST, 1.0)
        _corners(starts[i], velocities[i], cells, shares)
        band = _band(horizons[i])
        for corner in range(8):
            (row, key), share = _hashed(cells[corner] + band), shares[corner]
            known = table[row, _KEY] == key
            kept = min(_MEMORY / (table[row, _WEIGHT] + share), 1.0) if known else 0.0
            table[row, _KEY], table[row, _WEIGHT] = key, kept * table[row, _WEIGHT] + share
            table[row, _ALONG] = kept * table[row, _ALONG] + share * move.real
            table[row, _ACROSS] = kept * table[row, _ACROSS] + share * move.imag
            squares = move.real**2 + move.imag**2
            table[row, _SQUARES] = kept * table[row, _SQUARES] + share * squares


@compiled
def _recall(
    table: Singles, starts: Points, velocities: Points, horizons: Floats
) -> tuple[Points, Floats]:
    """A track's rows follow each other, and many of its horizons share a band."""
    changes, scatters = np.zeros(len(starts), np.complex128), np.full(len(starts), _UNKNOWN)
    cells, shares, located, last = np.empty(8, np.int64), np.empty(8), -1, 0
    for i in range(len(starts)):
        if velocities[i].real ** 2 + velocities[i].imag ** 2 < _MOVING**2 or horizons[i] <= 0:
            continue
        band = _band(horizons[i])
        if located < 0 or starts[i] != starts[located] or velocities[i] != velocities[located]:
            _corners(starts[i], velocities[i], cells, shares)
        elif band == last:
            changes[i], scatters[i] = changes[located], scatters[located]
            continue
        located, last, total, along, across, squares = i, band, _DOUBT, 0.0, 0.0, _DOUBT * _USUAL**2
        for corner in range(8):
            row, key = _hashed(cells[corner] + band)
            share = shares[corner] * (table[row, _KEY] == key)
            total, squares = (
                total + share * table[row, _WEIGHT],
                squares + share * table[row, _SQUARES],
            )
            along, across = along + share * table[row, _ALONG], across + share * table[row, _ACROSS]
        mean = complex(along / total, across / total)
        variance = max(squares / total - mean.real**2 - mean.imag**2, 0.0)
        changes[i], scatters[i] = (
            mean * velocities[i],
            math.log(math.sqrt(variance) + _LEAST_SCATTER),
        )
    return changes, scatters


@allocation_free
def _corners(start: complex, velocity: complex, cells: Ints, shares: Floats) -> None:
    """Write the eight cells around a place and a heading, and their trilinear weights."""
    fast = 1 if velocity.real**2 + velocity.imag**2 > _FAST**2 else 0
    x, y = (
        start.real / (_FAST_WIDTH if fast else _WIDTH),
        start.imag / (_FAST_WIDTH if fast else _WIDTH),
    )
    turn = math.atan2(velocity.imag, velocity.real) * _HEADINGS / (2 * math.pi)
    for corner in range(8):
        u, v = math.floor(x) + (corner & 1), math.floor(y) + (corner >> 1 & 1)
        w = math.floor(turn) + (corner >> 2)
        shares[corner] = (1 - abs(x - u)) * (1 - abs(y - v)) * (1 - abs(turn - w))
        cells[corner] = ((u * 73856093 + v) * 19349663 + w % _HEADINGS) * 83492791 + fast


@allocation_free
def _band(horizon: float) -> int:
    """Return twice the whole number nearest to 2 log2(horizon), from the exponent's bits."""
    return 2 * ((int(np.float64(horizon * horizon * math.sqrt(2)).view(np.int64)) >> 52) - 1023)


@allocation_free
def _hashed(cell: int) -> tuple[int, int]:
    """Return a cell's row of the table, and the key that tells it from others in that row."""
    mixed = (cell ^ cell >> 29) * 6364136223846793005
    return mixed >> 40 & _ENTRIES - 1, mixed >> 16 & 0xFFFFFF
