"""How sets fared against the truth, horizon by horizon."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from prs_node.arrays import Floats
from prs_node.forecast.audit import ModelAudit
from prs_node.records import SECOND

_LONGEST_GAP = 2.5  # Times a track's usual interval, across which its position is interpolated.


class Row(NamedTuple):
    """One horizon, in seconds. The area is the mean, in m²."""

    horizon: float
    outcomes: int
    held: float
    area: float
    lost: int
    uncalibrated: float = math.nan
    """The share that a predictor's own sets would have held."""
    ok_area: float = math.nan
    """Without the generous `few_samples` sets."""


def rows_of(audit: ModelAudit) -> list[Row]:
    """Return a forecaster's own account."""
    return [
        Row(
            each.horizon,
            each.outcomes,
            each.held,
            each.mean_area,
            each.lost,
            each.uncalibrated_held,
            each.ok_mean_area,
        )
        for each in audit.horizons
    ]


class Judge:
    """A subscriber's account: it tests published sets against tracks that it knows whole."""

    def __init__(self, stamps: Sequence[int], ids: Sequence[str], positions: Floats) -> None:
        rows = defaultdict(list)
        for row, name in enumerate(ids):
            rows[name].append(row)
        self._start = stamps[0]
        times = (np.asarray(stamps) - self._start) / SECOND
        self._tracks = {
            name: (times[own], positions[own], float(np.median(np.diff(times[own]))))
            for name, own in rows.items()
            if len(own) > 1
        }
        self._sums: dict[int, list[float]] = defaultdict(lambda: [0.0] * 6)

    def truth(self, track_id: str, stamp: int) -> Floats | None:
        """Return where a track was at a time, if that is known."""
        if track_id not in self._tracks:
            return None
        (times, positions, interval), time = self._tracks[track_id], (stamp - self._start) / SECOND
        after = int(times.searchsorted(time - 1e-6))
        if not 0 < after < len(times) or times[after] - times[after - 1] > _LONGEST_GAP * interval:
            return None
        share = (time - times[after - 1]) / (times[after] - times[after - 1])
        return np.asarray(positions[after - 1] + share * (positions[after] - positions[after - 1]))

    def add(self, message: Any) -> None:
        """Take one `ReachableSet` message."""
        stamp, horizon = (
            each.sec * SECOND + each.nanosec for each in (message.stamp, message.horizon)
        )
        if horizon == 0:
            return
        sums, truth = self._sums[horizon], self.truth(message.track_id, stamp + horizon)
        if truth is None:
            sums[3] += 1
            return
        x, y = truth.tolist()
        sums[0] += 1
        sums[1] += any(
            all(plane.a * x + plane.b * y <= plane.c for plane in polygon.half_planes)
            for polygon in message.polygons
        )
        sums[2] += message.area
        if message.status == message.STATUS_OK:
            sums[4] += 1
            sums[5] += message.area

    def rows(self) -> list[Row]:
        """Return the horizons that have outcomes."""
        return [
            Row(
                horizon / SECOND,
                int(count),
                held / count,
                area / count,
                int(lost),
                math.nan,
                own / ok if ok else math.nan,
            )
            for horizon, (count, held, area, lost, ok, own) in sorted(self._sums.items())
            if count
        ]
