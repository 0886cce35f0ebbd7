"""`solver: auto` in the node: the MINLP runs behind the ticks, on one set at a time."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Sequence

from prs_node.core.requests import FitRequest, WarmStart
from prs_node.core.solvers.minlp.process import solver_process
from prs_node.core.solvers.minlp.search import search
from prs_node.scene.live_set import LiveSet
from prs_node.settings import Settings
from prs_node.stream.stream import Stream

SHARE = 0.02
"""Of one core's time. After each run it rests for long enough to keep to this."""


class BackgroundMinlp:
    """A thread waits for the solver's process. Only the caller's thread touches the sets."""

    def __init__(self) -> None:
        self.runs = 0
        self.wins = 0
        self._job: tuple[LiveSet, FitRequest, object] | None = None
        self._thread: threading.Thread | None = None
        self._found: WarmStart | None = None
        self._rested = 0.0

    def collect(self) -> None:
        """If a run has ended and won, let its set's next fit start from its shape."""
        if self._job is None or (self._thread and self._thread.is_alive()):
            return
        (live, request, split), self._job = self._job, None
        self.runs += 1
        if self._found:
            self.wins += 1
            if not isinstance(live.source, Stream):
                live.offer(self._found, request.cloud)
            elif split == _split_of(live):
                live.source.start_from(self._found)

    def consider(
        self, sets: Sequence[LiveSet], requests: Sequence[FitRequest], settings: Settings
    ) -> None:
        """Start a run on one of the sets that have just been fitted, unless it is time to rest."""
        if self._job or time.monotonic() < self._rested:
            return
        live, request = sets[0], requests[0]  # Each set has its turn at the front.
        if windowed := request.windowed:
            if windowed.binned is None:  # Its samples do not keep their sides yet.
                return
            binned = windowed.binned._replace(grid=windowed.binned.grid.copy())
            weights = request.cloud.weights
            cloud = request.cloud._replace(weights=None if weights is None else weights.copy())
            request = FitRequest(cloud, 1, request.start, windowed._replace(binned=binned))
        self._job, self._found = (live, request, _split_of(live)), None
        self._thread = threading.Thread(target=self._run, args=(request, settings), daemon=True)
        self._thread.start()

    def _run(self, request: FitRequest, settings: Settings) -> None:
        solver_process(settings.backend).warm_up()
        begun = time.monotonic()
        try:
            self._found = search(request, settings)
        except Exception as error:  # The sets do not depend on it.
            logging.getLogger("prs_node").warning("The MINLP failed behind the ticks: %s", error)
        self._rested = begun + (time.monotonic() - begun) / SHARE


def _split_of(live: LiveSet) -> object:
    """Return what changes when a stream's samples change sides."""
    return (live.source, live.source.splits) if isinstance(live.source, Stream) else None
