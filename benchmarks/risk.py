"""The chance of contact beside how often contact happened, judged apart from the audit.

A cold forecaster runs online. After a message, it is asked for the risk at points spread evenly
over the scene. The truth is the positions without noise, joined by straight lines. The risk and the
truth are both of the objects that were tracked then and are still there at the probe's time.
"""

from __future__ import annotations

import argparse
import copy
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from benchmarks.common import RECORDINGS, have_recordings, print_table
from benchmarks.scoring import recorded
from prs_node import Forecaster, Obstacles
from prs_node.simulation.crowd import Crowd, Frame

MARGIN, RADIUS, NOISE = 0.25, 0.3, 0.08
EDGES = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
_CROWDS = ("crowds_zara01", "crowds_zara02", "students003")
_POINTS = 1500  # For each message and time.
_EVERY = 0.79  # Seconds between the messages that are probed; closer ones say much the same.
_SURE = 1e-6  # The log loss takes no risk as closer than this to 0 or 1.


def scenes() -> Iterator[tuple[str, list[Frame], float]]:
    """Yield each scene's name, its exact frames, and the noise that the forecaster gets."""
    if have_recordings("the risk on real crowds"):
        for name in _CROWDS:
            frames = list(recorded(RECORDINGS / "pedestrians" / f"{name}.txt"))
            yield name, frames, 0.0
            yield f"{name}, noisy", frames, NOISE
    walkers = Crowd(20, rate=2.5, lifetime=40.0, parked=0.2, seed=1)
    yield "simulated, 2.5 Hz", list(walkers.frames(240.0)), 0.0
    uneven = Crowd(15, rate=10.0, uneven=0.3, lifetime=30.0, parked=0.2, seed=2)
    yield "simulated, 10 Hz, noisy", list(uneven.frames(120.0)), NOISE


class Truth:
    """Where each object really was."""

    def __init__(self, frames: Sequence[Frame]) -> None:
        rows = defaultdict(list)
        for frame in frames:
            for name, position in zip(frame.ids, frame.positions, strict=True):
                rows[name].append((frame.stamp, *position))
        self._tracks = {name: np.array(own).T.copy() for name, own in rows.items()}
        self._names = np.array(list(rows))
        self._spans = np.array([own[0, [0, -1]] for own in self._tracks.values()])

    def at(self, time: float) -> dict[str, list[float]]:
        """Return the positions of those that are there at this time."""
        there = (self._spans[:, 0] < time + 1e-6) & (time - 1e-6 < self._spans[:, 1])
        return {
            name: [np.interp(time, self._tracks[name][0], axis) for axis in self._tracks[name][1:]]
            for name in self._names[there].tolist()
        }


def probe(frames: Sequence[Frame], noise: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the sums by (steps ahead, band), and the contacts with objects not yet tracked.

    Steps ahead count in halves from 0.5. The sums are of probes, risk, contacts and log loss.
    """
    forecaster, truth = Forecaster(margin=MARGIN), Truth(frames)
    shaken, placed = np.random.default_rng(0), np.random.default_rng(1)
    everywhere = np.vstack([frame.positions for frame in frames])
    ahead = forecaster.settings.step * np.arange(1, 2 * forecaster.settings.steps + 1) / 2
    sums, unseen, due = np.zeros((len(ahead), len(EDGES), 4)), np.zeros(len(ahead)), -np.inf
    box = everywhere.min(0), everywhere.max(0)
    for frame in frames:
        errors = shaken.normal(0, noise, frame.positions.shape)
        forecaster.observe(frame.stamp, frame.ids, frame.positions + errors)
        if frame.stamp < due:
            continue
        due, obstacles = frame.stamp + _EVERY, forecaster.obstacles()
        points = placed.uniform(*box, (_POINTS, 2))
        tree = KDTree(points)
        for k, time in enumerate(frame.stamp + ahead):
            if not (there := truth.at(time)):
                continue
            touched = np.zeros((2, _POINTS), bool)
            near = tree.query_ball_point(list(there.values()), MARGIN + RADIUS)
            for name, own in zip(there, near, strict=True):
                touched[int(name in obstacles.track_ids), own] = True
            said = _among(obstacles, there).risk(points[:, None], [time], RADIUS)[:, 0]
            loss = -np.log(np.maximum(np.where(touched[1], said, 1 - said), _SURE))
            bands = np.searchsorted(EDGES[:-1], said, "right")
            for column, values in enumerate((None, said, touched[1], loss)):
                sums[k, :, column] += np.bincount(bands, values, len(EDGES))
            unseen[k] += np.count_nonzero(touched[0] & ~touched[1])
    return sums, unseen


def _among(obstacles: Obstacles, names: dict[str, list[float]]) -> Obstacles:
    """Return the obstacles without the other tracks."""
    some, index = copy.copy(obstacles), obstacles._index
    kept = np.array([name in names for name in obstacles.row_ids], bool)
    some._index = index._replace(rows=index.rows[kept])
    return some


def _cells(sums: np.ndarray, unseen: np.ndarray) -> list[str]:
    probes, said, contacts, loss = sums.sum(0).T
    ratios = [f"{n / s:.2f}" if s else "" for n, s in zip(contacts[1:], said[1:], strict=True)]
    shares = contacts[0] / contacts.sum(), unseen.sum() / (unseen.sum() + contacts.sum())
    return [*ratios, f"{shares[0]:.2%}", f"{loss.sum() / probes.sum():.5f}", f"{shares[1]:.0%}"]


def run(only: str = "", *, by_time: bool = False) -> None:
    """Print the figures of the scenes that have `only` in their name."""
    rows, step = [], Forecaster().settings.step
    for name, frames, noise in scenes():
        if only in name:
            sums, unseen = probe(frames, noise)
            parts = {"at steps": slice(1, None, 2), "between": slice(0, None, 2)}
            if by_time:
                parts = {f"{step * (k + 1) / 2:g} s": slice(k, k + 1) for k in range(len(sums))}
            for when, part in parts.items():
                rows.append([name, when, *_cells(sums[part], unseen[part]), "0.5 to 2; 1 %"])
    bands = [f"{low:g} to {high:g}" for low, high in pairwise(EDGES)]
    header = ["scene", "when", *bands, f"contacts under {EDGES[0]}", "log loss"]
    title = "Contacts over the risk that was given" + ", in detail" * bool(only or by_time)
    print_table(title, [*header, "contacts with untracked objects", "target"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="A part of the scenes' names.")
    parser.add_argument("--by-time", action="store_true", help="One row for each time ahead.")
    run(**vars(parser.parse_args()))
