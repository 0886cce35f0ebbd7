"""The whole method, for any number of sets."""

from __future__ import annotations

from collections.abc import Sequence

from prs_node.core.calibration.conformal import calibrate
from prs_node.core.calibration.effective_size import allow_for_effective_size
from prs_node.core.calibration.final_check import replace_unsound
from prs_node.core.calibration.polygons import build_polygons
from prs_node.core.levels import add_levels
from prs_node.core.packing import pack, shape_of
from prs_node.core.prisms.pipeline import run_prisms
from prs_node.core.requests import FitRequest, FitResults
from prs_node.core.solvers.schedule import solve
from prs_node.settings import Settings


def run(
    requests: Sequence[FitRequest],
    settings: Settings,
    deadline: float,
    *,
    patient: bool = False,
    levels: bool = True,
) -> FitResults:
    """Return one fit for each request, by the `time.monotonic` deadline if boxes allow that.

    With `patient`, only the MINLP heeds the deadline. Without `levels`, the sets' levels and their
    parts' ellipses stay zero. The requests are left as they are. If their clouds have a z, which
    all or none must, the sets are prisms.
    """
    if requests and len(requests[0].cloud.points) == 3:
        return run_prisms(requests, settings, deadline, patient=patient, levels=levels)
    work = pack(requests, settings)  # Split the samples.
    solve(work, settings, deadline, patient=patient)  # Density, PRS and shape, from one side.
    shapes = {s: shape_of(work, s) for s in work.binned}
    allow_for_effective_size(work)  # Copies and uneven weights tell less than their number.
    calibrate(work, settings.sides)  # Move the edges, by the other side.
    sets = build_polygons(work, settings.sides)  # Add the widening and the margin.
    caught = replace_unsound(work, sets)  # An unsound result becomes a box.
    if levels:
        add_levels(work, sets, settings)  # Say how the probability falls off.
    return FitResults(sets, work.entries["thorough"].tolist(), shapes, caught)
