"""The order of the solvers under one deadline: boxes for all, descent, unions, then the MINLP."""

from __future__ import annotations

import math
from functools import partial

from prs_node.batch import Batch
from prs_node.kde.stage import chunks
from prs_node.parallel import run_chunks
from prs_node.settings import Settings
from prs_node.solvers.minlp.stage import run_minlp
from prs_node.solvers.stages import run_box, run_descent
from prs_node.solvers.unions import run_unions


def solve(batch: Batch, settings: Settings, deadline: float, *, patient: bool) -> None:
    """Give every set the best shape that is found by the `time.monotonic` deadline.

    The boxes are made however late it is. With `patient`, only the MINLP heeds the deadline.
    """
    runs = chunks(len(batch), settings.grid)
    run_chunks(partial(run_box, batch, settings=settings), runs, math.inf)
    if settings.solver == "box" or settings.time_budget == 0:
        return
    # A guess at the seconds that calibrating and building the results will take.
    finishing = len(batch) * (12e-6 if settings.max_polygons == 1 else 100e-6)
    finishing += 1e-9 * settings.sides * batch.rows.shape[1]
    if settings.solver != "minlp":
        limit = math.inf if patient else deadline - finishing
        run_chunks(partial(run_descent, batch, settings=settings), runs, limit)
        if settings.max_polygons > 1:
            run_chunks(partial(run_unions, batch, settings=settings, deadline=limit), runs, limit)
    if settings.solver != "descent":
        # It gains too little to risk being late.
        run_minlp(batch, runs, settings, deadline - 4 * finishing)
