"""Asks published sets for the chance of contact, and later sees whether contact happened.

An object that is lost before a probe's time may or may not have touched it. So it is taken out of
both the risk and the contacts. One that had no sets yet is in no risk, and is counted apart.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats
from prs_node.engine.probes import Probes, place_probes, touched
from prs_node.engine.risk_tally import CLUSTERS, RiskReport, RiskTally
from prs_node.engine.sightings import Sightings
from prs_node.planning.obstacles import Obstacles
from prs_node.planning.packed import Packed
from prs_node.records import SECOND
from prs_node.settings import NodeSettings

_MESSAGES_APART = 6  # Ticks with new sets from one round of probes to the next. It bounds the cost.
_ROUNDS_A_HORIZON = 4  # At the most. Closer rounds would judge the same motion again.
_MOST_WAITING = 32  # Times whose probes wait for the truth. Each holds its tick's arrays.
_GAP_INTERVALS, _GAP_HORIZONS = 2.5, 1 / 3  # A path is known across a silence of the longer one.
_OTHER_CLOCK = 10 * SECOND  # No sensor lags by more than this beyond the gap.


class _Waiting(NamedTuple):
    probes: Probes
    track_ids: Sequence[str]
    packed: Packed


class RiskAudit:
    """Give it every position, and the sets when it `wants` them. Times are nanoseconds.

    Without a `radius` in metres, the probes' follows the size of the sets.
    """

    def __init__(self, settings: NodeSettings, radius: float | None = None) -> None:
        self._margin, self._radius = settings.margin, radius
        self._random, self._tally = np.random.default_rng(settings.seed), RiskTally()
        self._horizon = settings.horizon * SECOND
        self._gap = _GAP_HORIZONS * self._horizon
        self._times = self._tracks = self._lost = self._untracked = self._skipped = 0
        self._radii = 0.0
        self._waiting: list[_Waiting] = []
        self._sightings, self._probed = Sightings(), -math.inf

    def see(self, stamp: int, ids: Sequence[str], positions: Floats) -> None:
        """Take the true (N, D) positions of one message. Further columns are ignored."""
        behind = self._sightings.newest - stamp - self._gap
        if behind > _OTHER_CLOCK or (
            behind > 0 and self._sightings.seen_after(stamp + self._gap, ids)
        ):
            self.start_over()
        self._sightings.add(stamp, ids, positions)

    def wants(self) -> bool:
        """Take note of a tick with new sets, and return whether to `probe` it."""
        self._skipped += 1
        newest = self._sightings.newest
        return (
            self._skipped >= _MESSAGES_APART
            and newest - self._probed >= self._horizon / _ROUNDS_A_HORIZON
        )

    def probe(self, track_ids: Sequence[str], packed: Packed) -> None:
        """Place probes among the sets of one tick, and judge those whose time has passed."""
        sightings, self._skipped = self._sightings, 0
        self._probed = sightings.newest
        if track_ids:
            self._horizon = float(packed.horizons.max())
        self._gap = max(_GAP_INTERVALS * sightings.interval, _GAP_HORIZONS * self._horizon)
        self._judge_until(sightings.newest - self._gap)
        sightings.forget_before(sightings.newest - 2 * self._gap - self._horizon)
        if track_ids:
            for probes in place_probes(packed, self._margin, self._radius, self._random):
                self._waiting.append(_Waiting(probes, track_ids, packed))
            del self._waiting[:-_MOST_WAITING]

    def start_over(self) -> None:
        """Judge what can be judged, and forget all positions: the input has ended or restarted."""
        self._judge_until(self._sightings.newest)
        self._waiting, self._sightings, self._probed = [], Sightings(), -math.inf

    def report(self) -> RiskReport | None:
        """End the run, and return its account; None if no probe could be judged."""
        self.start_over()
        if not self._times:
            return None
        tally = self._tally
        return RiskReport(
            self._radii / self._times if self._radius is None else self._radius,
            self._radius is not None,
            tally.bands(True, False),
            tally.bands(True),
            tally.bands(False),
            self._untracked,
            self._lost / self._tracks,
        )

    def _judge_until(self, time: float) -> None:
        due = [each for each in self._waiting if each.probes.time <= time]
        self._waiting = [each for each in self._waiting if each.probes.time > time]
        for each in due:
            self._judge(*each)

    def _judge(self, probes: Probes, track_ids: Sequence[str], packed: Packed) -> None:
        time, at_step, radius, points, owners = probes
        names, positions = self._sightings.at(time, self._gap)
        positions, numbers = (
            positions[:, : points.shape[1]],
            {n: k for k, n in enumerate(track_ids)},
        )
        tracks = np.array([numbers.get(name, -1) for name in names], np.int64)
        known, new, reach = tracks[tracks >= 0], positions[tracks < 0], radius + self._margin
        self._tracks += len(track_ids)
        self._lost += len(track_ids) - len(known)
        hit = touched(points, reach, positions[tracks >= 0], packed.footprints[known].astype(float))
        if len(new):
            self._untracked += int(
                (touched(points, reach, new, np.zeros((len(new), 4))) & ~hit).sum()
            )
        if not len(known):
            return
        followed = np.zeros(len(track_ids), np.float32)
        followed[known] = 1
        weights = packed.weights * followed.repeat(packed.set_counts).repeat(packed.part_counts)
        obstacles = Obstacles(track_ids, packed._replace(weights=weights), 0.0, "", points.shape[1])
        risks = obstacles.risk(points[:, None], [time / SECOND], radius)[:, 0]
        buckets = np.array([zlib.crc32(name.encode()) % CLUSTERS for name in track_ids])
        self._tally.add(at_step, risks, hit, buckets[owners], len(known))
        self._times += 1
        self._radii += radius
