"""What the forecaster's tests share."""

import numpy as np

from prs_node import Forecaster
from prs_node.simulation.crowd import Crowd


def fed(crowd, seconds, forecaster=None, **settings):
    """Return a forecaster that has watched the crowd."""
    forecaster = forecaster or Forecaster(**{"horizon": 2.0, "step": 1.0, **settings})
    for frame in crowd.frames(seconds):
        forecaster.observe(*frame[:4])
    return forecaster


def walkers(count=30, **options):
    return Crowd(count, **{"rate": 2.5, "noise": 0.02, **options})


def area(forecaster):
    """Return the mean area of the last step's sets."""
    return np.mean([sets[-1].area for sets in forecaster.predict_all().values()])
