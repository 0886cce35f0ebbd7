"""The set for the horizon 0: a track's newest position, grown by the noise of its reports."""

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
    # The polygon and the height may each miss half of what the prism may.
    coverage, count = settings.coverage, len(tracks.projections)
    share = 1 - (1 - coverage) / count
    enough, guess = enough_for(share), _GUESS * tracks.units.gate()
    all_scores = [own.noise.scores[-max(_WINDOW, enough) :] for own in tracks.projections]
    found = [
        _radii(scores, own.noise.scales(slots), share, enough, guess)
        for own, scores in zip(tracks.projections, all_scores, strict=True)
    ]
    radii, scores, shortfall = found[0][0], all_scores[0], sum(share - held for _, held in found)
    held = max(coverage - shortfall, 0.0)
    template = SetArrays.blank(1, 0, 0).sets
    template["coverage"], template["margin"] = coverage, settings.margin
    template["guarantee"], template["sample_count"] = GUARANTEES.index("empirical"), len(scores)
    template["method"] = METHODS.index("box" if settings.solver == "box" else "descent")
    template["levels"] = default_levels(_GUESSED_SHARE)
    if len(scores) >= enough:
        in_radii = np.minimum(scores, WILDEST) / _size(scores, share)
        levels_from_scores(in_radii, np.empty(0), template["levels"][0])
    centres, ellipses = tracks.plane.motion["position"][slots], zero_records((len(slots),), PART)
    ellipses["centre"], ellipses["weight"] = centres.view(np.float64).reshape(-1, 2), 1
    ellipses["spread"][:, ::2] = radii[:, None] ** 2
    faces, numbers = regular(side_count(settings)) / radii[:, None], np.arange(len(slots) + 1)
    claims = np.zeros(len(slots), np.int64), np.full(len(slots), held)
    placed = Placed(template, *claims, numbers, centres, faces, ellipses)
    if count == 1:
        return placed
    middles, halves = tracks.projections[1].motion["position"][slots].real, found[1][0]
    return placed._replace(heights=np.column_stack([middles, halves, halves]))


def _size(scores: Floats, coverage: float) -> float:
    return min(max(quantile(scores, coverage), 1.0), WILDEST)


def _radii(
    scores: Floats, scales: Floats, coverage: float, enough: int, guess: float
) -> tuple[Floats, float]:
    """Return each track's radius in metres, and the share that it holds.

    The share is `coverage` unless the scores are too few, or too many of them are wild.
    """
    if not len(scores):
        return np.full(len(scales), guess), 0.0
    size = _size(scores, coverage)
    radii, held = scales * size, float(np.mean(scores <= size))
    if len(scores) < enough:
        radii, held = np.maximum(radii, guess), min(held, coverage * len(scores) / enough)
    return radii, coverage if math.isclose(held, coverage) else min(held, coverage)
