"""The whole method, for any number of sets: split, solve, calibrate, widen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from prs_node.core.calibration.conformal import calibrate
from prs_node.core.calibration.gaussian import gaussian_amount
from prs_node.core.calibration.outlines import flat_sets
from prs_node.core.kde.frame import X, Y
from prs_node.core.packing import Request, pack
from prs_node.core.solvers.anytime import solve
from prs_node.records.flat import FlatSet
from prs_node.settings import Settings


def run(
    requests: Sequence[Request], settings: Settings, deadline: float, *, patient: bool = False
) -> list[FlatSet]:
    """Return one result for each request, by the `time.monotonic` deadline if boxes allow that."""
    work, leaders, heads = pack(requests, settings)
    solve(work, settings, deadline, patient=patient)

    for s in work.rough.nonzero()[0].tolist():
        requests[s].rough = True
    for s in work.binned:
        requests[s].part_count = int(np.count_nonzero(work.counts[s]))
        requests[s].start = work.shapes[s, 0, : work.counts[s, 0]].copy(), work.frames[s, :2]

    amounts = calibrate(
        work.rows,
        work.spans,
        leaders,
        settings.coverage,
        settings.sides,
        work.frames,
        work.shapes,
        work.counts,
        work.methods,
    )
    for s, factor in work.factors.items():
        shape, frame = work.shapes[s, 0, : work.counts[s, 0]], work.frames[s]
        amounts[s] = gaussian_amount(shape, frame[X], frame[Y], factor, settings.coverage)
    return flat_sets(work, amounts, heads, settings.sides)
