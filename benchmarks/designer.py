"""Runs conformal-region-designer, in its own environment: `python designer.py IN.npz OUT.json`."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from conformal_region_designer import ConformalRegion


def main(source: str, target: str) -> None:
    """Write the area, the coverage and the seconds of its convex hulls."""
    arrays = np.load(source)
    fitting, calibrating = np.array_split(arrays["samples"], 2)
    region = ConformalRegion(de="kde", cl="meanshift", st="convexhull", delta=0.9)
    start = time.perf_counter()
    region.fit(fitting)
    region.conformalize(calibrating)
    seconds = time.perf_counter() - start
    coverage = (region.calculate_scores(arrays["fresh"]) <= 0).mean()
    Path(target).write_text(json.dumps([region.volume(), coverage, seconds]))


main(*sys.argv[1:])
