"""All sets of a node or a replay, and their tick.

Time is an argument, in nanoseconds, so that the live node and a replay cannot disagree.
"""

from __future__ import annotations

import math
import time

from prs_node.core import pipeline
from prs_node.core.requests import FitRequest
from prs_node.errors import InputError, quoted
from prs_node.records import SECOND, DecodedMessage, Tick
from prs_node.records.clouds import Cloud
from prs_node.records.frames import is_fixed
from prs_node.records.ticks import SetKey
from prs_node.scene.admission import admit
from prs_node.scene.background_minlp import BackgroundMinlp
from prs_node.scene.forecasts import Forecasts
from prs_node.scene.forgetting import RareReports
from prs_node.scene.live_set import LiveSet, published
from prs_node.scene.receipt import Receipt
from prs_node.scene.set_registry import SetRegistry
from prs_node.scene.shards import serves
from prs_node.settings import SOLVERS, ForecastSettings, NodeSettings, Origin, Settings, rules

SPACE = {"dimensions", "origin"}
"""The settings that give coordinates their meaning, beside `target_frame`."""


class Scene:
    """Takes messages, and gives every live set at each tick.

    A message that is refused as a whole raises an `InputError`. With `patient`, the descent is
    never cut short, so results do not depend on the machine's load.
    """

    def __init__(self, settings: NodeSettings, *, patient: bool = False) -> None:
        self.settings = settings
        self.background = BackgroundMinlp()
        self.forecasts = Forecasts(settings)
        self.observed = False
        """Whether samples are calibrated against observations. It lasts once they have come."""
        self.caught = 0
        """Results that failed the final check, and became boxes."""
        self.fitted: list[LiveSet] = []
        """The sets that the last tick fitted."""
        self.origin: Origin | None = None
        """Where the point (0, 0) is. Whoever projects degrees for the scene sets it."""
        self._patient = patient
        self._last: tuple[list[LiveSet], list[FitRequest]] = [], []
        self.reset()

    @property
    def sets(self) -> dict[SetKey, LiveSet]:
        """The live sets, by track and horizon."""
        return self._registry.sets

    def reset(self) -> None:
        """Forget all sets and the frame. What was learned from outcomes stays."""
        self.frame_id = ""
        self._registry, self._rare = SetRegistry(), RareReports()
        self.forecasts.forget_tracks()

    def configure(self, settings: NodeSettings) -> None:
        """Take new settings. The samples stay, and the next tick fits them again."""
        old, self.settings = self.settings, settings
        changed = {name for name, value in vars(settings).items() if value != getattr(old, name)}
        if changed & {"target_frame", *SPACE}:
            self.reset()
        if changed & {"target_frame", "default_frame", "origin"}:
            self.origin = None
        self.forecasts.configure(settings, refit=bool(changed & rules(ForecastSettings).keys()))
        for live in list(self.sets.values()):
            if not serves(settings, live.track_id):
                self._registry.forget(live)
            elif changed & rules(Settings).keys():
                live.configure(settings)
        self._registry.size = sum(live.size for live in self.sets.values())

    def receive(self, message: DecodedMessage, now: int, lag: int = 0) -> Receipt:
        """Take samples or objects that arrived at `now`. Each kind ends the other's sets.

        Objects go stale sooner by `lag`, but are kept for as long.
        """
        if message.objects and not (message.objects.ids or message.stamp or message.frame_id):
            return Receipt(list(message.refused), used=True)  # As markers that only delete are.
        receipt = self._enter_frame(message)
        if message.objects is not None:
            self._registry = SetRegistry() if self.sets else self._registry
            self.forecasts.take(message.objects, message.stamp or now, now, receipt, lag)
            return receipt
        if self.forecasts:
            self.forecasts.forget_tracks()
        # A prediction is of one moment, so it never accumulates.
        update = "replace" if self.observed else self.settings.update
        admit(self._registry, message, now, self.settings, update, receipt)
        accumulates, kept = receipt.used and not receipt.urgent, self.settings.forget_after
        if accumulates and kept and (warning := self._rare.heard((), now, kept)):
            receipt.notes.append(warning)
        return receipt

    def observe(self, message: DecodedMessage, now: int) -> Receipt:
        """Take the true positions of what the samples predict."""
        assert message.objects is not None
        if self.forecasts:
            raise InputError("needless observations", "the input's objects are their own")
        receipt, self.observed = self._enter_frame(message), True
        self.forecasts.judge_by(message.objects, message.stamp or now, receipt)
        return receipt

    def tick(self, now: int) -> Tick:
        """Fit the sets that have changed, within one time budget, and return all live sets."""
        settings = self.settings
        deadline = time.monotonic() + settings.time_budget
        oldest = now - round(settings.forget_after * SECOND) if settings.forget_after else None
        fresh = now - round(settings.stale_after * SECOND)
        if oldest is not None:
            self._registry.forget_before(oldest)
        self.background.collect()
        due = self.fitted = self._registry.due()
        if self.observed:
            due = self.forecasts.calibrate(due)
            for live in due:
                live.leave_path()
        if due:
            self._fit(due, deadline)
        if forecast := bool(self.forecasts):
            sets, track_ids = self.forecasts.sets(now)
        else:
            live_sets = [live for _, live in sorted(self.sets.items())]
            sets, track_ids = published(live_sets, fresh), [live.track_id for live in live_sets]
        frame_id = self.frame_id or settings.target_frame.lstrip("/")
        shard, space = (settings.shard, settings.shards), (settings.dimensions, self.origin)
        return Tick(now, frame_id, sets, track_ids, *shard, forecast, self._cloud_of, *space)

    def next_change(self, now: int) -> float:
        """Return the last time at which, without input, a tick would repeat that of `now`."""
        if self.forecasts:
            return self.forecasts.next_change(now)
        settings, live_sets = self.settings, self.sets.values()
        if any(live.changed or live.rough for live in live_sets):
            return now
        stale, kept = (
            round(SECOND * each) for each in (settings.stale_after, settings.forget_after)
        )
        times = [live.arrival + stale for live in live_sets if live.arrival + stale >= now]
        times += [live.arrival + kept for live in live_sets if settings.forget_after]
        return min(times, default=math.inf)

    def after_tick(self) -> None:
        """Start what must not delay the tick's sets."""
        settings, (due, requests), self._last = self.settings, self._last, ([], [])
        if due and settings.solver == "auto" and settings.time_budget > 0:
            self.background.consider(due, requests, settings)

    def _enter_frame(self, message: DecodedMessage) -> Receipt:
        """Refuse another frame than the live sets'. A message that names none is in theirs."""
        frame_id, busy = message.frame_id or self.frame_id, self.sets or self.forecasts
        if busy and self.frame_id not in ("", frame_id):
            frames = f"{quoted(frame_id)}, but the live sets are in {quoted(self.frame_id)}"
            raise InputError("other frame", f"a message is in {frames}; target_frame transforms it")
        receipt = Receipt(list(message.refused), list(message.notes))
        named = "", self.settings.default_frame
        if (
            frame_id != self.frame_id
            and message.objects is not None
            and not (self.settings.target_frame or is_fixed(frame_id, *named))
        ):
            detail = f"if {quoted(frame_id)} moves with the robot, set target_frame to a fixed one"
            receipt.notes.append(InputError("frame may move", detail))
        self.frame_id = frame_id if busy else message.frame_id
        return receipt

    def _fit(self, due: list[LiveSet], deadline: float) -> None:
        settings, requests = self.settings, [live.request() for live in due]
        fits = pipeline.run(requests, settings, deadline, patient=self._patient)
        descends = "descent" in SOLVERS[settings.solver] and settings.time_budget > 0
        for s, live in enumerate(due):
            live.issue(fits, s)
            live.rough = descends and not fits.thorough[s]
        self.caught += len(fits.caught)
        self._last = due[:1], requests[:1]

    def _cloud_of(self, key: SetKey) -> Cloud | None:
        live = self.sets.get(key)
        return live.cloud if live else None
