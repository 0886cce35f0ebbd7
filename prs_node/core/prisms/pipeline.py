"""The method for prisms: that of `core.pipeline`, with a range of z beside each polygon."""

from __future__ import annotations

from collections.abc import Sequence

from prs_node.core.calibration.polygons import build_polygons
from prs_node.core.levels import add_levels
from prs_node.core.packing import shape_of
from prs_node.core.prisms.calibration import calibrate_prisms
from prs_node.core.prisms.final_check import replace_unsound_prisms
from prs_node.core.prisms.heights import write_ranges
from prs_node.core.prisms.packing import pack_prisms
from prs_node.core.prisms.sharing import share_misses
from prs_node.core.requests import FitRequest, FitResults
from prs_node.core.solvers.schedule import solve
from prs_node.settings import Settings


def run_prisms(
    requests: Sequence[FitRequest],
    settings: Settings,
    deadline: float,
    *,
    patient: bool,
    levels: bool,
) -> FitResults:
    """Do what `core.pipeline.run` does, for clouds of (3, M) points."""
    work, heights = pack_prisms(requests, settings)  # Split the samples.
    solve(work, settings, deadline, patient=patient)  # The polygon's shape, from one side.
    shapes = {s: shape_of(work, s) for s in work.binned}
    fitted = work.entries, work.frames, work.shapes, work.counts
    share_misses(work.rows, heights.zs, *fitted, settings.margin, heights.ranges)  # The range too.
    calibrate_prisms(work, heights, settings.sides)  # Move all faces, by the other side.
    sets = build_polygons(work, settings.sides)  # Add the widening and the margin,
    write_ranges(heights.ranges, sets.sets)  # also above and below.
    caught = replace_unsound_prisms(work, heights, sets)  # An unsound result becomes a box.
    if levels:
        add_levels(work, sets, settings, heights)  # Say how the probability falls off.
    return FitResults(sets, work.entries["thorough"].tolist(), shapes, caught)
