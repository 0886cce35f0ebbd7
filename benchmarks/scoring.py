"""Runs a forecaster over frames, and judges every set that it issues, apart from its own audit."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from benchmarks.common import PATIENT
from benchmarks.disc import best_in_hindsight
from prs_node import fit
from prs_node.records import SECOND, DecodedSamples
from prs_node.simulation.crowd import Frame

WARM = 300
"""Outcomes after which areas are compared."""


class Scores(NamedTuple):
    """One entry for each forecast whose last step was observed, in the order of their stamps."""

    horizon: float
    stamps: np.ndarray
    ages: np.ndarray
    """In lags of 0.4 s."""
    velocities: np.ndarray
    """Over the last 0.4 s, as complex numbers."""
    held: np.ndarray
    """(forecasts, steps)."""
    areas: np.ndarray
    """Of the last step's set, as are the rest."""
    ok: np.ndarray
    errors: np.ndarray
    """(forecasts, 2): of constant velocity over 0.4 s."""
    own_errors: np.ndarray
    """(forecasts, 2): of the predictor's mean, or NaN."""
    labels: np.ndarray

    @property
    def warm(self) -> np.ndarray:
        """Which were issued after the first outcomes, for a track seen for 0.4 s."""
        start = self.stamps[min(WARM, len(self.stamps)) - 1] + self.horizon
        return (self.stamps >= start - 1e-6) & (self.ages > 0.99)

    @property
    def early(self) -> np.ndarray:
        """Which were issued before the first outcomes were in."""
        return self.stamps < self.stamps[min(WARM, len(self.stamps)) - 1] + self.horizon - 1e-6

    def worst_quarter(self) -> float:
        """Return the least share held among the quarters by speed."""
        warm = self.warm
        quarters = np.array_split(np.argsort(abs(self.velocities[warm]), kind="stable"), 4)
        return min(self.held[warm, -1][quarter].mean() for quarter in quarters)

    def best_fixed(self, among: np.ndarray) -> float:
        """Return the area of one polygon, turned with the heading, that is fitted in hindsight."""
        turned = (self.errors[among] @ [1, 1j]) * np.exp(-1j * np.angle(self.velocities[among]))
        return fit(
            np.column_stack([turned.real, turned.imag]), guarantee="empirical", **PATIENT
        ).area

    def disc(self) -> tuple[float, float]:
        """Return the rival's mean area, and the share that it held."""
        seen = self.ages > 0.99
        centres = [
            np.hypot(*e[seen].T) for e in (self.errors, self.own_errors) if np.isfinite(e).all()
        ]
        return best_in_hindsight(self.stamps[seen], centres, self.horizon, self.warm[seen])


def recorded(path) -> list[Frame]:
    """Return the frames of a table of `frame id x y`, at 25 frames a second."""
    table, frames = np.loadtxt(path), []
    for number in np.unique(table[:, 0]):
        rows = table[table[:, 0] == number]
        ids = [str(int(name)) for name in rows[:, 1]]
        frames.append(Frame(number / 25, ids, rows[:, 2:], None, None, None, None))
    return frames


def recorded_predictor(path):
    """Return the `predictor` that replays a file of sampled offsets."""
    with np.load(path) as data:
        keys = zip(
            data["frame"].astype(int).tolist(), data["track"].astype(int).tolist(), strict=True
        )
        offsets = dict(zip(keys, data["offsets_cm"] / 100, strict=True))

    def predictor(frame: Frame, row: int):
        found = offsets.get((round(frame.stamp * 25), int(frame.ids[row])))
        return None if found is None else frame.positions[row] + found

    return predictor


def score(
    forecaster,
    frames,
    predictor=None,
    *,
    every: int = 1,
    velocities: bool = False,
    lag: float = 0.4,
) -> Scores:
    """Judge the sets of each `every`-th frame. `predictor(frame, row)` gives paths or None."""
    frames, seen = list(frames), defaultdict(list)
    for frame in frames:
        for name, position in zip(frame.ids, frame.positions.tolist(), strict=True):
            seen[name].append((frame.stamp, *position))
    tracks = {name: np.array(rows).T.copy() for name, rows in seen.items()}
    horizons = forecaster.settings.step * np.arange(1, forecaster.settings.steps + 1)
    steps, entries = len(horizons), []
    for number, frame in enumerate(frames):
        given = frame.velocities if velocities else None
        names = forecaster.observe(*frame[:4], velocities=given)
        if number % every:
            continue
        rows = sorted(range(len(names)), key=names.__getitem__)
        if predictor:
            paths = {row: p for row in rows if (p := predictor(frame, row)) is not None}
            rows = list(paths)
            batches = [
                DecodedSamples(names[row], round(horizon * SECOND), True, paths[row][:, k].T)
                for row in rows
                for k, horizon in enumerate(horizons)
            ]
            sets = forecaster.calibrate(frame.stamp, batches)
        else:
            sets = forecaster.issue(names).sets
        for i, row in enumerate(rows):
            times, xs, ys = tracks[frame.ids[row]]
            if times[-1] < frame.stamp + horizons[-1] - 1e-6:
                continue
            when = np.append(frame.stamp + horizons, frame.stamp - lag)
            truths = np.column_stack([np.interp(when, times, xs), np.interp(when, times, ys)])
            velocity = (frame.positions[row] - truths[-1]) / lag
            own = sets[i * steps : (i + 1) * steps]
            inside = (own.edges["normal"] * truths[:-1, None, None]).sum(-1) <= own.edges["offset"]
            held = (inside.all(axis=2) & (own.parts["sides"] > 0)).any(axis=1)
            entries.append(
                (
                    frame.stamp,
                    (frame.stamp - times[0]) / lag,
                    complex(*velocity),
                    held,
                    own.sets["area"][-1],
                    own.sets["status"][-1] == 0,
                    truths[-2] - frame.positions[row] - velocity * horizons[-1],
                    truths[-2] - (paths[row][:, -1].mean(axis=0) if predictor else np.nan),
                    frame.labels[row] if frame.labels else "",
                )
            )
    return Scores(horizons[-1], *map(np.array, zip(*entries, strict=True)))
