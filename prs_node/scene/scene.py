"""All sets of a node or a replay, and their tick.

Time is an argument, in nanoseconds, so that the live node and a replay cannot disagree.
"""

from __future__ import annotations

import time
from dataclasses import fields

from prs_node.core import pipeline
from prs_node.core.requests import Request
from prs_node.errors import InputError, quoted
from prs_node.records import SECOND, DecodedMessage, PublishedSet, Tick
from prs_node.records.clouds import Cloud
from prs_node.scene.admission import admit
from prs_node.scene.background import Background
from prs_node.scene.live_set import LiveSet
from prs_node.scene.receipt import Receipt
from prs_node.scene.roster import Roster
from prs_node.scene.shards import serves
from prs_node.settings import SOLVERS, NodeSettings, Settings


class Scene:
    """Takes messages, and gives every live set at each tick.

    With `patient`, the descent is never cut short, so results do not depend on the machine's load.
    """

    def __init__(self, settings: NodeSettings, *, patient: bool = False) -> None:
        self.settings = settings
        self.background = Background()
        self.caught = 0
        """Results that failed the gate, and became boxes."""
        self.fitted: list[LiveSet] = []
        """The sets that the last tick fitted."""
        self._patient = patient
        self._last: tuple[list[LiveSet], list[Request]] = [], []
        self.reset()

    @property
    def sets(self) -> dict[tuple[str, int], LiveSet]:
        """The live sets, by track and horizon."""
        return self._roster.sets

    def reset(self) -> None:
        """Forget all sets and the frame."""
        self.frame_id = ""
        self._roster = Roster()

    def configure(self, settings: NodeSettings) -> None:
        """Take new settings. The samples stay, and the next tick fits them again."""
        old, self.settings = self.settings, settings
        refit = any(getattr(old, f.name) != getattr(settings, f.name) for f in fields(Settings))
        for live in list(self.sets.values()):
            if not serves(settings, live.track_id):
                self._roster.forget(live)
            elif refit:
                live.configure(settings)
        self._roster.size = sum(live.size for live in self.sets.values())

    def receive(self, message: DecodedMessage, now: int) -> Receipt:
        """Take a message that arrived at `now`. One that names no frame is in the sets' frame."""
        frame_id = message.frame_id or self.frame_id
        if self.sets and self.frame_id not in ("", frame_id):
            frames = f"{quoted(frame_id)}, but the live sets are in {quoted(self.frame_id)}"
            return Receipt([InputError("other frame", f"a message is in {frames}")])
        self.frame_id = frame_id if self.sets else message.frame_id
        receipt = Receipt(list(message.refused))
        admit(self._roster, message, now, self.settings, receipt)
        return receipt

    def tick(self, now: int) -> Tick:
        """Fit the sets that have changed, within one time budget, and return all live sets."""
        settings = self.settings
        deadline = time.monotonic() + settings.time_budget
        if settings.forget_after:
            self._roster.forget_before(now - round(settings.forget_after * SECOND))
        self.background.collect()
        self.fitted = self._roster.due()
        if self.fitted:
            self._fit(self.fitted, deadline)
        fresh = now - round(settings.stale_after * SECOND)
        sets = [live.published(fresh) for _, live in sorted(self.sets.items())]
        return Tick(now, self.frame_id, sets, settings.shard, settings.shards, self._cloud_of)

    def after_tick(self) -> None:
        """Start what must not delay the tick's sets."""
        settings, (due, requests), self._last = self.settings, self._last, ([], [])
        if due and settings.solver == "auto" and settings.time_budget > 0:
            self.background.consider(due, requests, settings)

    def _fit(self, due: list[LiveSet], deadline: float) -> None:
        settings, requests = self.settings, [live.request() for live in due]
        fits = pipeline.run(requests, settings, deadline, patient=self._patient)
        descends = "descent" in SOLVERS[settings.solver] and settings.time_budget > 0
        for live, fit in zip(due, fits, strict=True):
            live.issue(fit)
            live.rough = descends and not fit.thorough
            self.caught += fit.caught
        self._last = due[:1], requests[:1]

    def _cloud_of(self, published: PublishedSet) -> Cloud | None:
        live = self.sets.get((published.track_id, published.horizon))
        return live.cloud if live else None
