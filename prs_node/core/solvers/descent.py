"""The descent, run on all sets under one deadline."""

from __future__ import annotations

import time
from functools import partial

from prs_node.core.solvers.budget import Budget
from prs_node.core.solvers.chunks import fit_polygons
from prs_node.core.workspace import Workspace
from prs_node.kernels.parallel import run_chunks
from prs_node.settings import Settings

_RESERVE = 1.5  # Kept for each set that waits, in times that its box took: two hasty descents.


def improve(work: Workspace, settings: Settings, budget: Budget) -> None:
    """Descend in haste once time is short, so that all sets get a turn, then make up for that."""
    hurried = []

    def descend(chunk: range) -> None:
        reserve = _RESERVE * budget.box_seconds * (len(work) - chunk.start)
        if hasty := time.monotonic() + reserve > budget.limit:
            hurried.append(chunk)
        fit_polygons(work, chunk, settings, hasty=hasty)

    run_chunks(descend, budget.chunks, budget.limit)
    if hurried:
        run_chunks(partial(fit_polygons, work, settings=settings), hurried, budget.limit)
