"""The paper's Case I tables, with its figures beside those of its algorithms as they run here."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from benchmarks.common import PATIENT, print_table
from prs_node import Polygon, fit, paper
from prs_node.cases import fan

_SECONDS, _SCIP_SECONDS = 240.0, 20.0
_SAMPLES = fan(1000, np.random.default_rng(0))
_FRESH = fan(100_000, np.random.default_rng(1))
_DRAWN = {10: 20, 20: 70, 30: 160, 40: 280}  # The heuristic's points on each grid, as published.
_POINTS = (50, 60, 70, 80, 90)
_KERNELS = (3, 4)  # Metres.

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


def run() -> None:
    """Print the tables."""
    paper.optimal(paper.reachable_set(_SAMPLES, grid=4))  # Compiles.
    header = ("sides", "coverage", "grid", "algorithm", "published", "here", "points inside", "gap")
    print_table("The fan", header, _fan_rows())
    header = ("variant", *(f"{points} points" for points in _POINTS))
    print_table("Jaccard distance of the heuristic from the optimum", header, _jaccard_rows())
    header = ("coverage", "algorithm", "published", *(f"kernel of {each} m" for each in _KERNELS))
    print_table("Wider kernels on a wider grid", header, _kernel_rows())


def _fan_rows() -> Iterator[list[object]]:
    for (sides, coverage, grid), (optimal, heuristic, box) in _PUBLISHED.items():
        case, prs = [sides, coverage, f"{grid}²"], paper.reachable_set(_SAMPLES, coverage, grid)
        for name, theirs, options in (
            ("optimal", optimal, {}),
            ("heuristic", heuristic, {"points": _DRAWN[grid]}),
        ):
            start = time.process_time()
            answer = getattr(paper, name)(prs, sides, time_limit=_SECONDS, **options)
            here = f"{_described(answer.polygon)}, {time.process_time() - start:.3g} s"
            count = f"{answer.points_inside} of {options.get('points', grid**2):,}"
            gap = f"{answer.gap:.1%}" if answer.gap else "proved"
            yield [*case, name, _published(theirs), here, count, gap]
        if box:
            yield [*case, "box", _published(box), _described(paper.box(prs)), "", ""]
        if grid == 20:
            yield [sides, coverage, "64²", "our `descent`", "", _ours(sides, coverage), "", ""]


def _jaccard_rows() -> Iterator[list[str]]:
    def row(name: str, distances: Callable[[int], list[float]]) -> list[str]:
        return [name, *(_spread(distances(points)) for points in _POINTS)]

    def on_grid(points: int) -> list[float]:
        best = _optimum(0, 0).contains(_grid(0, 0).points)
        found = [each.polygon.contains(_grid(0, 0).points) for each in _draws(0, 0, points)]
        return [1 - (best & each).sum() / (best | each).sum() for each in found]

    yield ["published", "0.28", "", "", "", "0.12"]
    yield row("here", lambda points: _distances(0, 0, points))
    yield row("by grid points, not by area", on_grid)
    yield row(
        "four other clouds",
        lambda points: [each for cloud in range(2, 6) for each in _distances(cloud, 0, points)],
    )
    yield row(f"kernel of {_KERNELS[0]} m", lambda points: _distances(0, _KERNELS[0], points))
    options = {"points": _POINTS[0], "backend": "scip", "time_limit": _SCIP_SECONDS}
    answers = [paper.heuristic(_grid(0, 0), seed=seed, **options) for seed in range(10)]
    pairs = zip(answers, _draws(0, 0, _POINTS[0]), strict=True)
    same = sum(theirs.points_inside == ours.points_inside for theirs, ours in pairs)
    distances = [_jaccard(_optimum(0, 0), each.polygon) for each in answers if each.polygon]
    name = f"on SCIP: {len(distances)} polygons, {same} with the search's count"
    yield [name, _spread(distances), "", "", "", ""]


def _kernel_rows() -> Iterator[list[object]]:
    for coverage in (0.9, 0.95, 0.99):
        optimal, _, box = _PUBLISHED[4, coverage, 20]
        grids = [_grid(0, kernel, coverage) for kernel in _KERNELS]
        for name, theirs, method in ("optimal", optimal, _proved), ("box", box, paper.box):
            shown = "{:.1f}%, {:,.0f} m²".format(*theirs)
            yield [coverage, name, shown, *(_described(method(each)) for each in grids)]


@cache
def _grid(cloud: int, kernel: float, coverage: float = 0.9) -> paper.GridSet:
    """A kernel of 0 is the paper's. Any other gets a grid three kernels wider on each side."""
    samples = fan(1000, np.random.default_rng(cloud))
    if not kernel:
        return paper.reachable_set(samples, coverage)
    corners = samples.min(axis=0) - 3 * kernel, samples.max(axis=0) + 3 * kernel
    outweighed = np.vstack([np.tile(samples, (1000, 1)), corners])
    return paper.reachable_set(outweighed, coverage, bandwidth=kernel)


def _proved(prs: paper.GridSet) -> Polygon:
    answer = paper.optimal(prs, time_limit=_SECONDS)
    if answer.gap:
        raise RuntimeError(f"the optimum was not proved in {_SECONDS:g} s")
    return answer.polygon


@cache
def _optimum(cloud: int, kernel: float) -> Polygon:
    return _proved(_grid(cloud, kernel))


@cache
def _draws(cloud: int, kernel: float, points: int) -> list[paper.Answer]:
    return [paper.heuristic(_grid(cloud, kernel), points=points, seed=seed) for seed in range(10)]


def _distances(cloud: int, kernel: float, points: int) -> list[float]:
    best = _optimum(cloud, kernel)
    return [_jaccard(best, each.polygon) for each in _draws(cloud, kernel, points)]


def _jaccard(first: Polygon, second: Polygon) -> float:
    a, b = first.to_shapely(), second.to_shapely()
    return 1 - (a & b).area / (a | b).area


def _spread(distances: list[float]) -> str:
    return f"{np.mean(distances):.2f} ± {np.std(distances, ddof=1):.2f}"


def _published(figures: tuple[float, float, float]) -> str:
    return "{:.1f}%, {:,.0f} m², {:g} s".format(*figures)


def _described(polygon: Polygon) -> str:
    return f"{polygon.contains(_FRESH).mean():.1%}, {polygon.area:,.0f} m²"


def _ours(sides: int, coverage: float) -> str:
    """A calibrated set varies with its split, so this also gives the median of 200 seeds."""
    settings = {"sides": sides, "coverage": coverage, "guarantee": "marginal", **PATIENT}
    found = [fit(_SAMPLES, seed=seed, **settings).polygons[0] for seed in range(200)]
    inside = np.mean([each.contains(_FRESH).mean() for each in found])
    area = np.median([each.area for each in found])
    return f"{_described(found[0])}; over 200 seeds {inside:.1%}, {area:,.0f} m²"
