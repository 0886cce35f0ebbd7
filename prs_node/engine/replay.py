"""Runs a bag's messages through a scene on the bag's own time."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from prs_node.engine.engine import Engine
from prs_node.engine.tally import Histogram, observed_coverage_of
from prs_node.errors import PrsError
from prs_node.records import SECOND, Tick
from prs_node.records.flat import result_of
from prs_node.settings import NodeSettings
from prs_node.stream.warming import prepare_stream

_LONGEST_GAP = 600 * SECOND  # Of silence that is ticked through. The rest of it is skipped.


class Replay:
    """The node's engine without ROS. Ticks start at the first message and end after the last."""

    def __init__(self, settings: NodeSettings) -> None:
        self.engine = Engine(settings, patient=True)
        self.scene, self.tally = self.engine.scene, self.engine.tally
        self.areas = Histogram()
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
        self, messages: Iterable[tuple[int, bytes]], type_name: str, *, ros1: bool = False
    ) -> Iterator[Tick]:
        """Yield each tick. Raise a `PrsError` at the end if no message could be used."""
        prepare_stream(self.scene.settings)
        period = round(SECOND / self.scene.settings.rate)
        due = None
        for now, data in messages:
            due = now if due is None else due
            last = due + _LONGEST_GAP
            while due < now:
                yield self._tick(due)
                due = due + period if due < last else now
            self.engine.take(type_name, data, now, ros1=ros1)
        if due is not None:
            yield self._tick(due)
        if not self.methods:
            reasons = [
                f"{reason} ({count:,}): {self.tally.details[reason]}"
                for reason, count in self.tally.drops.most_common()
            ]
            why = "; ".join(reasons) or "they hold no batch for this shard"
            raise PrsError(f"none of the topic's {self.tally.messages:,} messages is usable: {why}")

    def _tick(self, now: int) -> Tick:
        start = time.monotonic()
        tick, changed = self.engine.tick(now), self.scene.fitted
        if changed:
            self.tally.count_tick(time.monotonic() - start, self.scene.settings.time_budget)
        else:
            self.tally.ticks += 1
        shares = []
        for live in changed:
            if live.flat is not None:
                result = result_of(live.flat)
                self.areas.add(result.area)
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
        if tick.sets:
            self.observed = observed_coverage_of(tick)
        return tick
