"""The order of the solvers under one deadline: boxes for all, descent, unions, then the MINLP."""

from __future__ import annotations

import math
import time
from functools import partial

from prs_node.batch import Batch
from prs_node.kde.stage import chunks
from prs_node.parallel import run_chunks
from prs_node.settings import Settings
from prs_node.solvers.minlp.stage import run_minlp
from prs_node.solvers.stages import run_box, run_descent
from prs_node.solvers.unions import run_unions

_RESERVE = 1.5  # Kept for each set that waits, in times that its box took: two hasty descents.


def solve(batch: Batch, settings: Settings, deadline: float, *, patient: bool) -> None:
    """Give every set the best shape that is found by the `time.monotonic` deadline.

    The boxes are made however late it is. With `patient`, only the MINLP heeds the deadline.
    """
    runs, begun = chunks(len(batch), settings.grid), time.monotonic()
    run_chunks(partial(run_box, batch, settings=settings), runs, math.inf)
    if settings.solver == "box" or settings.time_budget == 0:
        return
    # A guess at the seconds that calibrating and building the results will take.
    finishing = len(batch) * (10e-6 + 10e-6 * (settings.max_polygons - 1))
    finishing += 1e-9 * settings.sides * batch.rows.shape[1]
    if settings.solver != "minlp":
        limit = math.inf if patient else deadline - finishing
        _descend(batch, runs, settings, limit, (time.monotonic() - begun) / len(batch))
        if settings.max_polygons > 1:
            run_chunks(partial(run_unions, batch, settings=settings, deadline=limit), runs, limit)
    if settings.solver != "descent":
        # It gains too little to risk being late.
        run_minlp(batch, runs, settings, deadline - 4 * finishing)


def _descend(
    batch: Batch, runs: list[range], settings: Settings, deadline: float, box_seconds: float
) -> None:
    """Descend in haste once time is short, so that all sets get a turn, then make up for that."""

    def descend(chunk: range) -> None:
        reserve = _RESERVE * box_seconds * (len(batch) - chunk.start)
        run_descent(batch, chunk, settings, hasty=time.monotonic() + reserve > deadline)

    run_chunks(descend, runs, deadline)
    if hurried := [chunk for chunk in runs if batch.rough[chunk.start]]:
        run_chunks(partial(run_descent, batch, settings=settings), hurried, deadline)
