"""A map of the flow: where earlier tracks went from the same place, heading the same way.

A track that was seen only once has no heading. It is looked up among the tracks that were first
seen at the same place, since those who come in by one door mostly walk the same way.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points, Singles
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
# A newcomer's move is in m/s, and is up to a car's. Newcomers are few, so each counts for more.
_NEW_WILDEST, _NEW_USUAL, _NEW_DOUBT = 15.0, 1.0, 0.25
_NEW = 2**20  # Added to a newcomer's cells, which no band of horizons reaches.
_KEY, _WEIGHT, _ALONG, _ACROSS, _SQUARES = range(5)


class Departures(NamedTuple):
    """Where forecasts start from."""

    positions: Points
    velocities: Points
    new: Bools
    """Whether the track had been seen only once."""
    horizons: Floats

    def in_units(self, units: Units) -> Departures:
        """Return them as a walker's."""
        moving = self.positions * (1 / units.length()), self.velocities * (1 / units.speed())
        return Departures(*moving, self.new, self.horizons / units.time)


class FlowMap:
    """A hash table of fixed size over cells of position, heading, speed and horizon.

    An entry holds the mean and the mean square of the displacement, in units of what constant
    speed would have covered. An entry takes the place of the one that it collides with.
    """

    def __init__(self) -> None:
        self.table: Singles = np.zeros((_ENTRIES, 5), np.float32)

    def learn(self, departures: Departures, ends: Points, units: Units) -> None:
        """Note where these objects were at their horizons."""
        moves = (ends - departures.positions) / units.length()
        _learn(self.table, *departures.in_units(units), moves)

    def recall(self, departures: Departures, units: Units) -> tuple[Points, Floats]:
        """Return the usual change of mean velocity, and the log of the scatter about it."""
        changes, scatters = _recall(self.table, *departures.in_units(units))
        return changes * units.speed(), scatters


@compiled
def _learn(
    table: Singles, starts: Points, velocities: Points, new: Bools, horizons: Floats, moves: Points
) -> None:
    cells, shares = np.empty(8, np.int64), np.empty(8)
    for i in range(len(starts)):
        velocity = 1 + 0j if new[i] else velocities[i]
        squared = velocity.real**2 + velocity.imag**2
        if squared < _MOVING**2 or horizons[i] <= 0:
            continue
        move = moves[i] * velocity.conjugate() * (1 / (squared * horizons[i])) - (
            0 if new[i] else 1
        )
        move *= 1 / max(abs(move) / (_NEW_WILDEST if new[i] else _WILDEST), 1.0)
        _corners(starts[i], velocity, cells, shares)
        band = _band(horizons[i]) + _NEW * new[i]
        for corner in range(8):
            (row, key), share = _hashed(cells[corner] + band), shares[corner]
            if share == 0:
                continue
            known = table[row, _KEY] == key
            kept = min(_MEMORY / (table[row, _WEIGHT] + share), 1.0) if known else 0.0
            table[row, _KEY], table[row, _WEIGHT] = key, kept * table[row, _WEIGHT] + share
            table[row, _ALONG] = kept * table[row, _ALONG] + share * move.real
            table[row, _ACROSS] = kept * table[row, _ACROSS] + share * move.imag
            squares = move.real**2 + move.imag**2
            table[row, _SQUARES] = kept * table[row, _SQUARES] + share * squares


@compiled
def _recall(
    table: Singles, starts: Points, velocities: Points, new: Bools, horizons: Floats
) -> tuple[Points, Floats]:
    """A track's rows follow each other, and many of its horizons share a band."""
    changes, scatters = np.zeros(len(starts), np.complex128), np.full(len(starts), _UNKNOWN)
    cells, shares, located, last = np.empty(8, np.int64), np.empty(8), -1, 0
    for i in range(len(starts)):
        velocity = 1 + 0j if new[i] else velocities[i]
        if velocity.real**2 + velocity.imag**2 < _MOVING**2 or horizons[i] <= 0:
            continue
        band = _band(horizons[i]) + _NEW * new[i]
        if located < 0 or starts[i] != starts[located] or velocities[i] != velocities[located]:
            _corners(starts[i], velocity, cells, shares)
        elif band == last:
            changes[i], scatters[i] = changes[located], scatters[located]
            continue
        total, usual = (_NEW_DOUBT, _NEW_USUAL) if new[i] else (_DOUBT, _USUAL)
        located, last, along, across, squares = i, band, 0.0, 0.0, total * usual**2
        for corner in range(8):
            row, key = _hashed(cells[corner] + band)
            share = shares[corner] * (table[row, _KEY] == key)
            total += share * table[row, _WEIGHT]
            squares += share * table[row, _SQUARES]
            along, across = along + share * table[row, _ALONG], across + share * table[row, _ACROSS]
        mean = complex(along / total, across / total)
        variance = max(squares / total - mean.real**2 - mean.imag**2, 0.0)
        changes[i], scatters[i] = mean * velocity, math.log(math.sqrt(variance) + _LEAST_SCATTER)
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
