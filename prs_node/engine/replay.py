"""Runs recorded messages through the engine, on their own time."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from prs_node.engine.engine import Channel, Engine
from prs_node.engine.recorded_time import steady
from prs_node.engine.risk_audit import RiskAudit
from prs_node.engine.tally import Histogram, counted, lowest_observed
from prs_node.errors import PrsError
from prs_node.planning.packed import pack
from prs_node.records import SECOND, Tick
from prs_node.sets import METHODS, STATUSES
from prs_node.settings import NodeSettings
from prs_node.stream.warm_up import warm_up_stream

_LONGEST_GAP = 600 * SECOND  # Of silence that is ticked through. The rest of it is skipped.


class Replay:
    """The node's engine without ROS. Ticks start at the first message and end after the last."""

    def __init__(
        self, settings: NodeSettings, *, observed: bool = False, probe_radius: float | None = None
    ) -> None:
        self.engine = Engine(settings, patient=True)
        self.scene, self.tally = self.engine.scene, self.engine.tally
        self.scene.observed = observed
        self.risk = RiskAudit(settings, probe_radius)
        self.scene.forecasts.witness = self.risk.see
        self.areas, self.volumes = Histogram(), Histogram()
        self.methods: Counter[str] = Counter()
        self.statuses: Counter[str] = Counter()
        self.observed = math.nan
        """The last tick's lowest observed coverage."""
        self.held = math.nan
        """The share of their own samples that the sets fitted last hold."""
        self._held_sum = 0.0
        self._held_count = 0

    @property
    def mean_held(self) -> float:
        """The mean of `held` over all fits."""
        return self._held_sum / self._held_count if self._held_count else math.nan

    def ticks(
        self, events: Iterable[tuple[Channel, int, bytes]], *, repeats: bool = True
    ) -> Iterator[Tick]:
        """Yield each tick. Raise a `PrsError` at the end if no message could be used.

        An event is a channel, a recording time and a message. Without `repeats`, a tick whose sets
        are those of the tick before it is counted, but not made.
        """
        engine = self.engine
        engine.calibration.read()
        warm_up_stream(engine.settings)
        period = round(SECOND / engine.settings.rate)
        due, before = None, 0
        for channel, now, data in steady(events):
            if due is not None and now < before:
                yield self._tick(due)
                self.risk.start_over()
                due = now
            if due is None and channel.role == "samples":
                due = now
            before, last = now, (due or now) + _LONGEST_GAP
            while due is not None and due < now:
                yield self._tick(due)
                if not (repeats or engine.waits) and due + period < now:
                    quiet = int(min(self.scene.next_change(due), now - 1, last))
                    idle = max(quiet - due, 0) // period
                    due += idle * period
                    self.tally.ticks += idle
                due = due + period if due < last else now
            engine.take(channel, data, now)
            if engine.waits:
                engine.release(now)
        if due is not None:
            engine.release(due, last=True)
            yield self._tick(due)
        if not self.methods:
            reasons = [
                f"{reason} ({count:,}): {self.tally.details[reason]}"
                for reason, count in self.tally.drops.most_common()
            ]
            why = "; ".join(reasons) or "they hold no batch or object for this shard"
            raise PrsError(f"none of the topic's {self.tally.messages:,} messages is usable: {why}")
        engine.calibration.write()

    def _tick(self, now: int) -> Tick:
        start = time.monotonic()
        tick, changed = self.engine.tick(now), self.scene.fitted
        forecast = tick.forecast and self.scene.forecasts.renewed
        if changed or forecast:
            self.tally.count_tick(time.monotonic() - start, self.scene.settings.time_budget)
        else:
            self.tally.ticks += 1
        if (forecast or (changed and self.scene.observed)) and self.risk.wants():
            self.risk.probe(*pack(tick.track_ids, tick.sets))
        if tick.sets:
            sets = tick.sets.sets
            self.observed = lowest_observed(tick.sets)
            if forecast:
                self.areas.add_all(sets["area"])
                if tick.dimensions == 3:
                    self.volumes.add_all(sets["area"] * np.diff(sets["z_range"])[:, 0])
                self.methods += counted(METHODS, sets["method"])
                self.statuses += counted(STATUSES, sets["status"])
        shares = []
        for live in changed:
            if live.issued is not None:
                result = live.issued.result(0)
                self.areas.add(result.area)
                if tick.dimensions == 3:
                    self.volumes.add(result.area * (result.z_range[1] - result.z_range[0]))
                self.methods[result.method] += 1
                self.statuses[result.status] += 1
                cloud = live.cloud
                stride = 1 if cloud.weights is not None else cloud.points.shape[1] // 5000 + 1
                inside = result.contains(cloud.points[:, ::stride].T)
                shares.append(float(np.average(inside, weights=cloud.weights)))
        if shares:
            self.held = sum(shares) / len(shares)
            self._held_sum += sum(shares)
            self._held_count += len(shares)
        return tick
