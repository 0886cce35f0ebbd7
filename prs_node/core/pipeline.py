"""The whole method, for any number of sets."""

from __future__ import annotations

from collections.abc import Sequence

from prs_node.core.calibration.conformal import calibrate
from prs_node.core.calibration.evidence import weigh_evidence
from prs_node.core.calibration.gate import pass_gate
from prs_node.core.calibration.outlines import draw_outlines
from prs_node.core.levels import add_levels
from prs_node.core.packing import pack, shape_of
from prs_node.core.requests import Fits, Request
from prs_node.core.solvers.order import solve
from prs_node.settings import Settings


def run(
    requests: Sequence[Request],
    settings: Settings,
    deadline: float,
    *,
    patient: bool = False,
    levels: bool = True,
) -> Fits:
    """Return one fit for each request, by the `time.monotonic` deadline if boxes allow that.

    With `patient`, only the MINLP heeds the deadline. Without `levels`, the sets' levels and their
    parts' ellipses stay zero. The requests are left as they are.
    """
    work = pack(requests, settings)  # Split the samples.
    solve(work, settings, deadline, patient=patient)  # Density, PRS and shape, from one side.
    shapes = {s: shape_of(work, s) for s in work.binned}
    weigh_evidence(work)  # Ask more, or claim less, where the samples tell less than their number.
    calibrate(work, settings.sides)  # Move the edges, by the other side.
    sets = draw_outlines(work, settings.sides)  # Add the widening and the margin.
    caught = pass_gate(work, sets)  # An unsound result becomes a box.
    if levels:
        add_levels(work, sets, settings)  # Say how the probability falls off.
    return Fits(sets, work.entries["thorough"].tolist(), shapes, caught)
