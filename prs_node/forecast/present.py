"""The set for the horizon 0: where a track is at its newest report, up to the noise."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.forecast.forecasts import Placed
from prs_node.forecast.model.groups import enough_for
from prs_node.forecast.model.polygons import regular, side_count
from prs_node.forecast.model.size import quantile
from prs_node.records import flat
from prs_node.sets import GUARANTEES, METHODS, STATUSES
from prs_node.settings import Settings
from prs_node.tracking.noise import WILDEST, PositionNoise
from prs_node.tracking.tracks import Tracks

_GUESS = 0.1  # Metres: the least radius while the noise is not known. It claims nothing.
_WINDOW = 1000  # The newest scores that are used, unless the coverage needs more.


def present_sets(tracks: Tracks, slots: Ints, settings: Settings) -> Placed:
    """Return a regular polygon about each track's position.

    No outcome shows where an object truly was, so the guarantee is `empirical`: the polygon holds
    the share `coverage` of the noise that was measured.
    """
    radii, coverage, count = _radii(tracks.noise, slots, settings.coverage)
    heads = np.zeros((len(slots), flat.HEAD))
    heads[:, flat.COVERAGE], heads[:, flat.SAMPLES] = coverage, count
    heads[:, flat.CONFIDENCE] = heads[:, flat.OBSERVED] = math.nan
    heads[:, flat.GUARANTEE] = GUARANTEES.index("empirical")
    heads[:, flat.METHOD] = METHODS.index("box" if settings.solver == "box" else "descent")
    heads[:, flat.STATUS] = STATUSES.index("few_samples" if coverage < settings.coverage else "ok")
    faces = regular(side_count(settings)) / radii[:, None]
    return Placed(heads, np.arange(len(slots) + 1), tracks.motion["position"][slots], faces)


def _radii(noise: PositionNoise, slots: Ints, coverage: float) -> tuple[Floats, float, int]:
    """Return each track's radius in metres, the share that it holds, and of how many scores.

    The share is `coverage` unless the scores are too few, or too many of them are wild.
    """
    enough = enough_for(coverage)
    scores = noise.scores[-max(_WINDOW, enough) :]
    if not len(scores):
        return np.full(len(slots), _GUESS), 0.0, 0
    size = min(quantile(scores, coverage), WILDEST)
    radii, held = noise.scales(slots) * max(size, 1.0), float(np.mean(scores <= size))
    if len(scores) < enough:
        radii, held = np.maximum(radii, _GUESS), min(held, coverage * len(scores) / enough)
    return radii, coverage if math.isclose(held, coverage) else min(held, coverage), len(scores)
