"""The set for the horizon 0: where a track is at its newest report, up to the noise."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.forecast.model.groups import enough_for
from prs_node.forecast.model.polygons import regular, side_count
from prs_node.forecast.model.size import quantile
from prs_node.forecast.outlines import Placed
from prs_node.kernels.levels import default_levels, levels_from_scores
from prs_node.records.set_arrays import PART, SetArrays, zero_records
from prs_node.sets import GUARANTEES, METHODS
from prs_node.settings import Settings
from prs_node.tracking.noise import WILDEST
from prs_node.tracking.tracks import Tracks

_GUESS = 0.1  # Metres: the least radius while the noise is not known. It claims nothing.
_GUESSED_SHARE = 0.9  # What the risk takes that radius to hold.
_WINDOW = 1000  # The newest scores that are used, unless the coverage needs more.


def present_sets(tracks: Tracks, slots: Ints, settings: Settings) -> Placed:
    """Return a regular polygon about each track's position.

    No outcome shows where an object truly was, so the guarantee is `empirical`: the polygon holds
    the share `coverage` of the noise that was measured.
    """
    noise, coverage, enough = tracks.noise, settings.coverage, enough_for(settings.coverage)
    scores, scales = noise.scores[-max(_WINDOW, enough) :], noise.scales(slots)
    radii, held = _radii(scores, scales, coverage, enough)
    template = SetArrays.blank(1, 0, 0).sets
    template["coverage"], template["margin"] = coverage, settings.margin
    template["guarantee"], template["sample_count"] = GUARANTEES.index("empirical"), len(scores)
    template["method"] = METHODS.index("box" if settings.solver == "box" else "descent")
    template["levels"] = default_levels(_GUESSED_SHARE)
    if len(scores) >= enough:
        in_radii = np.minimum(scores, WILDEST) / _size(scores, coverage)
        levels_from_scores(in_radii, np.empty(0), template["levels"][0])
    centres, ellipses = tracks.motion["position"][slots], zero_records((len(slots),), PART)
    ellipses["centre"], ellipses["weight"] = centres.view(np.float64).reshape(-1, 2), 1
    ellipses["spread"][:, ::2] = radii[:, None] ** 2
    faces, numbers = regular(side_count(settings)) / radii[:, None], np.arange(len(slots) + 1)
    claims = np.zeros(len(slots), np.int64), np.full(len(slots), held)
    return Placed(template, *claims, numbers, centres, faces, ellipses)


def _size(scores: Floats, coverage: float) -> float:
    return min(max(quantile(scores, coverage), 1.0), WILDEST)


def _radii(scores: Floats, scales: Floats, coverage: float, enough: int) -> tuple[Floats, float]:
    """Return each track's radius in metres, and the share that it holds.

    The share is `coverage` unless the scores are too few, or too many of them are wild.
    """
    if not len(scores):
        return np.full(len(scales), _GUESS), 0.0
    size = _size(scores, coverage)
    radii, held = scales * size, float(np.mean(scores <= size))
    if len(scores) < enough:
        radii, held = np.maximum(radii, _GUESS), min(held, coverage * len(scores) / enough)
    return radii, coverage if math.isclose(held, coverage) else min(held, coverage)
