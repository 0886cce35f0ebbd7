"""The levels of a group's sets: further quantiles of its scores, from which the risk follows."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats, Points, Records
from prs_node.forecast.model.groups import Groups
from prs_node.forecast.model.polygons import scores_of
from prs_node.forecast.model.size import quantile
from prs_node.kernels.compiled import compiled
from prs_node.kernels.levels import ellipse_scores, levels_from_scores, write_ellipse

_FEWEST = 10  # Residuals from which a cold group's levels are its own.
_UNWEIGHTED = np.empty(0)


def fit_levels(groups: Groups, group: int, residuals: Records, errors: Points) -> None:
    """Give a warm group's sized shape its ellipses and levels.

    They are scaled so that the shape holds exactly `coverage`, so they share the size's caution.
    """
    row, fitted = groups.table[group], groups.coefficients[group]
    centres, faces = row["centres"][: row["parts"]], row["faces"][: row["parts"]]
    speeds = residuals["scale_features"][..., 0]
    bands = np.exp(list(map(np.interp, speeds, fitted["band_speeds"], fitted["band_log_factors"])))
    in_shape, in_ellipse = np.abs(errors.real), np.abs(errors.real)
    in_shape[0] = scores_of(errors[0, :, None] - centres, faces).min(axis=1)
    in_ellipse[0] = _fit_ellipses(centres, faces, errors[0], row["ellipses"])
    caution = 1 / quantile((in_shape / bands).max(axis=0), groups.settings.coverage)
    scores = (in_ellipse / bands).max(axis=0) * caution
    levels_from_scores(scores, _UNWEIGHTED, row["levels"])


def fit_cold_levels(groups: Groups, group: int, residuals: Records) -> None:
    """Give a cold group's regular polygon its ellipse, and the levels of its few residuals."""
    row, errors = groups.table[group], residuals["error"][0] / residuals["cold_radius"][0]
    scores = _fit_ellipses(
        row["centres"][:1], row["faces"][:1], errors.astype(complex), row["ellipses"]
    )
    if len(scores) >= _FEWEST:
        levels_from_scores(scores, _UNWEIGHTED, row["levels"])


@compiled
def _fit_ellipses(centres: Points, faces: Points, errors: Points, ellipses: Records) -> Floats:
    """Write each part's `PART`, and return each error's least score under their ellipses."""
    xs, ys, vertices = errors.real.copy(), errors.imag.copy(), np.empty((faces.shape[1], 2))
    least, own, nearest = np.full(len(xs), np.inf), np.empty(len(xs)), np.zeros(len(xs), np.int64)
    for p in range(len(centres)):
        count = np.count_nonzero(faces[p])
        for k in range(count):
            before, face = faces[p, (k - 1) % count], faces[p, k]
            vertex = 1j * (before - face) * (1 / (before.conjugate() * face).imag)
            vertices[k, 0], vertices[k, 1] = vertex.real, vertex.imag
        write_ellipse(vertices[:count], centres[p].real, centres[p].imag, 0.0, 0.0, ellipses[p])
        ellipse_scores(ellipses[p], xs, ys, own)
        for i in range(len(xs)):
            if own[i] < least[i]:
                least[i], nearest[i] = own[i], p
    for p in range(len(centres)):
        ellipses[p]["weight"] = (np.count_nonzero(nearest == p) + 1) / (len(xs) + len(centres))
    return least
