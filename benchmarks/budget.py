"""What the time budget buys: how often each stage wins, and whether the deadline holds."""

from __future__ import annotations

import time

import numpy as np

from benchmarks.common import PATIENT, duration, print_table
from prs_node import fit, warm_up
from prs_node.cases import SHAPES


def run() -> None:
    """Print one row for each solver, back end and budget, over all shapes."""
    rows = []
    for solver, backend, budget, runs in (
        ("anytime", "gurobi", 0.05, 40),
        ("anytime", "highs", 0.05, 40),
        ("anytime", "gurobi", 0.5, 5),
        ("minlp", "gurobi", 0.5, 3),
        ("minlp", "highs", 0.5, 3),
    ):
        warm_up(solver=solver, backend=backend)
        rng, methods, shares, times = np.random.default_rng(0), [], [], []
        for shape in [*SHAPES.values()] * runs:
            samples, start = shape(1000, rng), time.perf_counter()
            result = fit(samples, solver=solver, backend=backend, time_budget=budget)
            times.append(time.perf_counter() - start)
            methods.append(result.method)
            shares.append(result.area / fit(samples, **PATIENT).area)
        wins = [f"{methods.count(name) / len(methods):.0%}" for name in ("box", "descent", "minlp")]
        area, late = f"{np.exp(np.log(shares).mean()):.3f}", duration(np.quantile(times, 0.99))
        rows.append([f"`{solver}`", backend, duration(budget), len(times), *wins, area, late])
    header = (
        "solver",
        "back end",
        "budget",
        "fits",
        "box",
        "descent",
        "MINLP",
        "area over `descent`'s",
        "99th percentile",
    )
    print_table("Which stage wins, on all eight shapes", header, rows)
