"""Area, true coverage and time, for our solvers and their peers."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from scipy.optimize import minimize

from benchmarks import peers
from benchmarks.common import PATIENT, RECORDINGS, ROOT, duration, have_recordings, print_table
from prs_node import fit, fit_many, paper, warm_up
from prs_node.arrays import Floats
from prs_node.cases import SHAPES
from prs_node.cli.report import figure
from prs_node.plots.figures import GREEN, GREY, new_figure

Draw = Callable[[np.random.Generator], tuple[Floats, Floats]]
"""Gives 1,000 samples, and fresh ones."""
Trial = Callable[[Floats, Floats], tuple[float, float, float]]
"""Gives area, coverage and seconds."""

_PEER = Path(sys.prefix + "-peer") / "bin" / "python"
_HEURISTIC_SECONDS = 10.0
_OURS = "4 sides"
_OUR_LABELS = _OURS, "up to three 4-gons", "`minlp`, 0.5 s, Gurobi"
_NOT_DRAWN = "4 sides, `pac`", "8 sides", "`minlp`, 0.5 s, HiGHS", "`box`"
_NUDGES = {
    "calibrated box": (-10, -14),
    "calibrated ellipse": (-10, 7),
    "`gaussian_kde` and a hull": (-40, 8),
    "the paper's heuristic": (-4, -15),
}


def run() -> None:
    """Print the tables, and draw the fan's areas against their times."""
    cases = {name: _simulated(name) for name in ("fan", "two modes")}
    if have_recordings("the real errors"):
        cases["UWB errors"] = _recorded("uwb/errors.csv")
        cases["pedestrian errors"] = _recorded("pedestrians/zara02_errors.csv")
    for backend in ("gurobi", "highs"):
        warm_up(solver="minlp", backend=backend)
    minlp = {"solver": "minlp", "time_budget": 0.5}
    methods: dict[str, tuple[Trial, int]] = {
        _OURS: (_ours(**PATIENT), 1000),
        "4 sides, `pac`": (_ours(guarantee="pac", **PATIENT), 1000),
        "8 sides": (_ours(sides=8, **PATIENT), 1000),
        "up to three 4-gons": (_ours(max_polygons=3, **PATIENT), 1000),
        "`minlp`, 0.5 s, Gurobi": (_ours(backend="gurobi", **minlp), 15),
        "`minlp`, 0.5 s, HiGHS": (_ours(backend="highs", **minlp), 15),
        "`box`": (_ours(solver="box"), 1000),
        "calibrated box": (partial(_timed, peers.box), 1000),
        "calibrated ellipse": (partial(_timed, peers.ellipse), 1000),
        "calibrated disc": (partial(_timed, peers.disc), 1000),
        "`gaussian_kde` and a hull": (partial(_timed, peers.kde_hull), 300),
        "the paper's heuristic": (partial(_timed, _heuristic), 15),
    }
    if _PEER.exists():
        methods["conformal-region-designer"] = (_designer, 2)
    else:
        print("\nLeft out: conformal-region-designer. `make bench` installs it.")
    found = {
        name: {label: _measure(trial, draw, runs) for label, (trial, runs) in methods.items()}
        for name, draw in cases.items()
    }
    rows = [
        [
            label,
            runs,
            *(_cell(own[label], own[_OURS], label) for own in found.values()),
            duration(np.nanmedian(found["fan"][label][:, 2])),
        ]
        for label, (_, runs) in methods.items()
    ]
    print_table("Area and coverage", ("method", "runs", *cases, "time on the fan"), rows)
    _draw(found["fan"])
    _all_shapes()
    _joint()


def _simulated(name: str, fresh: int = 10_000) -> Draw:
    return lambda rng: (SHAPES[name](1000, rng), SHAPES[name](fresh, rng))


def _recorded(path: str) -> Draw:
    rows = np.loadtxt(RECORDINGS / path, delimiter=",", skiprows=1)[:, -2:]
    return lambda rng: tuple(np.split(rng.permutation(rows), [1000]))


def _timed(
    method: Callable[[Floats], peers.Region], samples: Floats, fresh: Floats
) -> tuple[float, float, float]:
    start = time.perf_counter()
    area, contains = method(samples)
    seconds = time.perf_counter() - start
    return area, contains(fresh).mean(), seconds


def _ours(**settings: object) -> Trial:
    def method(samples: Floats) -> peers.Region:
        result = fit(samples, **{"guarantee": "marginal", **settings})
        return result.area, result.contains

    return partial(_timed, method)


def _heuristic(samples: Floats) -> peers.Region:
    # The paper's bandwidth is for the fan, so it is scaled to the case.
    bandwidth = 0.2**0.5 * np.hypot(*samples.std(axis=0)) / 25
    prs = paper.reachable_set(samples, bandwidth=bandwidth)
    polygon = paper.heuristic(prs, time_limit=_HEURISTIC_SECONDS).polygon
    return (polygon.area, polygon.contains) if polygon else (np.nan, np.isnan)


def _designer(samples: Floats, fresh: Floats) -> tuple[float, float, float]:
    inherited = ("LD_LIBRARY_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
    environment = {name: value for name, value in os.environ.items() if name not in inherited}
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.npz"), Path(folder, "out.json")
        np.savez(source, samples=samples, fresh=fresh)
        command = [_PEER, "-I", Path(__file__).with_name("designer.py"), source, target]
        failed = subprocess.run(command, env=environment, capture_output=True).returncode
        return (np.nan, np.nan, np.nan) if failed else tuple(json.loads(target.read_text()))


def _measure(trial: Trial, draw: Draw, runs: int) -> Floats:
    rng = np.random.default_rng(0)
    return np.array([trial(*draw(rng)) for _ in range(runs)])


def _cell(found: Floats, ours: Floats, label: str) -> str:
    good = found[~np.isnan(found[:, 0])]
    if not len(good):
        return "no set"
    area = np.median(good[:, 0])
    size = f"{figure(area)} m²" if label == _OURS else f"{area / np.median(ours[:, 0]):.2f}"
    failed = f", {len(found) - len(good)} failed" * (len(good) < len(found))
    return f"{size} ({good[:, 1].mean():.3f}{failed})"


def _draw(found: dict[str, Floats]) -> None:
    picture = new_figure(9, 4.2)
    axes = picture.subplots()
    for label, runs in found.items():
        if label in _NOT_DRAWN:
            continue
        area, held, seconds = np.nanmedian(runs, axis=0)
        colour = GREEN if label in _OUR_LABELS else GREY
        axes.plot(1e3 * seconds, area, "s" if colour == GREEN else "o", color=colour)
        axes.annotate(
            label.replace("`", "") + f", holds only {held:.2f}" * int(held < 0.88),
            (1e3 * seconds, area),
            xytext=_NUDGES.get(label, (7, -3)),
            textcoords="offset points",
            color=colour,
        )
    axes.set(xscale="log", xlim=(0.03, 1e6), ylim=(0, None))
    axes.set(xlabel="time of a fit (ms)", ylabel="median area (m²)")
    axes.set_title("1,000 samples of the fan, coverage 0.9. Green squares are prs_node", size=11)
    axes.spines[["top", "right"]].set_visible(False)
    picture.savefig(ROOT / "docs" / "area_time.png")


def _all_shapes() -> None:
    rivals = [
        _ours(solver="box"),
        *(partial(_timed, each) for each in (peers.box, peers.ellipse, peers.kde_hull)),
    ]
    rows = []
    for name, shape in SHAPES.items():
        draw = _simulated(name, fresh=10)  # A trial needs some, but only its area is used here.
        ours, *others = (
            np.median(_measure(trial, draw, 1000)[:, 0]) for trial in (_ours(**PATIENT), *rivals)
        )
        best = _best_quadrilateral(shape(200_000, np.random.default_rng(0)))
        rows.append([name, figure(ours), *(f"{ours / other:.3f}" for other in (best, *others))])
    header = ("shape", "area, m²", "best 4-gon found", "`box`", "calibrated box", "ellipse", "hull")
    print_table("Our area over that of others", header, rows)


def _best_quadrilateral(samples: Floats) -> float:
    """Search on the samples themselves, with no density, from two fine fits."""

    def area(flat: Floats) -> float:
        hull = shapely.MultiPoint(flat.reshape(4, 2)).convex_hull
        corners = np.array(hull.exterior.coords) - hull.centroid.coords[0]
        edges = np.linalg.solve(np.stack([corners[:-1], corners[1:]], axis=1), np.ones((2, 1)))[
            ..., 0
        ]
        scales = (edges @ (samples - hull.centroid.coords[0]).T).max(axis=0)
        return hull.area * np.quantile(scales, 0.9) ** 2

    fine = {**PATIENT, "guarantee": "empirical"}
    starts = []
    for grid in (64, 256):
        corners = fit(samples, grid=grid, **fine).polygons[0].vertices
        if len(corners) == 4:
            starts.append(corners)
            continue
        for a, b, c in (np.roll(corners, k, axis=0) for k in range(3)):
            starts.append(np.array([a + 0.1 * (c - a), a + 0.1 * (b - a), b, c]))
    start = min((each.ravel() for each in starts), key=area)
    return minimize(area, start, method="Nelder-Mead", options={"maxfev": 500}).fun


def _joint() -> None:
    rng, found = np.random.default_rng(0), {"`joint`": [], "each step at 1 - 0.1 / 12": []}
    for _ in range(300):
        steps, fresh = (
            np.cumsum(rng.normal(size=(12, n, 2)) + rng.normal(size=(n, 2)), 0) for n in (400, 2000)
        )
        for own, settings in zip(
            found.values(), ({"joint": True}, {"coverage": 1 - 0.1 / 12}), strict=True
        ):
            results = fit_many(steps, guarantee="marginal", **PATIENT, **settings)
            inside = np.all([a.contains(b) for a, b in zip(results, fresh, strict=True)], axis=0)
            own.append((inside.mean(), sum(each.area for each in results)))
    rows = [
        [label, f"{np.mean(own, 0)[0]:.3f}", figure(np.median(own, 0)[1])]
        for label, own in found.items()
    ]
    print_table("400 random walks of 12 steps", ("method", "whole paths inside", "area, m²"), rows)
