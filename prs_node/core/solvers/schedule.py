"""The order of the solvers under one deadline: boxes for all, then each stage in its turn."""

from __future__ import annotations

import importlib
import math
import time
from collections.abc import Callable
from functools import cache, partial

from prs_node.core.kde.stage import chunks
from prs_node.core.solvers.budget import Budget
from prs_node.core.solvers.chunks import fit_boxes
from prs_node.core.workspace import Workspace
from prs_node.kernels.parallel import run_chunks
from prs_node.settings import SOLVERS, Settings

Stage = Callable[[Workspace, Settings, Budget], None]


def solve(work: Workspace, settings: Settings, deadline: float, *, patient: bool) -> None:
    """Give every set the best shape that is found by the `time.monotonic` deadline.

    The boxes are made however late it is. With `patient`, only the MINLP heeds the deadline.
    """
    runs, begun = chunks(work.sizes), time.monotonic()
    run_chunks(partial(fit_boxes, work, settings=settings), runs, math.inf)
    if settings.time_budget > 0:
        finishing = len(work) * 15e-6 * settings.max_polygons
        finishing += 1e-9 * settings.sides * work.rows.shape[1]
        limit = math.inf if patient else deadline - finishing
        budget = Budget(runs, deadline, finishing, limit, (time.monotonic() - begun) / len(work))
        for stage in stages_of(settings.solver):
            stage(work, settings, budget)


@cache
def stages_of(solver: str) -> list[Stage]:
    """Return the `improve` functions of the modules that `SOLVERS` names."""
    return [importlib.import_module(f"{__package__}.{name}").improve for name in SOLVERS[solver]]
