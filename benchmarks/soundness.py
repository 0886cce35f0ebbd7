"""The search for an unsound set, and what particles' sets hold. The tests run a share."""

from __future__ import annotations

import importlib
import sys

import numpy as np

from benchmarks.common import PATIENT, ROOT, print_table
from prs_node import fit

_CLOUDS = {2: 200_000, 3: 50_000}  # By dimensions.
_SIZES = (2, 4, 10, 25, 60, 150, 500)


def run() -> None:
    """Print the tables."""
    sys.path.append(str(ROOT / "test"))
    _search(2)
    _search(3)
    _particles()


def _search(dimensions: int) -> None:
    clouds, checks = map(importlib.import_module, ("small_clouds", "checks"))
    count = caught = unsound = 0
    for seed in range(-(-_CLOUDS[dimensions] // clouds.GROUP)):
        settings, found = clouds.fit_group(seed, dimensions)
        for points, result, replaced in found:
            count, caught = count + 1, caught + replaced
            try:
                checks.assert_valid(result, settings.sides)
                if dimensions == 3:
                    clouds.assert_sound_prism(result, points)
            except AssertionError:
                unsound += 1
                print(f"Unsound: seed {seed}", file=sys.stderr)
    kind = "prism" if dimensions == 3 else "polygon"
    header = "clouds", f"unsound {kind}s", "replaced by the final check"
    print_table(f"The search for an unsound {kind}", header, [[f"{count:,}", unsound, caught]])


def _particles() -> None:
    particles, rows = importlib.import_module("particles"), []
    for size in _SIZES:
        rng, row = np.random.default_rng(size), [str(size)]
        for kind in (particles.weighted, particles.survivors, particles.resampled):
            found = []
            for _ in range(500):
                points, weights, truth = kind(size, rng)
                result = fit(points, weights, **PATIENT)
                found.append((result.coverage, result.contains(truth).mean()))
            row.append("{:.3f}, {:.3f}".format(*np.mean(found, axis=0)))
        rows.append(row)
    header = "effective size", "uneven weights", "equal survivors", "resampled copies"
    print_table("1,000 particles: the coverage stated, and the share held", header, rows)
