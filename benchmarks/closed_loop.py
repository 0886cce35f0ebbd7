"""The example's planner crosses recorded crowds, with different obstacles in its constraints."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context

import numpy as np
from scipy.stats import binomtest

from benchmarks import peers
from benchmarks.common import PATIENT, RECORDINGS, have_recordings, print_table
from examples.crossing import crowd as crowds
from examples.crossing import mpc
from examples.crossing.prediction import HORIZON, Predictor, straight_on
from prs_node import fit_many, separate
from prs_node.arrays import Floats

_CROSSINGS = 200
_MOST_STEPS = 75
_TOUCH = mpc.ROBOT_RADIUS + mpc.PERSON_RADIUS
_CLEAR = _TOUCH + 0.05  # Every method keeps this much more, for the motion between steps.
_OURS = {"polygons": {}, "polygons, `joint`": {"joint": True}, "box": {"solver": "box"}}
_METHODS = (*_OURS, "calibrated disc", "no uncertainty")

Obstacle = Callable[[Floats, float], tuple[Floats, Floats]]
"""Like `separate`, for one person at one step."""


def run() -> None:
    """Print one row for each method, with 95 % intervals."""
    if not have_recordings("the closed loop"):
        return
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        rows = list(pool.map(_evaluate, _METHODS))
    header = (
        "obstacles",
        "crossings with a collision",
        "time to goal, s",
        "did not arrive",
        "infeasible steps",
        "true positions inside",
        "whole true paths inside",
    )
    print_table(f"{_CROSSINGS} crossings of `crowds_zara01.txt`", header, rows)


def _around(centre: Floats, size: float, position: Floats, radius: float) -> tuple[Floats, Floats]:
    towards = (centre - position) / (np.hypot(*(centre - position)) + 1e-12)
    return towards[None], np.array([towards @ centre - size - radius])


def _obstacles(method: str, predictor: Predictor, before: Floats, now: Floats) -> list[Obstacle]:
    if method == "no uncertainty":
        return [partial(_around, centre, 0.0) for centre in straight_on(before, now)]
    paths = predictor.sample(before, now)
    if method in _OURS:
        results = fit_many(paths, guarantee="marginal", **{**PATIENT, **_OURS[method]})
        return [partial(separate, result) for result in results]
    centres = paths[:, :200].mean(axis=1)
    sizes = map(peers.threshold, np.linalg.norm(paths[:, 200:] - centres[:, None], axis=-1))
    return [partial(_around, centre, size) for centre, size in zip(centres, sizes, strict=True)]


def _evaluate(method: str) -> list[str]:
    crowd, training = (
        crowds.load(RECORDINGS / "pedestrians" / f"crowds_zara0{n}.txt") for n in (1, 2)
    )
    predictor = Predictor(training)

    @cache
    def seen(frame: int) -> dict[str, list[Obstacle]]:
        before, now = crowd[frame - 1], crowd[frame]
        return {
            name: _obstacles(method, predictor, before[name], now[name])
            for name in now
            if name in before
        }

    ends = crowds.crossing_line(crowd)
    firsts = np.linspace(1, len(crowd) - _MOST_STEPS - 2, _CROSSINGS).astype(int)
    hit, steps, infeasible = np.array(
        [_cross(crowd, seen, first, *ends[:: (-1) ** i]) for i, first in enumerate(firsts)]
    ).T
    inside = []
    for frame in range(1, len(crowd) - HORIZON):
        future = crowd[frame + 1 : frame + 1 + HORIZON]
        for name, obstacles in seen(frame).items():
            if all(name in each for each in future):
                pairs = [
                    (obstacle(each[name], 0.0), each[name])
                    for obstacle, each in zip(obstacles, future, strict=True)
                ]
                inside.append([(normals @ at >= offsets).any() for (normals, offsets), at in pairs])

    low, high = binomtest(int(hit.sum()), _CROSSINGS).proportion_ci(method="wilson")
    picks = np.random.default_rng(0).integers(_CROSSINGS, size=(2000, _CROSSINGS))
    times = crowds.STEP * np.array(
        [steps.mean(), *np.quantile(steps[picks].mean(1), [0.025, 0.975])]
    )
    shares = np.quantile(infeasible[picks].sum(1) / steps[picks].sum(1), [0.025, 0.975])
    return [
        method,
        f"{hit.mean():.1%} ({low:.1%} to {high:.1%})",
        "{:.1f} ({:.1f} to {:.1f})".format(*times),
        str((steps == _MOST_STEPS).sum()),
        "{:.1%} ({:.1%} to {:.1%})".format(infeasible.sum() / steps.sum(), *shares),
        f"{np.mean(inside):.3f}",
        f"{np.all(inside, axis=1).mean():.3f}",
    ]


def _cross(
    crowd: crowds.Crowd, seen: Callable, first: int, position: Floats, goal: Floats
) -> tuple[bool, int, int]:
    """Return whether the robot touched anybody whom it had seen, its steps, and the infeasible."""
    velocity, plan, hit, infeasible = np.zeros(2), None, False, 0
    for step in range(_MOST_STEPS):
        if np.hypot(*(position - goal)) < 0.3:
            return hit, step, infeasible
        people, now, after = seen(first + step), *crowd[first + step : first + step + 2]

        def constraints(ahead: int, guess: Floats, people: dict = people) -> list:
            return [obstacles[ahead](guess, _CLEAR) for obstacles in people.values()]

        plan = mpc.plan(position, velocity, goal, constraints, plan)
        infeasible += not plan.feasible
        for name in people.keys() & after.keys():
            gaps = np.linspace(now[name] - position, after[name] - plan.path[0], 9)
            hit |= np.hypot(*gaps.T).min() < _TOUCH
        position, velocity = plan.path[0], plan.velocity
    return hit, _MOST_STEPS, infeasible
