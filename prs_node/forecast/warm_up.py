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
    short = {"horizon": 0.4, "step": 0.4, "coverage": 0.9, "link": "nearest"}
    forecaster = Forecaster.of(dataclasses.replace(settings, **short))  # type: ignore[arg-type]
    random, apart = np.random.default_rng(0), 100.0 * np.arange(24).reshape(12, 2)
    for frame in Crowd(12, rate=2.5).frames(4.0):
        names = forecaster.observe(frame.stamp, None, frame.positions + apart)
        forecaster.predict(names[0], random.normal(size=(20, 1, 2)))
    forecaster.obstacles()
    warm_up_unions()
    if linking:
        importlib.import_module("scipy.optimize")
