"""How much a set changes between two draws or two ticks, and what more sides give."""

from __future__ import annotations

import numpy as np

from benchmarks.common import PATIENT, print_table
from prs_node import Estimator, ReachableSet, fit_many
from prs_node.cases import SHAPES

_MARGINAL = {**PATIENT, "guarantee": "marginal"}
_CLOUDS = 2000
_DRAWS = {"oval, 3 to 1": lambda n, rng: rng.normal(size=(n, 2)) @ [[2.4, 1.8], [-0.6, 0.8]]}
_DRAWS |= SHAPES


def run() -> None:
    """Print both tables."""
    steady, sides = [], []
    for name, draw in _DRAWS.items():
        rng = np.random.default_rng(0)
        clouds = [draw(1000, rng) for _ in range(_CLOUDS)]
        results = {count: fit_many(clouds, sides=count, **_MARGINAL) for count in range(3, 9)}
        areas = {count: np.median([each.area for each in own]) for count, own in results.items()}
        sides.append([name, *(f"{areas[n] / areas[n - 1]:.3f}" for n in range(4, 9))])
        estimator, ticks = Estimator(window=1000, **_MARGINAL), []
        for _ in range(510):
            estimator.add(draw(100, rng))
            ticks.append(estimator.estimate())
        apart = list(map(_overlap, results[4][::2], results[4][1::2]))
        following = list(map(_overlap, ticks[10:], ticks[11:]))
        figures = np.median(apart), np.median(following), np.quantile(following, 0.05)
        steady.append([name, *(f"{each:.3f}" for each in figures)])
    print_table("Overlap", ("shape", "two clouds", "two ticks", "the worst 5 % of ticks"), steady)
    print_table("One more side", ("shape", *(f"{n} over {n - 1}" for n in range(4, 9))), sides)


def _overlap(first: ReachableSet, second: ReachableSet) -> float:
    one, other = first.to_shapely(), second.to_shapely()
    return one.intersection(other).area / one.union(other).area
