"""A scene's forecaster: objects and observations go in, and calibrated sets come out."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import InputError
from prs_node.forecast.forecaster import Forecaster, idle_settings
from prs_node.forecast.predictor import with_predictions
from prs_node.limits import MAX_SETS
from prs_node.records import SECOND, DecodedObjects, DecodedSamples, SetArrays
from prs_node.records.set_arrays import STALE
from prs_node.scene.forgetting import RareReports
from prs_node.scene.live_set import LiveSet
from prs_node.scene.receipt import Receipt
from prs_node.scene.shards import serves
from prs_node.settings import NodeSettings

_AUDIT_EVERY = 10  # Messages.
_SAME_STAMP = 1000  # Nanoseconds. The forecaster's stamps are seconds in float64.


class Forecasts:
    """Times are nanoseconds. A track's age counts from its arrival, as any set's does."""

    def __init__(self, settings: NodeSettings) -> None:
        self.forecaster = Forecaster.of(settings)
        self.lessons = 0
        """Messages that it has learned from."""
        self.renewed = False
        """Whether the last call of `sets` made them anew."""
        self.witness: Callable[[int, list[str], Floats], None] | None = None
        """It is told each stamp's served tracks, and their true (N, 3) positions."""
        self._heard: dict[str, tuple[int, int, int]] = {}  # Each track's stamp, arrival and lag.
        self._predicted: dict[str, SetArrays] = {}
        self._table: SetArrays | None = None
        self._track_ids: list[str] = []  # By set.
        self._stale_at = np.empty(0, np.int64)  # By set.
        self._forget_at: dict[str, int] = {}
        self._next_forgetting = math.inf
        self._stale_after: Floats = np.empty(0)  # By track.
        self._rare = RareReports()
        self._dropped: Counter[str] = Counter()
        self._linking = ""
        self._apply(settings)

    def __bool__(self) -> bool:
        return bool(self._heard)

    def configure(self, settings: NodeSettings, *, refit: bool) -> None:
        """Take new settings. `refit` says that some of the forecaster's own have changed."""
        if refit:
            self.forecaster.configure(settings)
            self._predicted = {}
        self._apply(settings)

    def forget_tracks(self) -> None:
        """Drop all tracks. What was learned stays."""
        self.forecaster.forget_tracks()
        self._heard, self._predicted, self._table = {}, {}, None
        self._forget_at, self._next_forgetting, self._rare = {}, math.inf, RareReports()

    def take(
        self, objects: DecodedObjects, stamp: int, now: int, receipt: Receipt, lag: int = 0
    ) -> None:
        """Take objects that are to be forecast. They are their own observations."""
        if self._holds_forget_after:
            self._forget_silent(now)
        names = self._observe(objects, stamp, receipt)
        if self._holds_forget_after and (
            warning := self._rare.heard(names, now, self._settings.forget_after)
        ):
            receipt.notes.append(warning)
        self._heard.update(dict.fromkeys(filter(None, names), (stamp, now, lag)))
        if self._holds_forget_after:
            for name in names:
                self._forget_at.pop(name, None)
        self._table, receipt.urgent = None, True
        if objects.paths is not None:
            self._calibrate_paths(objects, names, stamp)

    def judge_by(self, objects: DecodedObjects, stamp: int, receipt: Receipt) -> None:
        """Take the true positions of what a predictor predicts."""
        if list(objects.ids) == [""]:
            position = objects.positions[0, : self._settings.dimensions]
            self.forecaster.observe_reference(stamp / SECOND, position)
            self.lessons, receipt.objects, receipt.used = self.lessons + 1, 1, True
            if self.witness:
                self.witness(stamp, [""], objects.positions)
        else:
            self._observe(objects, stamp, receipt)

    def calibrate(self, due: Sequence[LiveSet]) -> list[LiveSet]:
        """Give a predictor's sets their results. Return those that the forecaster cannot serve."""
        left = []
        for stamp, own in groupby(sorted(due, key=_stamp_of), _stamp_of):
            group = list(own)
            found = self._from_samples(stamp, list(map(_batch_of, group)))
            for index, live in enumerate(group):
                if found.parts["sides"][index, 0]:
                    live.issued, live.changed, live.rough = found.take((index,)), False, False
                else:
                    left.append(live)
        return left

    def sets(self, now: int) -> tuple[SetArrays, list[str]]:
        """Return all served sets and their tracks. Those silent for too long go, once published."""
        if self._table is not None:
            self._forget_silent(now)
        self.renewed = self._table is None
        table = self._table = self._issue() if self._table is None else self._table
        if (stale := self._stale_at < now).any():
            table = SetArrays(table.sets.copy(), table.parts, table.edges)
            table.sets["status"][stale] = STALE
        return table, self._track_ids

    def next_change(self, now: int) -> float:
        """Return the last time at which, without input, the sets are still those of `now`."""
        stale_at = self._stale_at[self._stale_at >= now]
        return min(self._next_forgetting, int(stale_at.min()) if len(stale_at) else math.inf)

    def usual_stale_after(self) -> float:
        """Return the seconds of silence after which half of the last tick's tracks were stale."""
        return float(np.median(self._stale_after)) if len(self._stale_after) else 0.0

    @property
    def _holds_forget_after(self) -> bool:
        """At its default, a track's lifetime follows its interval. Any other value holds."""
        return self._settings.forget_after not in (0, NodeSettings.forget_after)

    def _forget_silent(self, now: int) -> None:
        """Drop the tracks that were published, and whose time has run out since."""
        if self._next_forgetting >= now:
            return
        for name in [name for name, time in self._forget_at.items() if time < now]:
            self.forecaster.forget(name)
            del self._forget_at[name]
            if self._holds_forget_after and name in self._heard:
                self._rare.forgotten(name, self._heard[name][1])
        self._table, self._next_forgetting = None, min(self._forget_at.values(), default=math.inf)

    def _from_samples(self, stamp: int, batches: Sequence[DecodedSamples]) -> SetArrays:
        return self.forecaster.calibrate(stamp / SECOND, batches)

    def _apply(self, settings: NodeSettings) -> None:
        self._settings, self._table, self._idle = settings, None, idle_settings(settings)
        self._forget_at, self._next_forgetting = {}, math.inf
        self.forecaster.forget_after = settings.forget_after
        self.forecaster.stale_after = settings.stale_after
        self.forecaster.serve(partial(serves, settings) if settings.shards > 1 else None)

    def _observe(self, objects: DecodedObjects, stamp: int, receipt: Receipt) -> list[str]:
        shapes, axes = objects.footprints(), self._settings.dimensions
        sizes = shapes[:, 1:] if axes == 2 else np.column_stack([shapes[:, 1:], objects.heights()])
        names = self.forecaster.observe(
            stamp / SECOND,
            objects.ids,
            objects.positions[:, :axes],
            objects.labels,
            velocities=objects.velocities[:, :axes],
            sizes=sizes,
            yaws=shapes[:, 0],
        )
        self.lessons += 1
        if self.witness:
            rows = [row for row, name in enumerate(names) if name and serves(self._settings, name)]
            if rows:
                self.witness(stamp, [names[row] for row in rows], objects.positions[rows])
        if self._idle:
            receipt.notes.append(InputError("idle settings", self._idle))
            self._idle = ""
        receipt.objects = len(names) - names.count("")
        receipt.used = bool(receipt.objects or not names)
        if receipt.objects < len(names) or self.lessons % _AUDIT_EVERY == 1:
            self._pass_on_news(receipt)
        return names

    def _pass_on_news(self, receipt: Receipt) -> None:
        audit = self.forecaster.audit()
        for reason, count in (Counter(audit.dropped) - self._dropped).items():
            receipt.errors += [InputError(reason, "an object was left out")] * count
        if audit.linking and audit.linking != self._linking:
            receipt.notes.append(InputError("linking objects by position", audit.linking))
        self._dropped, self._linking = Counter(audit.dropped), audit.linking

    def _calibrate_paths(self, objects: DecodedObjects, names: list[str], stamp: int) -> None:
        assert objects.paths is not None
        settings, batches = self._settings, []
        times = np.round(settings.step * np.arange(1, settings.steps + 1), 9)
        for index, name in enumerate(names):
            self._predicted.pop(name, None)
            served = name and serves(settings, name)
            if served and (found := objects.paths.at(index, times, settings.dimensions)):
                steps = np.ascontiguousarray(found[0].transpose(1, 2, 0))
                batches += [
                    DecodedSamples(name, round(time * SECOND), True, points, found[1])
                    for time, points in zip(times.tolist(), steps, strict=True)
                ]
        most = MAX_SETS // len(times) * len(times)
        for start in range(0, len(batches), most):
            sets = self._from_samples(stamp, batches[start : start + most])
            for first in range(0, len(sets), len(times)):
                own = sets.take(np.arange(first, first + len(times)))
                self._predicted[batches[start + first].track_id] = own

    def _issue(self) -> SetArrays:
        issued = self.forecaster.issue(present=True)
        names, width = issued.track_ids, len(issued.horizons)
        self._heard = {name: self._heard.get(name, (0, 0, 0)) for name in names}
        heard = np.array(list(self._heard.values()), np.int64).reshape(-1, 3)
        self._predicted = {name: self._predicted[name] for name in self._predicted.keys() & names}
        stamps = np.rint(issued.stamps * SECOND).astype(np.int64)
        stamps = np.where(abs(heard[:, 0] - stamps) < _SAME_STAMP, heard[:, 0], stamps)
        since, self._stale_after = heard[:, 1:2] - heard[:, 2:], issued.stale_after[:, 0]
        self._stale_at = (since + np.rint(issued.stale_after * SECOND).astype(int)).ravel()
        kept, self._forget_at = issued.forget_after, {}
        if self._holds_forget_after:
            kept = np.full(len(names), self._settings.forget_after)
        if self._settings.forget_after:
            ends = heard[:, 1] + np.rint(kept * SECOND).astype(int)
            self._forget_at = dict(zip(names, ends.tolist(), strict=True))
        self._next_forgetting = min(self._forget_at.values(), default=math.inf)
        self._track_ids = np.array(names, object).repeat(width).tolist()
        table = with_predictions(issued.sets, names, self._predicted)
        table.sets.reshape(len(names), width)["stamp"] = stamps[:, None]
        return table


def _stamp_of(live: LiveSet) -> int:
    return live.stamp


def _batch_of(live: LiveSet) -> DecodedSamples:
    points, weights, _, factor = live.cloud
    if factor is None:
        return DecodedSamples(live.track_id, live.horizon, True, points, weights)
    root, mean = factor[:, :-1], factor[:, -1:].copy()
    return DecodedSamples(live.track_id, live.horizon, True, mean, None, root @ root.T)
