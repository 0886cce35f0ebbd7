"""The order of the solvers under one deadline: boxes for all, descent, unions, then the MINLP."""

from __future__ import annotations

import math
import time
from functools import partial

from prs_node.core.kde.stage import chunks
from prs_node.core.solvers.minlp.stage import run_minlp
from prs_node.core.solvers.stages import run_box, run_descent
from prs_node.core.solvers.unions import run_unions
from prs_node.core.workspace import Workspace
from prs_node.kernels.parallel import run_chunks
from prs_node.settings import Settings

_RESERVE = 1.5  # Kept for each set that waits, in times that its box took: two hasty descents.


def solve(work: Workspace, settings: Settings, deadline: float, *, patient: bool) -> None:
    """Give every set the best shape that is found by the `time.monotonic` deadline.

    The boxes are made however late it is. With `patient`, only the MINLP heeds the deadline.
    """
    runs, begun = chunks(len(work), settings.grid), time.monotonic()
    run_chunks(partial(run_box, work, settings=settings), runs, math.inf)
    if settings.solver == "box" or settings.time_budget == 0:
        return
    # A guess at the seconds that calibrating and building the results will take.
    finishing = len(work) * (10e-6 + 10e-6 * (settings.max_polygons - 1))
    finishing += 1e-9 * settings.sides * work.rows.shape[1]
    if settings.solver != "minlp":
        limit = math.inf if patient else deadline - finishing
        _descend(work, runs, settings, limit, (time.monotonic() - begun) / len(work))
        if settings.max_polygons > 1:
            run_chunks(partial(run_unions, work, settings=settings, deadline=limit), runs, limit)
    if settings.solver != "descent":
        # It gains too little to risk being late.
        run_minlp(work, runs, settings, deadline - 4 * finishing)


def _descend(
    work: Workspace, runs: list[range], settings: Settings, deadline: float, box_seconds: float
) -> None:
    """Descend in haste once time is short, so that all sets get a turn, then make up for that."""

    def descend(chunk: range) -> None:
        reserve = _RESERVE * box_seconds * (len(work) - chunk.start)
        run_descent(work, chunk, settings, hasty=time.monotonic() + reserve > deadline)

    run_chunks(descend, runs, deadline)
    if hurried := [chunk for chunk in runs if work.rough[chunk.start]]:
        run_chunks(partial(run_descent, work, settings=settings), hurried, deadline)
