"""The forecaster's calls to the fit of samples. They run to the end, whatever the load."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from prs_node.arrays import Points
from prs_node.core import pipeline
from prs_node.core.calibration.gaussian import gaussian_cloud
from prs_node.core.requests import FitRequest
from prs_node.core.samples import Cloud, clean
from prs_node.errors import PrsError
from prs_node.records import DecodedSamples
from prs_node.sets import ReachableSet
from prs_node.settings import Settings


def smallest_around(points: Points, parts: int, settings: Settings) -> ReachableSet | None:
    """Return the smallest polygons found that hold the share `coverage` of the points."""
    cloud = Cloud(np.array([points.real, points.imag]))
    return _solved([cloud], _plain(settings, "empirical", parts))[0]


def uncalibrated(
    batches: Sequence[DecodedSamples], settings: Settings
) -> list[ReachableSet | None]:
    """Return the sets that a predictor's samples get when nothing is learned from outcomes."""
    clouds = [
        clean(batch.points[:2], batch.weights)
        if batch.covariance is None
        else gaussian_cloud(batch.points[:2], batch.covariance[:2, :2])
        for batch in batches
    ]
    return _solved(clouds, _plain(settings, settings.guarantee, settings.max_polygons))


def _solved(clouds: Sequence[Cloud], settings: Settings) -> list[ReachableSet | None]:
    if not clouds:
        return []
    try:
        requests = list(map(FitRequest, clouds))
        fits = pipeline.run(requests, settings, math.inf, patient=True, levels=False)
    except PrsError:
        return [None] * len(clouds)
    return list(fits.sets.results())


@lru_cache(maxsize=16)
def _plain(settings: Settings, guarantee: str, parts: int) -> Settings:
    kept = {
        name: getattr(settings, name)
        for name in ("coverage", "sides", "confidence", "grid", "seed")
    }
    solver = "box" if settings.solver == "box" else "descent"
    return Settings.of({**kept, "guarantee": guarantee, "max_polygons": parts, "solver": solver})
