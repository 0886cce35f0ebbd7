"""Other ways to a set that holds 0.9 on average. Each fits on half the samples, and calibrates."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import shapely
from scipy.spatial import ConvexHull
from scipy.stats import gaussian_kde

from prs_node.arrays import Bools, Floats

Region = tuple[float, Callable[[Floats], Bools]]
"""An area, and a test of which points are inside."""

COVERAGE = 0.9


def threshold(scores: Floats) -> float:
    """Return the conformal quantile."""
    return float(np.sort(scores)[math.ceil((len(scores) + 1) * COVERAGE) - 1])


def _norm_ball(samples: Floats, root_of: Callable[[Floats], Floats], order: float) -> Region:
    fitting, calibrating = np.array_split(samples, 2)
    centre, root = fitting.mean(axis=0), root_of(fitting)

    def score(points: Floats) -> Floats:
        return np.linalg.norm((points - centre) @ np.linalg.inv(root).T, order, axis=1)

    radius = threshold(score(calibrating))
    area = (math.pi if order == 2 else 4) * radius**2 * abs(np.linalg.det(root))
    return area, lambda points: score(points) <= radius


def ellipse(samples: Floats) -> Region:
    """The covariance's ellipse about the mean."""
    return _norm_ball(samples, lambda own: np.linalg.cholesky(np.cov(own.T)), 2)


def disc(samples: Floats) -> Region:
    """A disc about the mean."""
    return _norm_ball(samples, lambda own: np.eye(2), 2)


def box(samples: Floats) -> Region:
    """An axis-aligned box about the mean, in the proportions of the deviations."""
    return _norm_ball(samples, lambda own: np.diag(own.std(axis=0)), np.inf)


def kde_hull(samples: Floats) -> Region:
    """The hull, with any number of sides, of the samples where scipy's density is highest."""
    fitting, calibrating = np.array_split(samples, 2)
    values = gaussian_kde(fitting.T)(fitting.T)
    hull = ConvexHull(fitting[values >= np.quantile(values, 1 - COVERAGE)])

    def score(points: Floats) -> Floats:
        return (points @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=1)

    shift = threshold(score(calibrating))
    outline = shapely.Polygon(hull.points[hull.vertices]).buffer(shift, join_style="mitre")
    return outline.area, lambda points: score(points) <= shift
