"""A subscriber's audit: published sets against tracks that are known whole."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from prs_node.arrays import Floats, Points
from prs_node.forecast.audit import Audit, HorizonAudit
from prs_node.forecast.tally import FIRST_SEEN, MOST_LABELS, SEEN_BEFORE, Outcomes, Paths, Tally
from prs_node.records import SECOND

_LONGEST_GAP = 2.5  # Times a track's usual interval, across which its position is interpolated.
_SAME_TIME = 1e-6  # Seconds.
_LOOK_BACK = 0.25  # A velocity is measured over this share of the horizon, or over one interval.


class _Track(NamedTuple):
    slot: int
    label: int
    times: Floats
    """Seconds from the first stamp of all."""
    positions: Points
    interval: float
    heights: Floats | None


class Judge:
    """Tests `ReachableSet` messages, with their footprint and margin, and tallies the outcomes."""

    def __init__(
        self,
        stamps: Sequence[int],
        ids: Sequence[str],
        positions: Floats,
        labels: Sequence[str] | None = None,
        coverage: float = 0.9,
        shift: float = 0.0,
    ) -> None:
        """Take N observations in the order of their stamps, which are in nanoseconds.

        `shift` is the seconds by which the recording's own clock is ahead of the stamps.
        """
        rows = defaultdict(list)
        for row, name in enumerate(ids):
            rows[name].append(row)
        common = Counter(filter(None, labels or ())).most_common(MOST_LABELS)
        self._labels, self._ids = [label for label, _ in common], list(rows)
        numbers = {label: number for number, label in enumerate(self._labels, 1)}
        self._start, self._coverage, self._shift = stamps[0], coverage, shift
        times = (np.asarray(stamps) - self._start) / SECOND
        points = np.asarray(positions[:, :2] @ [1, 1j], np.complex128)
        self._tracks = {
            name: _Track(
                slot,
                numbers.get(labels[own[-1]], 0) if labels else 0,
                times[own],
                points[own],
                float(np.median(np.diff(times[own]))),
                positions[own, 2] if positions.shape[1] > 2 else None,
            )
            for slot, (name, own) in enumerate(rows.items())
            if len(own) > 1
        }
        self._tally, self._paths = Tally(coverage), Paths()
        self._horizons: dict[int, int] = {}
        """The number of each horizon in nanoseconds."""
        self._stamp = 0
        self._outcomes: list[tuple[Any, ...]] = []
        self._volumes: list[float] = []
        self._steps: dict[str, list[bool | None]] = defaultdict(list)
        """By track: whether each of this stamp's joint sets held; None if it was lost."""

    def truth(self, track_id: str, stamp: int) -> complex | None:
        """Return where a track was at a time, as x + iy, if that is known."""
        if track_id not in self._tracks:
            return None
        track, time = self._tracks[track_id], (stamp - self._start) / SECOND
        after = int(track.times.searchsorted(time - _SAME_TIME))
        if not 0 < after < len(track.times):
            return None
        if track.times[after] - track.times[after - 1] > _LONGEST_GAP * track.interval:
            return None
        return complex(np.interp(time, track.times, track.positions))

    def add(self, message: Any, z_range: Sequence[float] | None = None) -> None:
        """Take one set, with its lowest and highest z if it is a prism.

        Those of the present, and stale ones, are no forecasts and are left out.
        """
        stamp, horizon = (
            each.sec * SECOND + each.nanosec for each in (message.stamp, message.horizon)
        )
        if horizon == 0 or message.status == message.STATUS_STALE:
            return
        if stamp != self._stamp:
            self._flush()
            self._stamp = stamp
        number = self._horizons.setdefault(horizon, len(self._horizons))
        truth, held = self.truth(message.track_id, stamp + horizon), None
        if truth is None:
            self._tally.lose(np.array([number]))
        else:
            outside = min(
                max(each.a * truth.real + each.b * truth.imag - each.c for each in part.half_planes)
                for part in message.polygons
            )
            track = self._tracks[message.track_id]
            if z_range is not None and track.heights is not None:
                due, (low, high) = (stamp + horizon - self._start) / SECOND, z_range
                z = float(np.interp(due, track.times, track.heights))
                outside = max(outside, low - z, z - high)
                self._volumes.append(message.area * (high - low))
            held = outside <= 0
            kind, position, velocity = self._motion(track, horizon / SECOND)
            time = (stamp + horizon) / SECOND + self._shift
            which = number, track.label, kind, track.slot, time
            verdict = message.status == message.STATUS_OK, held, outside, message.area
            self._outcomes.append((*which, *verdict, velocity, truth - position))
        if message.joint:
            self._steps[message.track_id].append(held)

    def audit(self) -> Audit:
        """Return the account so far, as that of the built-in model."""
        self._flush()
        judged = self._tally.audit(self._seconds(), self._labels, self._paths)
        nothing = Tally(self._coverage).audit(np.empty(0), [], Paths())
        return Audit(self._coverage, judged, nothing, len(self._ids), {}, {}, "")

    def rows(self) -> list[HorizonAudit]:
        """Return the horizons that have outcomes."""
        return [each for each in self.audit().built_in.horizons if each.outcomes]

    def _motion(self, track: _Track, horizon: float) -> tuple[int, complex, complex]:
        """Return the kind of forecast, and the track's position and velocity at the stamp."""
        now = (self._stamp - self._start) / SECOND
        span = min(max(_LOOK_BACK * horizon, track.interval), now - track.times[0])
        before, position = np.interp([now - span, now], track.times, track.positions).tolist()
        if span < _SAME_TIME:
            return FIRST_SEEN, position, complex(math.nan, math.nan)
        return SEEN_BEFORE, position, (position - before) / span

    def _seconds(self) -> Floats:
        return np.array(list(self._horizons), np.float64) / SECOND

    def _flush(self) -> None:
        """Tally the sets of one stamp together."""
        if self._outcomes:
            numbers, labels, kinds, slots, *rest = map(np.array, zip(*self._outcomes, strict=True))
            volumes = np.array(self._volumes) if self._volumes else None
            outcomes = Outcomes._make([numbers, labels, kinds, slots, self._ids, *rest, volumes])
            self._tally.add(outcomes, self._seconds())
        whole = [all(steps) for steps in self._steps.values() if None not in steps]
        judged, held, lost = self._paths
        lost += len(self._steps) - len(whole)
        self._paths = Paths(judged + len(whole), held + sum(whole), lost)
        self._outcomes.clear()
        self._volumes.clear()
        self._steps.clear()
