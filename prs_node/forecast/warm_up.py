"""One-time work, so that the first message is answered on time."""

from __future__ import annotations

import dataclasses
import importlib

import numpy as np

from prs_node.forecast.forecaster import Forecaster
from prs_node.forecast.outlines import warm_up_unions
from prs_node.settings import ForecastSettings
from prs_node.simulation.crowd import Crowd


def warm_up_forecasts(settings: ForecastSettings, *, linking: bool = False) -> None:
    """Load or compile every kernel that a forecaster with these settings runs.

    With `linking`, also import the solver that contested detections need. It takes 30 MB.
    """
    short = {"horizon": 1.6, "step": 1.6, "coverage": 0.9, "link": "nearest"}
    random, apart = np.random.default_rng(0), 100.0 * np.arange(24).reshape(12, 2)
    chosen = dataclasses.replace(settings, **short, dimensions=3)  # type: ignore[arg-type]
    forecaster = Forecaster.of(chosen)  # Prisms take every kernel that polygons do.
    for frame in Crowd(12, rate=2.5).frames(6.0):
        positions = np.column_stack([frame.positions + apart, np.zeros(12)])
        names = forecaster.observe(frame.stamp, None, positions)
        forecaster.predict(names[0], random.normal(size=(20, 1, 3)))
    forecaster.obstacles()
    warm_up_unions()
    if linking:
        importlib.import_module("scipy.optimize")
