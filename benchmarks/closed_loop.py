"""The example's planner crosses recorded crowds, among our sets and among the rival's discs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import binomtest

from benchmarks.common import RECORDINGS, ROOT, have_recordings, print_table
from benchmarks.disc import GAINS, Disc
from examples.crossing import crowd as crowds
from examples.crossing import mpc
from examples.crossing.crowd import STEP, Crowd, Floats
from examples.crossing.mpc import HORIZON
from prs_node import Forecaster, ReachableSet

_SCENES = ("crowds_zara01", "crowds_zara02", "students003")
_COVERAGES = (0.5, 0.75, 0.9, 0.95)
_CROSSINGS, _BLOCK = 200, 10  # Neighbouring crossings meet the same people, so they form blocks.
_MOST_STEPS = 75
_WARM = 300  # Outcomes at the last step, before the first crossing.
_TOUCH = mpc.ROBOT_RADIUS + mpc.PERSON_RADIUS
_CLEAR = mpc.CLEARANCE + mpc.PERSON_RADIUS
_FREE = 2.0  # Metres from a start to the nearest person.
_ALL, _BARE, _ORACLE = "all three", "constant velocity, no sets", "the true future"
_RUNS = [(method, coverage) for method in ("polygons", "disc") for coverage in _COVERAGES]
_RUNS += [(_BARE, 0.0), (_ORACLE, 0.0)]
_STYLES = {
    "polygons": ("#009e73", "s"),
    "disc": ("#d55e00", "o"),
    _BARE: ("#8c8c8c", "x"),
    _ORACLE: ("#0072b2", "*"),
}
_CURVES = {method: [r for r, run in enumerate(_RUNS) if run[0] == method] for method in _STYLES}
_PICTURE = ROOT / "docs" / "closed_loop.png"


class Frame(NamedTuple):
    """The N people who were also in the frame before."""

    names: list[str]
    positions: Floats
    straight_on: Floats
    """(HORIZON, N, 2): at constant velocity."""
    future: Floats
    """(HORIZON, N, 2), with NaN where the track has ended."""


def run(crossings: int = _CROSSINGS) -> None:
    """Print the tables, and draw the curves."""
    if not have_recordings("the closed loop"):
        return
    rng, outcomes, held, draws = np.random.default_rng(0), {}, {}, {}
    for name in _SCENES:
        outcomes[name], held[name] = _evaluate(name, crossings, rng)
        draws[name] = _resampled(outcomes[name], rng)
    outcomes[_ALL] = np.concatenate(list(outcomes.values()), axis=1)
    draws[_ALL] = np.mean(list(draws.values()), axis=0)
    held[_ALL] = np.sum(list(held.values()), axis=0)
    curves = {name: _with_intervals(outcomes[name], draws[name]) for name in outcomes}

    header = ("scene", "obstacles", "coverage", "crossings with a collision", "time to goal, s")
    header += ("infeasible steps", "did not arrive", "true positions inside")
    rows = [
        [
            name,
            method,
            coverage or "",
            "{:.1%} ({:.1%} to {:.1%})".format(*curves[name][:, r, 0]),
            "{:.1f} ({:.1f} to {:.1f})".format(*curves[name][:, r, 1]),
            "{:.1%} ({:.1%} to {:.1%})".format(*curves[name][:, r, 2]),
            f"{(outcomes[name][r, :, 1] == _MOST_STEPS).mean():.1%}",
            f"{held[name][r, 0] / held[name][r, 1]:.3f}" if coverage else "",
        ]
        for name in curves
        for r, (method, coverage) in enumerate(_RUNS)
        if name == _ALL or coverage == 0.9
    ]
    print_table("Closed loop", header, rows)
    header = ("scene", "collisions at the same time to goal, points", "collisions, points")
    header += ("time to goal, s", "infeasible steps, points")
    rows = [[name, *_differences(curves[name][0], _figures(draws[name]))] for name in curves]
    print_table("Closed loop, polygons minus disc", header, rows)
    _draw(curves)


def _evaluate(scene: str, crossings: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """For each run: `_cross`'s results, and the true positions inside and in all."""
    crowd = crowds.load(RECORDINGS / "pedestrians" / f"{scene}.txt")
    frames, ends = _frames_of(crowd), np.array(crowds.crossing_line(crowd))
    known = np.cumsum([np.isfinite(frame.future[-1, :, 0]).sum() for frame in frames])
    warm = int(np.searchsorted(known, _WARM)) + HORIZON
    firsts = np.linspace(warm, len(crowd) - _MOST_STEPS - 1, crossings).astype(int)
    lines = [_line(ends[:: (-1) ** i], crowd[first], rng) for i, first in enumerate(firsts)]
    outcomes, held = np.empty((len(_RUNS), crossings, 3)), np.zeros((len(_RUNS), 2))
    for r, (method, coverage) in enumerate(_RUNS):
        if method == "polygons":
            obstacles = _polygons(crowd, frames, coverage)
        elif method == "disc":
            obstacles = _discs(frames, coverage, warm)
        else:
            paths = (each.future if method == _ORACLE else each.straight_on for each in frames)
            obstacles = [partial(_around_discs, np.nan_to_num(at, nan=1e6), 0.0) for at in paths]
        for i, (first, line) in enumerate(zip(firsts, lines, strict=True)):
            outcomes[r, i] = _cross(frames[first:], obstacles[first:], *line)
        for frame, around in zip(frames[warm:], obstacles[warm:], strict=True):
            normals, offsets = around(np.nan_to_num(frame.future), radius=0.0)
            room = offsets - (normals * frame.future).sum(axis=-1)
            held[r] += (room <= 0).sum(), np.isfinite(frame.future[..., 0]).sum()
    return outcomes, held


def _line(ends: Floats, people: dict[str, Floats], rng: np.random.Generator) -> Floats:
    """Move the line sideways by up to a quarter of its length, to where its start is free."""
    x, y = ends[1] - ends[0]
    lines = ends + rng.uniform(-0.25, 0.25, (10, 1, 1)) * [-y, x]
    gaps = np.reshape(list(people.values()), (-1, 1, 2)) - lines[:, 0]
    return lines[np.linalg.norm(gaps, axis=-1).min(axis=0, initial=_FREE).argmax()]


def _frames_of(crowd: Crowd) -> list[Frame]:
    """Return what the disc sees in each frame, and what then happens."""
    frames, padded, gone = [], [{}, *crowd, *[{}] * HORIZON], np.full(2, np.nan)
    for number, people in enumerate(crowd):
        names = [name for name in people if name in padded[number]]
        near = padded[number : number + HORIZON + 2]
        tracks = np.reshape(
            [each.get(name, gone) for each in near for name in names], (len(near), len(names), 2)
        )
        ahead = np.arange(1, HORIZON + 1)[:, None, None] * (tracks[1] - tracks[0])
        frames.append(Frame(names, tracks[1], tracks[1] + ahead, tracks[2:]))
    return frames


def _polygons(crowd: Crowd, frames: list[Frame], coverage: float) -> list[partial]:
    forecaster = Forecaster(horizon=HORIZON * STEP, step=STEP, coverage=coverage)
    obstacles = []
    for number, (people, frame) in enumerate(zip(crowd, frames, strict=True)):
        forecaster.observe(number * STEP, list(people), np.reshape(list(people.values()), (-1, 2)))
        obstacles.append(around_sets([forecaster.predict(name) for name in frame.names]))
    return obstacles


def around_sets(tracks: Sequence[Sequence[ReachableSet]]) -> partial:
    """Return `separate` for all tracks and steps at once. Each set has at most four sides."""
    corners = np.empty((HORIZON, len(tracks), 4), complex)
    for track, sets in enumerate(tracks):
        for step, result in enumerate(sets):
            own = result.polygons[0].vertices @ [1, 1j]
            corners[step, track] = own if len(own) == 4 else [*own, (own[-1] + own[0]) / 2]
    edges = np.roll(corners, -1, axis=-1) - corners
    return partial(_around_polygons, corners, edges / abs(edges), abs(edges))


def _around_polygons(corners, directions, lengths, guess, radius=_CLEAR) -> tuple[Floats, Floats]:
    """Points are complex. Each constraint faces the nearest point of its polygon's outline."""
    points = guess.reshape(HORIZON, -1, 2) @ [1, 1j]
    local = (points[..., None] - corners) * directions.conj()  # Along each edge, and inwards.
    gaps = local - np.clip(local.real, 0, lengths)
    nearest = abs(gaps).argmin(axis=-1).ravel() + 4 * np.arange(corners.size // 4)
    gap = (gaps * directions).ravel()[nearest].reshape(corners.shape[:2])
    on_edge = (1j * directions).ravel()[nearest].reshape(gap.shape)
    outside = (local.imag < -1e-9).any(axis=-1)
    inwards = np.where(outside, -gap / (abs(gap) + 1e-300), on_edge)
    offsets = ((points - gap) * inwards.conj()).real - radius
    return np.stack([inwards.real, inwards.imag], axis=-1), offsets


def _discs(frames: list[Frame], coverage: float, warm: int) -> list[partial]:
    """Each step gets, in hindsight, the gain with the least area among those that hold enough."""
    radii = []
    for step in range(HORIZON):
        errors = [np.hypot(*(frame.future[step] - frame.straight_on[step]).T) for frame in frames]
        errors = [each[np.isfinite(each)].tolist() for each in errors]
        counts, scored = list(map(len, errors[warm:])), np.concatenate(errors[warm:])
        tried = []
        for gain in GAINS:
            disc, issued = Disc(coverage, gain), []
            for due in range(-step - 1, len(frames) - step - 1):
                for error in errors[due] if due >= 0 else ():
                    disc.learn(error, issued[due])
                issued.append(disc.radius)
            own = np.repeat(issued[warm:], counts)
            lacking = max(coverage - 0.01 - np.mean(scored <= own), 0)
            tried.append((lacking, np.mean(own**2), issued))
        radii.append(min(tried)[2])
    return [
        partial(_around_discs, frame.straight_on, sizes[:, None])
        for frame, sizes in zip(frames, np.transpose(radii), strict=True)
    ]


def _around_discs(centres, sizes, guess, radius=_CLEAR) -> tuple[Floats, Floats]:
    towards = centres - guess.reshape(HORIZON, -1, 2)
    towards /= np.linalg.norm(towards, axis=-1, keepdims=True) + 1e-300
    return towards, (towards * centres).sum(axis=-1) - sizes - radius


def _cross(
    frames: list[Frame], obstacles: list[partial], position: Floats, goal: Floats
) -> tuple[bool, int, int]:
    """Return whether the robot touched anybody whom it had seen, its steps, and the infeasible."""
    planner, velocity, hit, infeasible = mpc.Planner(goal), np.zeros(2), False, 0
    shares = np.linspace(0, 1, 9)[:, None, None]
    for step, frame in enumerate(frames[:_MOST_STEPS]):
        if np.hypot(*(position - goal)) < 0.3:
            return hit, step, infeasible
        plan = planner.plan(position, velocity, obstacles[step])
        infeasible += not plan.feasible
        before, after = frame.positions - position, frame.future[0] - plan.path[0]
        hit |= (np.hypot(*(before + shares * (after - before)).T) < _TOUCH).any()
        position, velocity = plan.path[0], plan.velocity
    return hit, _MOST_STEPS, infeasible


def _resampled(outcomes: Floats, rng: np.random.Generator) -> Floats:
    """Return the mean outcomes of 2,000 draws of blocks. All runs get the same draws."""
    blocks = outcomes.reshape(len(_RUNS), -1, _BLOCK, 3).mean(axis=2)
    picks = rng.integers(blocks.shape[1], size=(2000, blocks.shape[1]))
    return blocks[:, picks].mean(axis=2).swapaxes(0, 1)


def _figures(means: Floats) -> Floats:
    hit, steps, infeasible = np.moveaxis(means, -1, 0)
    return np.stack([hit, STEP * steps, infeasible / steps], axis=-1)


def _with_intervals(outcomes: Floats, draws: Floats) -> Floats:
    """Return each run's figures, then the low and the high ends of their 95 % intervals."""
    low, high = np.quantile(_figures(draws), [0.025, 0.975], axis=0)
    for r, hits in enumerate(outcomes[..., 0]):  # With few collisions, the draws vary too little.
        least = binomtest(int(hits.sum()), len(hits)).proportion_ci(method="wilson")
        low[r, 0], high[r, 0] = min(low[r, 0], least.low), max(high[r, 0], least.high)
    return np.array([_figures(outcomes.mean(axis=1)), low, high])


def _lead(figures: Floats) -> Floats:
    """Return ours minus the disc's: collisions at equal times, then the means over coverages."""
    pair = figures[_CURVES["polygons"]], figures[_CURVES["disc"]]
    ours, theirs = (curve[curve[:, 1].argsort()] for curve in pair)
    times = np.linspace(max(ours[0, 1], theirs[0, 1]), min(ours[-1, 1], theirs[-1, 1]), 50)
    gap = np.interp(times, ours[:, 1], ours[:, 0]) - np.interp(times, theirs[:, 1], theirs[:, 0])
    at_equal_times = gap.mean() if times[0] <= times[-1] else np.nan
    return np.array([at_equal_times, *(ours - theirs).mean(axis=0)]) * [100, 100, 1, 100]


def _differences(figures: Floats, draws: Floats) -> list[str]:
    low, high = np.nanquantile(list(map(_lead, draws)), [0.025, 0.975], axis=0)
    cells = []
    for each in zip(_lead(figures), low, high, strict=True):
        text = "{:+.1f} ({:+.1f} to {:+.1f})".format(*each) if any(each) else "no difference"
        cells.append("no time in common" if np.isnan(each[0]) else text)
    return cells


def _draw(curves: dict[str, Floats]) -> None:
    figure = Figure(figsize=(11, 5.8), dpi=90, layout="constrained")
    panels = figure.subplots(2, len(curves), sharex="col")
    for (name, curve), column in zip(curves.items(), panels.T, strict=True):
        for axes, which in zip(column, (0, 2), strict=True):
            for method, (colour, marker) in _STYLES.items():
                x, y = curve[:, _CURVES[method], 1], 100 * curve[:, _CURVES[method], which]
                style = {"color": colour, "marker": marker, "markersize": 5, "elinewidth": 0.5}
                axes.errorbar(
                    x[0], y[0], abs(y[1:] - y[0]), abs(x[1:] - x[0]), label=method, **style
                )
            axes.set_ylim(bottom=0)
        column[0].set_title(name, size=11)
        column[1].set_xlabel("mean time to goal (s)")
    panels[0, 0].set_ylabel("crossings with a collision (%)")
    panels[1, 0].set_ylabel("infeasible steps (%)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    asked = ", ".join(map(str, _COVERAGES))
    figure.suptitle(f"Coverages {asked} along each curve, with 95 % intervals", size=11)
    figure.savefig(_PICTURE)
