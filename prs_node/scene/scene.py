"""All sets of a node or a replay: keys, ticks, the shared budget and staleness.

Time is an argument, in nanoseconds, so that the live node and a replay cannot disagree.
"""

from __future__ import annotations

import time
import zlib
from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from prs_node.core import pipeline
from prs_node.core.calibration.gaussian import gaussian_cloud, gaussian_draws
from prs_node.core.samples import Cloud, clean, clean_paths
from prs_node.errors import InputError, quoted
from prs_node.limits import MAX_SCENE_SAMPLES, MAX_SETS
from prs_node.records import SECOND, DecodedMessage, DecodedSamples, Tick
from prs_node.scene.live_set import LiveSet, window_size
from prs_node.settings import NodeSettings, Settings


def shard_of(track_id: str, shards: int) -> int:
    """Return the shard that serves a track: the CRC-32 of its id in UTF-8, modulo `shards`."""
    return zlib.crc32(track_id.encode()) % shards


class Scene:
    """Takes messages, and gives every live set at each tick.

    With `patient`, the descent is never cut short, so results do not depend on the machine's load.
    """

    def __init__(self, settings: NodeSettings, *, patient: bool = False) -> None:
        self.settings = settings
        self.samples_taken = 0
        self.samples_dropped = 0
        self._patient = patient
        self._now = 0
        self.reset()

    def reset(self) -> None:
        """Forget all sets and the frame."""
        self.frame_id = ""
        self.sets: dict[tuple[str, int], LiveSet] = {}
        self._paths: dict[str, LiveSet] = {}
        self._size = 0
        self._turn = 0

    def configure(self, settings: NodeSettings) -> None:
        """Take new settings. The samples stay, and the next tick fits them again."""
        old, self.settings = self.settings, settings
        refit = any(getattr(old, f.name) != getattr(settings, f.name) for f in fields(Settings))
        for live in list(self.sets.values()):
            if shard_of(live.track_id, settings.shards) != settings.shard:
                self._forget(live)
            elif refit:
                live.configure(settings)
        self._size = sum(live.size for live in self.sets.values())

    def receive(self, message: DecodedMessage, now: int) -> list[InputError]:
        """Take a message that arrived at `now`. Return the reason for each batch left out."""
        self._follow_clock(now)
        if self.sets and message.frame_id != self.frame_id:
            frames = f"{quoted(message.frame_id)}, but the live sets are in {quoted(self.frame_id)}"
            return [InputError("other frame", f"a message is in {frames}")]
        self.frame_id = message.frame_id
        settings = self.settings
        groups: list[list[DecodedSamples]] = []
        paths: dict[str, list[DecodedSamples]] = {}
        for batch in message.batches:
            if settings.shards > 1 and shard_of(batch.track_id, settings.shards) != settings.shard:
                continue
            if settings.joint and self._replaces(batch):
                paths.setdefault(batch.track_id, []).append(batch)
            else:
                groups.append([batch])
        errors = list(message.refused)
        for group in (*groups, *paths.values()):
            try:
                self._take(group, message.stamp or now, now)
            except InputError as error:
                track = f"track {quoted(group[0].track_id)}: " if group[0].track_id else ""
                errors.append(InputError(error.reason, track + error.detail))
        return errors

    def tick(self, now: int) -> Tick:
        """Fit the sets that have changed, within one time budget, and return all live sets."""
        settings = self.settings
        deadline = time.monotonic() + settings.time_budget
        self._follow_clock(now)
        if settings.forget_after:
            oldest = now - round(settings.forget_after * SECOND)
            for live in [live for live in self.sets.values() if live.arrival < oldest]:
                if live.flat is not None:  # Every set is published at least once.
                    self._forget(live)
        if due := self._due():
            requests = [live.request() for live in due]
            flats = pipeline.run(requests, settings, deadline, patient=self._patient)
            descends = settings.solver in ("anytime", "descent") and settings.time_budget > 0
            for live, request, flat in zip(due, requests, flats, strict=True):
                live.issue(request, flat)
                live.rough = descends and request.rough
        fresh = now - round(settings.stale_after * SECOND)
        sets = [self.sets[key].tracked(fresh) for key in sorted(self.sets)]
        return Tick(now, self.frame_id, sets, settings.shard, settings.shards)

    def _follow_clock(self, now: int) -> None:
        if now < self._now:
            self.reset()
        self._now = now

    def _due(self) -> list[LiveSet]:
        """Return the sets to fit, in an order that gives each its turn at the front."""
        groups = []
        for live in self.sets.values():
            if live.path is None:
                if live.changed or live.rough:
                    groups.append([live])
            elif live.path[0] is live and any(step.changed or step.rough for step in live.path):
                groups.append(live.path)
        if not groups:
            return []
        self._turn = (self._turn + 1) % len(groups)
        groups = groups[self._turn :] + groups[: self._turn]
        groups.sort(key=lambda group: not group[-1].rough)
        return [live for group in groups for live in group]

    def _replaces(self, batch: DecodedSamples) -> bool:
        update = self.settings.update
        return batch.replace if update == "auto" else update == "replace"

    def _take(self, group: Sequence[DecodedSamples], stamp: int, now: int) -> None:
        """Take one batch, or all steps of one path. Nothing changes unless all of it is good."""
        settings, whole = self.settings, self._replaces(group[0])
        new = before = held = 0
        late = []
        for batch in group:
            if live := self.sets.get((batch.track_id, batch.horizon)):
                before += live.size
                held = 0 if whole else live.cloud.points.shape[1]
                if stamp < live.stamp:
                    late.append(live)
            else:
                new += 1
        if len(self.sets) + new > MAX_SETS:
            raise InputError("too many sets", f"the limit is {MAX_SETS:,} live sets")
        clouds = self._clouds(group, whole, stamp)
        count = len(clouds) * clouds[0].points.shape[1]
        wanted = count if whole else window_size(held + count, settings)
        if wanted > before and self._size + wanted - before > MAX_SCENE_SAMPLES:
            raise InputError("too many samples", f"all sets may hold {MAX_SCENE_SAMPLES:,}")
        if late:
            self._follow_stamps(late, whole, stamp, now)

        steps = []
        for index, cloud in enumerate(clouds):
            key = group[index].track_id, group[index].horizon
            live = self.sets.get(key) or self.sets.setdefault(key, LiveSet(*key, stamp, now))
            live.take(cloud, stamp, now, settings, whole=whole)
            self._size += live.size
            self.samples_dropped += cloud.dropped
            steps.append(live)
        self._size -= before
        self.samples_taken += count if group[0].covariance is None else 1
        if settings.joint and whole:
            self._join(steps)

    def _follow_stamps(self, late: list[LiveSet], whole: bool, stamp: int, now: int) -> None:
        """Refuse to replace newer samples, unless the stamps have started over, as in a loop."""
        over = [live for live in late if now - live.advanced > self.settings.stale_after * SECOND]
        if whole and len(over) < len(late):
            behind = (max(live.stamp for live in late) - stamp) / SECOND
            raise InputError("out of order", f"a message is {behind:.3g} s older than the last")
        for live in over:
            live.source, live.stamp = None, stamp

    def _clouds(self, group: Sequence[DecodedSamples], whole: bool, stamp: int) -> list[Cloud]:
        if len(group) > 1:
            if len({batch.horizon for batch in group}) < len(group):
                raise InputError("repeated horizon", "joint needs one batch for each step")
            return clean_paths([(batch.points, batch.weights) for batch in group])
        batch = group[0]
        cloud = clean(batch.points, batch.weights)
        if batch.covariance is None:
            return [cloud]
        if whole:
            return [gaussian_cloud(cloud.points, batch.covariance)]
        rng = np.random.default_rng([self.settings.seed, abs(stamp), self.samples_taken])
        return [clean(gaussian_draws(cloud.points, batch.covariance, rng))]

    def _join(self, steps: list[LiveSet]) -> None:
        """Make the steps their track's one joint path."""
        if earlier := self._paths.get(steps[0].track_id):
            earlier.leave_path()
        self._paths[steps[0].track_id] = steps[0]
        for live in steps:
            live.path = steps

    def _forget(self, live: LiveSet) -> None:
        live.leave_path()
        self._size -= live.size
        del self.sets[live.track_id, live.horizon]
        if self._paths.get(live.track_id) is live:
            del self._paths[live.track_id]
