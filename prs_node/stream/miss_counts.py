"""Counts of misses in bounded memory: by category, by distance and by track."""

from __future__ import annotations

import copy
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Bools, Floats, Ints
from prs_node.core.calibration.effective_trials import design_effect, interval

_CLUSTERS = 16  # Of time, and of tracks. More would be shorter than a spell of misses.
_BLOCK_HORIZONS = 2.0  # A block of time lasts at least so many of the longest horizon.
_COUNT, _WEIGHT, _MISSED, _AREA, _MISSES, _SQUARES, _FRESH, _FARTHEST = range(8)

_BINS_AN_OCTAVE = 8  # So a distance is rounded up by at most 9 %.
_LEAST_OCTAVE, _OCTAVES = -20, 44  # From a micrometre to beyond the Earth's diameter.

_NEARLY = 0.99  # Of a horizon: forecasts so far apart do not overlap, though stamps jitter.
_WORST = 10  # Tracks that are reported.
_ENDED = 100  # Ended tracks that are kept, in case their ids come back.
_TRACK = np.dtype([("outcomes", "i8"), ("misses", "i8"), ("farthest", "f8"), ("time", "f8")])


class MissCounts:
    """Sums for each category of outcomes. A category takes memory once it occurs.

    Outcomes are also summed in blocks of time, and in buckets of tracks. How much the misses vary
    between those shows how far from independent they are.
    """

    def __init__(self, categories: int) -> None:
        self._rows: Ints = np.zeros(categories, np.int64)
        """By category. Row 0 stays empty, for those that have not occurred."""
        self._sums: Floats = np.zeros((8, 1))
        self._clusters: Floats = np.zeros((2, 2, 1, _CLUSTERS))
        """Blocks or buckets; the weight of outcomes or of misses; row; cluster."""
        self._block, self._block_start = 0, math.nan
        self._block_size = self._in_block = 0.0

    def copy(self) -> MissCounts:
        """Return a copy that later outcomes do not change."""
        return copy.deepcopy(self)

    def advance(self, time: float, horizon: float) -> None:
        """Start the next block of time if this one is full. Without room, join blocks in pairs."""
        if math.isnan(self._block_start):
            self._block_start = time
        lasted = abs(time - self._block_start)
        if self._in_block <= self._block_size or lasted < _BLOCK_HORIZONS * horizon:
            return
        self._block, self._block_start, self._in_block = self._block + 1, time, 0.0
        if self._block == _CLUSTERS:
            blocks, self._block = self._clusters[0], _CLUSTERS // 2
            blocks[..., : self._block] = blocks[..., ::2] + blocks[..., 1::2]
            blocks[..., self._block :] = 0
            self._block_size = self._sums[_COUNT].sum() / self._block

    def add(
        self,
        categories: Ints,
        hashes: Ints,
        fresh: Bools,
        missed: Bools,
        outside: Floats,
        areas: Floats,
        weights: Floats,
    ) -> None:
        """Take (N,) outcomes. `hashes` and `fresh` are those of `TrackCounts`."""
        rows = self._rows[categories]
        if not rows.all():
            new, known = np.unique(categories[rows == 0]), self._sums.shape[1]
            self._rows[new] = known + np.arange(len(new))
            self._sums = _grown(self._sums, known + len(new), axis=1)
            self._clusters = _grown(self._clusters, known + len(new), axis=2)
            rows = self._rows[categories]
        terms = None, weights, weights * missed, weights * areas, missed, weights**2, fresh
        sums = np.array([np.bincount(rows, term, self._sums.shape[1]) for term in terms])
        self._sums[:_FARTHEST] += sums
        np.maximum.at(self._sums[_FARTHEST], rows[missed], outside[missed])
        blocks, buckets = self._clusters
        blocks[:, :, self._block] += sums[[_WEIGHT, _MISSED]]
        cells = rows * _CLUSTERS + hashes % _CLUSTERS
        for table, term in zip(buckets, (terms[_WEIGHT], terms[_MISSED]), strict=True):
            table += np.bincount(cells, term, table.size).reshape(table.shape)
        self._in_block += len(rows)

    def totals(self, categories: Ints) -> Floats:
        """Return (N, 4): the count, the weight, the weight of misses and the weighted area."""
        return self._sums[: _AREA + 1, self._rows[categories]].T

    def design_effect(self, category: int) -> float:
        """Return how many of a category's outcomes are worth one independent outcome."""
        row = self._rows[category]
        count, weight, *_, squares, fresh, _ = self._sums[:, row].tolist()
        if not weight:
            return 1.0
        # Unequal weights leave (Σ w)² / Σ w² outcomes, in whose units the clusters are counted.
        clusters = self._clusters[:, :, row] * (weight / squares)
        effect = design_effect(clusters, count / max(fresh, 1))
        return float(effect * count * squares / weight**2)

    def estimate(self, category: int) -> tuple[int, int, float, float, float, float, float]:
        """Return outcomes, misses, the share held, its interval, mean area and farthest miss."""
        count, weight, missed, area, misses, *_, far = self._sums[:, self._rows[category]].tolist()
        if not weight:
            return 0, 0, math.nan, math.nan, math.nan, math.nan, math.nan
        held = max(1 - missed / weight, 0.0)
        low, high = interval(held, count / self.design_effect(category))
        return int(count), int(misses), held, low, high, area / weight, far if misses else math.nan


class MissDistances:
    """For each horizon, a histogram of how far outside the misses lay, in logarithmic bins."""

    def __init__(self) -> None:
        self._bins: Floats = np.zeros((0, _OCTAVES * _BINS_AN_OCTAVE))

    def copy(self) -> MissDistances:
        """Return a copy that later outcomes do not change."""
        return copy.deepcopy(self)

    def add(self, horizons: Ints, metres: Floats, weights: Floats) -> None:
        """Take misses, with the numbers of their horizons."""
        if len(horizons):
            self._bins = _grown(self._bins, int(horizons.max()) + 1)
            octaves = np.log2(np.fmax(metres, 2.0**_LEAST_OCTAVE)) - _LEAST_OCTAVE
            bins = np.minimum(np.ceil(octaves * _BINS_AN_OCTAVE), self._bins.shape[1] - 1)
            np.add.at(self._bins, (horizons, bins.astype(np.int64)), weights)

    def quantile(self, horizon: int, share: float) -> float:
        """Return the metres within which this share of the misses lay, or NaN."""
        if horizon >= len(self._bins) or not self._bins[horizon].any():
            return math.nan
        below = self._bins[horizon].cumsum()
        octaves = int(below.searchsorted(share * below[-1])) / _BINS_AN_OCTAVE
        return float(2.0 ** (_LEAST_OCTAVE + octaves))


class TrackCounts:
    """The counts of the track in each slot, and of the worst tracks that have ended."""

    def __init__(self, coverage: float) -> None:
        self._allowed = 1 - coverage
        self._ids: NDArray[np.object_] = np.zeros(0, object)
        self._counts: NDArray[Any] = np.zeros(0, _TRACK)
        self._hashes: Ints = np.zeros(0, np.int64)
        self._fresh_from: Floats = np.zeros((0, 0))
        """By slot and horizon: the time of the last fresh outcome."""
        self._ended: dict[str, tuple[int, int, float, float]] = {}

    def copy(self) -> TrackCounts:
        """Return a copy for `worst`, which later outcomes do not change."""
        other = copy.copy(self)
        other._ids, other._counts = self._ids.copy(), self._counts.copy()
        other._ended = self._ended.copy()
        return other

    def follow(self, slots: Ints, ids: Sequence[str]) -> None:
        """Start anew in those of the slots that have another id now. `ids` is by slot."""
        slots = np.bincount(slots).nonzero()[0]
        if slots[-1] >= len(self._ids):
            size = 2 ** int(slots[-1]).bit_length()
            self._ids, self._counts = _grown(self._ids, size), _grown(self._counts, size)
            self._hashes = _grown(self._hashes, size)
            self._fresh_from = _grown(self._fresh_from, size)
        names = np.array([ids[slot] for slot in slots.tolist()], object)
        changed = names != self._ids[slots]
        if changed.any():
            slots, names = slots[changed], names[changed]
            self._ended = self._worst_with(slots, _ENDED)
            self._ids[slots], self._counts[slots], self._fresh_from[slots] = names, 0, 0
            self._hashes[slots] = [zlib.crc32(name.encode(errors="replace")) for name in names]

    def hashes(self, slots: Ints) -> Ints:
        """Return a number for each slot that follows from its track's id."""
        return self._hashes[slots]

    def fresh(self, slots: Ints, horizons: Ints, times: Floats, seconds: Floats) -> Bools:
        """Return which forecasts do not overlap the last fresh one of their track and horizon."""
        self._fresh_from = _grown(self._fresh_from, int(horizons.max()) + 1, axis=1)
        last = self._fresh_from[slots, horizons]
        fresh: Bools = (np.abs(times - last) >= _NEARLY * seconds) | (last == 0)
        self._fresh_from[slots[fresh], horizons[fresh]] = times[fresh]
        # Of several that come together for one track and horizon, only one is fresh.
        fresh &= self._fresh_from[slots, horizons] == times
        return fresh

    def add(self, slots: Ints, missed: Bools, outside: Floats, times: Floats) -> None:
        """Take (N,) outcomes of slots that were followed."""
        counts = self._counts
        counts["outcomes"] += np.bincount(slots, minlength=len(counts))
        slots, outside, times = slots[missed], outside[missed], times[missed]
        counts["misses"] += np.bincount(slots, minlength=len(counts))
        np.maximum.at(counts["farthest"], slots, outside)
        farthest = outside == counts["farthest"][slots]
        counts["time"][slots[farthest]] = times[farthest]

    def worst(self) -> list[tuple[str, int, int, float, float]]:
        """Return ids, worst first, with outcomes, misses, and the farthest miss and its time."""
        tracks = self._worst_with(np.arange(len(self._ids)), _WORST)
        return [(name, *counts) for name, counts in tracks.items()]

    def _worst_with(self, slots: Ints, most: int) -> dict[str, tuple[int, int, float, float]]:
        """Return the worst of the ended tracks and those in `slots`, by (m - p n) / √n."""
        tracks, slots = self._ended.copy(), slots[self._counts["outcomes"][slots] > 0]
        for name, own in zip(self._ids[slots], self._counts[slots].tolist(), strict=True):
            earlier = tracks.get(name, (0, 0, 0.0, 0.0))
            tracks[name] = own[0] + earlier[0], own[1] + earlier[1], *max(own[2:], earlier[2:])
        excess = {
            name: (misses - self._allowed * outcomes) / math.sqrt(outcomes)
            for name, (outcomes, misses, _, _) in tracks.items()
        }
        ranked = sorted(excess, key=excess.__getitem__, reverse=True)[:most]
        return {name: tracks[name] for name in ranked if excess[name] > 0}


def _grown(array: NDArray[Any], size: int, axis: int = 0) -> NDArray[Any]:
    """Return the array, with zeros added along an axis if it is shorter than `size`."""
    if array.shape[axis] >= size:
        return array
    shape = (*array.shape[:axis], size - array.shape[axis], *array.shape[axis + 1 :])
    return np.concatenate([array, np.zeros(shape, array.dtype)], axis)
