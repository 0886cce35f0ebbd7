"""Searches each rival's parameters, on other crossings of the recorded crowds.

Contacts are rare, so one tuning's count is noisy. A smooth surface through all that were tried
says where to look next, and which to keep: the safest for each delay.
"""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.stats import qmc

from benchmarks.closed_loop import rivals, scenes
from benchmarks.closed_loop.drive import drive

FILE = Path(__file__).with_name("tunings.json")
_SEED, _CROSSINGS = 1, 150  # In each crowd. The benchmark's own seed is 0.
_FIRST, _ROUNDS = 64, 2  # Tunings spread over the whole range, and rounds near the best.
_DELAYS = np.geomspace(0.8, 4.5, 8)  # s over a free run. A tuning is kept for each.
_FREE_RUN = 7.3  # s; a little under a crossing's time with nobody about.

# Each parameter's least and greatest value, and whether it is spread by its logarithm.
_PLANNER = {"weight": (0.5, 100, True), "discount": (0.5, 1.0, False)}
_FILTER = {"agility": (0.3, 6, True), "still": (0.0, 0.5, False)}
_SHAPES = {
    "margin": {"margin": (0.05, 0.7, False), "slope": (1, 100, True)},
    "bell": {
        "core": (0.25, 0.85, False),
        "width": (0.01, 0.3, True),
        "growth": (0.02, 0.4, True),
        "slope": (1, 50, True),
    },
}
RIVALS = {"margin": rivals.Margin, "bell": rivals.Bell}
# The searches whose tunings run under each condition.
SEARCHES = {"exact": ("exact", "noisy"), "noisy": ("noisy",), "late": ("exact", "noisy")}


def tuned(rival: str, condition: str) -> list[dict]:
    """Return the tunings that were kept."""
    return json.loads(FILE.read_text())[f"{rival}, {condition}"]


def retune(rival: str, condition: str) -> None:
    """Search, and replace the kept tunings."""
    ranges = _PLANNER | _SHAPES[rival] | _FILTER
    rng, tried, figures = np.random.default_rng(0), [], []
    points = qmc.Sobol(len(ranges), seed=0).random(_FIRST)
    for _ in range(1 + _ROUNDS):
        tunings = [_tuning(ranges, each) for each in points]
        runs = [
            drive(RIVALS[rival], tunings, name, condition, _CROSSINGS, _SEED)
            for name in scenes.RECORDED
        ]
        outcomes = np.hstack(runs)
        contacts, delays = (
            outcomes["contact"].sum(axis=1),
            outcomes["time"].mean(axis=1) - _FREE_RUN,
        )
        tried, figures = [*tried, *points], [*figures, *np.log([contacts + 2, delays]).T]
        best = _best(np.array(tried), np.array(figures), rng)
        points = np.clip(
            np.vstack([best, best]) + rng.normal(0, 0.1, (2 * len(best), len(ranges))), 0, 1
        )
    luckiest = np.array(tried)[_front(np.array(figures))]
    kept = json.loads(FILE.read_text()) if FILE.exists() else {}
    finalists = np.unique(np.vstack([best, luckiest]), axis=0)
    kept[f"{rival}, {condition}"] = [_tuning(ranges, each) for each in finalists]
    parts = (f'"{key}": [\n' + ",\n".join(map(json.dumps, kept[key])) + "\n]" for key in kept)
    FILE.write_text("{\n" + ",\n".join(parts) + "\n}\n")


def _best(tried: np.ndarray, figures: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the surface's best points near those tried, from quick to careful."""
    surface = RBFInterpolator(tried, figures, smoothing=0.1, kernel="gaussian", epsilon=1, degree=1)
    near = np.clip(tried + rng.normal(0, 0.12, (100, *tried.shape)), 0, 1).reshape(
        -1, tried.shape[1]
    )
    contacts, delays = surface(near).T
    return near[[np.where(delays < np.log(limit), contacts, np.inf).argmin() for limit in _DELAYS]]


def _front(figures: np.ndarray) -> np.ndarray:
    """Return the rows with the fewest contacts within each of the delays."""
    contacts, delays = figures.T
    return np.array(
        [np.where(delays < np.log(each), contacts, np.inf).argmin() for each in _DELAYS]
    )


def _tuning(ranges: dict, point: np.ndarray) -> dict:
    values = (
        low * (high / low) ** share if by_logarithm else low + share * (high - low)
        for share, (low, high, by_logarithm) in zip(point, ranges.values(), strict=True)
    )
    return {name: float(f"{value:.3g}") for name, value in zip(ranges, values, strict=True)}
