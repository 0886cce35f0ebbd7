"""The MINLP on its own time: it looks for a shape that a later fit can start from."""

from __future__ import annotations

import math
import time
from dataclasses import replace

from prs_node.core.packing import pack, shape_of
from prs_node.core.prisms.packing import pack_prisms
from prs_node.core.requests import FitRequest, WarmStart
from prs_node.core.solvers.schedule import solve
from prs_node.core.workspace import MINLP
from prs_node.settings import Settings


def search(request: FitRequest, settings: Settings) -> WarmStart | None:
    """Return the MINLP's shape if it beats the descent's within `time_budget`."""
    settings = replace(settings, solver="anytime", max_polygons=1)
    alone, planar = [request._replace(steps=1)], len(request.cloud.points) == 2
    work = pack(alone, settings) if planar else pack_prisms(alone, settings)[0]
    work.rows[:, work.entries["middle"][0] :] = math.nan  # These calibrate.
    solve(work, settings, time.monotonic() + settings.time_budget, patient=True)
    return shape_of(work, 0) if work.entries["method"][0] == MINLP else None
