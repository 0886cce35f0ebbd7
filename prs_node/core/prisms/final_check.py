"""The last check of prisms: the planar one, for which a sample outside the z range is missed."""

from __future__ import annotations

import logging
import math

from prs_node.arrays import Floats
from prs_node.core.calibration.fallback import write_boxes
from prs_node.core.calibration.final_check import first_failure
from prs_node.core.prisms.heights import Heights
from prs_node.core.workspace import Entries, Workspace
from prs_node.kernels.compiled import allocation_free
from prs_node.records.set_arrays import Records, SetArrays


def replace_unsound_prisms(work: Workspace, heights: Heights, sets: SetArrays) -> set[int]:
    """Replace each unsound prism with a box, and return their numbers. A path fails as a whole."""
    xs, failed = work.rows[0].copy(), []
    hide_missed(work.rows, heights.zs, work.entries, heights.ranges, sets.sets)
    checked, first = (sets.sets, sets.parts, sets.edges, work.rows, work.entries), -1
    while (first := first_failure(*checked, first + 1)) < len(sets):
        failed.append(first)
    work.rows[0] = xs
    if failed:
        text = "An unsound prism was replaced by a calibrated box. Please report its samples."
        logging.getLogger("prs_node").warning(text)
    return {s for first in failed for s in write_boxes(work, first, sets, heights)}


@allocation_free
def hide_missed(rows: Floats, zs: Floats, entries: Entries, ranges: Records, sets: Records) -> None:
    """Set x to NaN, which no polygon holds, where z is outside the range less what was added.

    A range that is not finite, or lacks its centre, holds nothing.
    """
    for s in range(len(entries)):
        one, own = sets[s], slice(entries[s]["scored"], entries[s]["end"])
        low, high = one["z_range"][0], one["z_range"][1]
        sound = -math.inf < low < one["z_centre"] < high < math.inf
        added = one["margin"] + ranges[s]["widening"] if sound else math.nan
        xs, heights = rows[0, own], zs[own]
        for i in range(len(xs)):
            held = (low + added <= heights[i]) & (heights[i] <= high - added)
            xs[i] = xs[i] if held else math.nan
