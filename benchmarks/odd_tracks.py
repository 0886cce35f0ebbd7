"""A few tracks that differ from the crowd around them: how often do their `ok` sets miss?"""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from benchmarks.common import print_table
from prs_node import Forecaster
from prs_node.simulation.crowd import Crowd, Frame

RATE = 10.0


def _with(frame: Frame, positions, velocities=None) -> Frame:
    """Return the frame with more objects, whose ids start with `odd`."""
    ids = frame.ids + [f"odd{number}" for number in range(len(positions))]
    if velocities is not None:
        velocities = np.concatenate([frame.velocities, velocities])
    positions = np.concatenate([frame.positions, positions])
    return Frame(frame.stamp, ids, positions, None, velocities, None, None)


def rare_reports(seconds: float, seed: int):
    """Five cars, reported every 2 s, among walkers at 10 Hz who come and go."""
    cars = Crowd(0, 5, noise=0.1, seed=seed + 1)
    for tick, frame in enumerate(Crowd(20, noise=0.03, lifetime=10, seed=seed).frames(seconds)):
        positions = cars.step().positions
        yield _with(frame, positions if tick % 20 == 0 else positions[:0])


def no_velocity(seconds: float, seed: int):
    """Two noisy tracks without the exact velocity that 18 others report."""
    random, crowd = np.random.default_rng(seed), Crowd(20, seed=seed)
    for frame in crowd.frames(seconds):
        noisy = frame.positions + random.normal(0, 0.3, (20, 2))
        rest = Frame(frame.stamp, frame.ids[2:], noisy[2:], None, frame.velocities[2:], None, None)
        yield _with(rest, noisy[:2], np.full((2, 2), np.nan))


def creeping(seconds: float, seed: int):
    """Two robots at 0.2 m/s among 28 parked objects."""
    random = np.random.default_rng(seed)
    for frame in Crowd(28, noise=0.02, parked=1.0, seed=seed).frames(seconds):
        turned = np.exp(0.2j * frame.stamp / np.array([1.0, 4.0])) * [1.0, 4.0] + [30, 40]
        yield _with(frame, np.c_[turned.real, turned.imag] + random.normal(0, 0.02, (2, 2)))


def erratic(seconds: float, seed: int):
    """Two walkers who take a new heading every 2 s or so, among 28 who go nearly straight."""
    random, calm = np.random.default_rng(seed), Crowd(28, noise=0.02, seed=seed)
    calm.agility, positions, headings = 0.3, np.full(2, 50 + 0j), np.zeros(2)
    for frame in calm.frames(seconds):
        headings += random.uniform(-2, 2, 2) * (random.random(2) < 0.5 / RATE)
        positions = positions + 1.3 * np.exp(1j * headings) / RATE
        yield _with(frame, np.c_[positions.real, positions.imag] + random.normal(0, 0.02, (2, 2)))


def second_sensor(seconds: float, seed: int):
    """A second sensor reports all ids again, 5 ms later and 0.3 m off. Its sets are odd."""
    random = np.random.default_rng(seed)
    for frame in Crowd(20, seed=seed).frames(seconds):
        for delay, offset, label in ((0.0, 0.0, None), (0.005, 0.3, "odd")):
            positions = frame.positions + random.normal([offset, 0], 0.02, (20, 2))
            yield Frame(frame.stamp + delay, frame.ids, positions, label, None, None, None)


KINDS = (rare_reports, no_velocity, creeping, erratic, second_sensor)


def misses(frames, every: int = 3, **settings) -> dict[str, np.ndarray]:
    """Return by step: of the odd tracks' sets the share that is `ok`, and of those and of the
    others' `ok` sets the share that missed. Every `every`-th frame with odd tracks is judged."""
    frames, seen = list(frames), defaultdict(list)
    for frame in frames:
        for name, position in zip(frame.ids, frame.positions, strict=True):
            seen[name].append((frame.stamp, complex(*position)))
    paths = {name: np.array(rows).T for name, rows in seen.items()}
    forecaster, verdicts, counts = Forecaster(**settings), ([], []), [0, 0]
    horizons = forecaster.settings.step * np.arange(1, forecaster.settings.steps + 1)
    for frame in frames:
        forecaster.observe(*frame[:3], velocities=frame.velocities)
        marks = [frame.labels == "odd" or name.startswith("odd") for name in frame.ids]
        counts[any(marks)] += 1
        for name, odd in zip(frame.ids, marks, strict=True):
            times, positions = paths[name]
            due = frame.stamp + horizons
            if counts[any(marks)] % (every if odd else 4 * every) or due[-1] > times[-1].real:
                continue
            truths = np.interp(due, times.real, positions)
            verdicts[odd].append(
                [
                    (each.status == "ok", not each.contains([truth.real, truth.imag]))
                    for each, truth in zip(forecaster.predict(name), truths, strict=True)
                ]
            )
    (ok, missed), (odd_ok, odd_missed) = (np.array(each).T for each in verdicts)
    return {
        "ok": odd_ok.mean(axis=1),
        "missed": (odd_ok & odd_missed).sum(axis=1) / np.maximum(odd_ok.sum(axis=1), 1),
        "others": (ok & missed).sum(axis=1) / ok.sum(axis=1),
    }


def run() -> None:
    """Print the worst step of each kind, as the mean of four runs of two minutes."""
    rows = []
    for kind in KINDS:
        runs = [
            misses(kind(120, seed), every=1 if kind is rare_reports else 3) for seed in range(4)
        ]
        ok, missed, others = (np.mean([each[key] for each in runs], axis=0) for key in runs[0])
        shares = missed.max(), ok.min(), others.max()
        rows.append([kind.__name__.replace("_", " "), *(f"{share:.2f}" for share in shares)])
    header = (
        "odd tracks",
        "their ok sets that missed",
        "their sets that were ok",
        "others' misses",
    )
    print_table("Tracks that differ from the crowd, at the worst step", header, rows)
