"""Each cell's polygons, turned, scaled and moved to where a question asks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Ints
from prs_node.forecast import feedback, regression
from prs_node.forecast.cells import Cells
from prs_node.forecast.questions import Questions
from prs_node.forecast.types import Points

_LONGEST = 50.0  # No set is scaled more than this along one axis over the other.


class Parts(NamedTuple):
    """Polygons in the world, in the form of `shapes`."""

    rows: Ints
    """The question that each belongs to, ascending."""
    centres: Points
    faces: Points


def place(cells: Cells, serving: Ints, ready: Bools, questions: Questions) -> Parts:
    """Return the parts for each question, from the cell that serves it."""
    anchors, scales = regression.apply(
        cells.rules.take(serving), questions.cues, questions.hints, questions.units
    )
    along, across = np.where(ready, scales.T, questions.reaches)
    along, across = np.maximum(along, across / _LONGEST), np.maximum(across, along / _LONGEST)
    counts = cells.facts["parts"][serving]
    rows = np.repeat(np.arange(len(serving)), counts)
    part = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    own, along, across, headings = (
        serving[rows],
        along[rows],
        across[rows],
        questions.headings[rows],
    )

    centres, faces = cells.facts["centres"][own, part], cells.facts["faces"][own, part]
    centres.real *= along
    centres.imag *= across
    steepest = np.abs(cells.facts["faces"]).max(axis=2)[own, part] / np.minimum(along, across)
    size = np.maximum(steepest * regression.FLOOR, 1.0) * feedback.factor_of(cells.feedback)[own]
    faces.real /= (along * size)[:, None]
    faces.imag /= (across * size)[:, None]
    faces *= headings[:, None]
    return Parts(rows, questions.origins[rows] + headings * (anchors[rows] + centres), faces)
