"""The whole method, for any number of sets: split, solve, calibrate, widen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from prs_node.calibration.conformal import calibrate
from prs_node.calibration.gaussian import gaussian_amount
from prs_node.calibration.outlines import flat_sets
from prs_node.flat import FlatSet
from prs_node.kde.frame import X, Y
from prs_node.problems import Problem, pack
from prs_node.settings import Settings
from prs_node.solvers.anytime import solve


def run(
    problems: Sequence[Problem], settings: Settings, deadline: float, *, patient: bool = False
) -> list[FlatSet]:
    """Return one result for each problem, by the `time.monotonic` deadline if boxes allow that."""
    batch, leaders, heads = pack(problems, settings)
    solve(batch, settings, deadline, patient=patient)

    for s in batch.rough.nonzero()[0].tolist():
        problems[s].rough = True
    for s in batch.binned:
        problems[s].part_count = int(np.count_nonzero(batch.counts[s]))
        problems[s].start = batch.shapes[s, 0, : batch.counts[s, 0]].copy(), batch.frames[s, :2]

    amounts = calibrate(
        batch.rows,
        batch.spans,
        leaders,
        settings.coverage,
        settings.sides,
        batch.frames,
        batch.shapes,
        batch.counts,
        batch.methods,
    )
    for s, factor in batch.factors.items():
        shape, frame = batch.shapes[s, 0, : batch.counts[s, 0]], batch.frames[s]
        amounts[s] = gaussian_amount(shape, frame[X], frame[Y], factor, settings.coverage)
    return flat_sets(batch, amounts, heads, settings.sides)
