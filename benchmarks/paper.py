"""The paper's Case I tables, with its figures beside those of its algorithms as they run here."""

from __future__ import annotations

import time
from functools import cache

import numpy as np

from benchmarks.common import PATIENT, print_table
from prs_node import Polygon, fit, paper
from prs_node.cases import fan

_LIMITS = {"optimal": 100.0, "heuristic": 25.0}  # Seconds.
_SAMPLES = fan(1000, np.random.default_rng(0))
_FRESH = fan(100_000, np.random.default_rng(1))

# (sides, coverage, grid): the published (% inside, m², seconds) of optimal, heuristic and box.
# The baseline's optimal area is 1827.0 in one of the paper's tables and 1872.0 in two.
_PUBLISHED = {
    (4, 0.9, 20): ((91.5, 1827.0, 70.5), (90.7, 1807.9, 0.801), (97.9, 3235.1, 0.216)),
    (3, 0.9, 20): ((90.1, 1835.9, 27.5), (90.2, 1911.9, 0.533), None),
    (5, 0.9, 20): ((89.7, 1667.9, 316.3), (90.2, 1721.9, 1.145), None),
    (4, 0.95, 20): ((95.7, 2359.6, 53.5), (96.1, 2424.7, 0.417), (99.4, 3709.1, 0.243)),
    (4, 0.99, 20): ((99.9, 4350.6, 50.6), (99.9, 4443.5, 0.377), (100.0, 6314.8, 0.303)),
    (4, 0.9, 10): ((87.2, 1703.6, 0.321), (90.2, 1908.7, 0.064), (97.9, 3257.2, 0.209)),
    (4, 0.9, 30): ((91.4, 1829.1, 1150.2), (90.4, 1755.9, 8.9), (97.7, 3157.7, 0.225)),
    (4, 0.9, 40): ((91.3, 1827.0, 2360.1), (90.1, 1721.1, 125.5), (97.1, 3030.2, 0.239)),
}
_PUBLISHED_JACCARD = {50: "0.28", 90: "0.12"}


def run() -> None:
    """Print the tables."""
    rows = []
    for (sides, coverage, grid), published in _PUBLISHED.items():
        for name, theirs in zip(("optimal", "heuristic", "box"), published, strict=True):
            if theirs:
                shown = "{:.1f}%, {:,.0f} m², {:g} s".format(*theirs)
                rows.append(
                    [
                        sides,
                        coverage,
                        f"{grid}²",
                        name,
                        shown,
                        *_solve(name, sides, coverage, grid)[1:],
                    ]
                )
        if grid == 20:
            rows.append([sides, coverage, "64²", "our `descent`", "", _ours(sides, coverage), ""])
    header = ("sides", "coverage", "grid", "algorithm", "published", "here", "gap")
    print_table("The fan", header, rows)

    best, rows = _solve("optimal", 4, 0.9, 20)[0], []
    for points in (50, 60, 70, 80, 90) if best else ():
        found = [_solve("heuristic", 4, 0.9, 20, points, seed)[0] for seed in range(4)]
        pairs = [(best.to_shapely(), each.to_shapely()) for each in found if each]
        distances = [1 - (a & b).area / (a | b).area for a, b in pairs]
        shown = ", ".join(f"{each:.2f}" for each in sorted(distances))
        rows.append(
            [
                points,
                _PUBLISHED_JACCARD.get(points, ""),
                f"{np.mean(distances):.2f}" if distances else "",
                shown,
            ]
        )
    header = ("points drawn", "published mean", "mean here", "each of 4 seeds that gave a polygon")
    print_table("Jaccard distance of the heuristic from the best `optimal` polygon", header, rows)


@cache
def _solve(
    name: str, sides: int, coverage: float, grid: int, points: int = 70, seed: int = 0
) -> tuple[Polygon | None, str, str]:
    start, prs = time.perf_counter(), paper.reachable_set(_SAMPLES, coverage, grid)
    if name == "box":
        return None, _described(paper.box(prs)), ""
    options = {"points": points, "seed": seed} if name == "heuristic" else {}
    answer = getattr(paper, name)(prs, sides, time_limit=_LIMITS[name], **options)
    seconds = f"{time.perf_counter() - start:.3g} s on {answer.backend}"
    if answer.polygon is None:
        return None, f"none in {seconds}", ""
    return answer.polygon, f"{_described(answer.polygon)}, {seconds}", f"{answer.gap:.0%}"


def _described(polygon: Polygon) -> str:
    return f"{polygon.contains(_FRESH).mean():.1%}, {polygon.area:,.0f} m²"


def _ours(sides: int, coverage: float) -> str:
    """A calibrated set varies with its split, so this also gives the median of 200 seeds."""
    settings = {"sides": sides, "coverage": coverage, "guarantee": "marginal", **PATIENT}
    found = [fit(_SAMPLES, seed=seed, **settings).polygons[0] for seed in range(200)]
    inside = np.mean([each.contains(_FRESH).mean() for each in found])
    area = np.median([each.area for each in found])
    return f"{_described(found[0])}; over 200 seeds {inside:.1%}, {area:,.0f} m²"
