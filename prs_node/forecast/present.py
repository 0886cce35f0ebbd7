"""The set for the horizon 0: where a track is at its newest report, up to the noise."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Ints
from prs_node.forecast.model import Placed
from prs_node.forecast.shapes import regular, side_count
from prs_node.forecast.tracks import Tracks
from prs_node.records import flat
from prs_node.sets import GUARANTEES, METHODS, STATUSES
from prs_node.settings import Settings


def present_sets(tracks: Tracks, slots: Ints, settings: Settings) -> Placed:
    """Return a regular polygon about each track's position.

    No outcome shows where an object truly was, so the guarantee is `empirical`: the polygon holds
    the share `coverage` of the noise that was measured.
    """
    radii, coverage, count = tracks.noise.radii(slots, settings.coverage)
    heads = np.zeros((len(slots), flat.HEAD))
    heads[:, flat.COVERAGE], heads[:, flat.SAMPLES] = coverage, count
    heads[:, flat.CONFIDENCE] = heads[:, flat.OBSERVED] = math.nan
    heads[:, flat.GUARANTEE] = GUARANTEES.index("empirical")
    heads[:, flat.METHOD] = METHODS.index("box" if settings.solver == "box" else "descent")
    heads[:, flat.STATUS] = STATUSES.index("few_samples" if coverage < settings.coverage else "ok")
    faces = regular(side_count(settings)) / radii[:, None]
    return Placed(heads, np.arange(len(slots) + 1), tracks.motion["position"][slots], faces)
