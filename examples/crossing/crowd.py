"""Pedestrians' tracks, simulated or recorded. They do not react to the robot."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from prs_node import PrsError

Floats = NDArray[np.float64]

STEP = 0.4
"""Seconds from one frame to the next."""

ROBOT_RADIUS = 0.3  # m
PERSON_RADIUS = 0.25  # m
TOP_SPEED = 1.2  # m/s, of the robot
LENGTH = 9.0  # m, of a crossing

Crowd = list[dict[str, Floats]]
"""For each frame, the position of each pedestrian in it."""


def simulate(frames: int, seed: int) -> Crowd:
    """Return people who walk along a 14 m by 8 m square, each at a wandering pace and heading."""
    rng = np.random.default_rng(seed)
    crowd: Crowd = [{} for _ in range(frames)]
    for number, first in enumerate(np.sort(rng.integers(-30, frames, frames // 3 + 10))):
        way = rng.choice([-1, 1])
        position = np.array([7.0 - 7 * way, rng.uniform(1, 7)])
        velocity = wanted = np.array([way * rng.uniform(0.9, 1.4), rng.normal(0, 0.08)])
        for frame in range(first, frames):
            if not 0 <= position[0] <= 14:
                break
            if frame >= 0:
                crowd[frame][f"person {number}"] = position
            velocity = velocity + 0.2 * (wanted - velocity) + rng.normal(0, 0.05, 2)
            position = position + STEP * velocity
    return crowd


def load(path: Path) -> Crowd:
    """Read rows of `frame id x y`, in metres. The usual gap between frames is taken as STEP."""
    try:
        rows = np.loadtxt(path.read_text("utf-8-sig").replace(",", " ").splitlines(), ndmin=2)
    except (OSError, ValueError) as error:
        raise PrsError(f"cannot read rows of `frame id x y` from {path}: {error}") from None
    if rows.shape[1] != 4 or not np.isfinite(rows).all() or len(np.unique(rows[:, 0])) < 2:
        raise PrsError(f"{path} must hold several frames, in rows of four numbers: frame id x y")
    gap = np.median(np.diff(np.unique(rows[:, 0])))
    frames = np.rint((rows[:, 0] - rows[:, 0].min()) / gap).astype(int)
    if frames.max() > 1_000_000:
        raise PrsError(f"{path} spans more than 1,000,000 frames")
    crowd: Crowd = [{} for _ in range(frames.max() + 1)]
    for frame, row in zip(frames, rows, strict=True):
        crowd[frame][f"person {row[1]:.0f}"] = row[2:]
    return crowd


def crossing_line(crowd: Crowd) -> tuple[Floats, Floats]:
    """Return a start and a goal on opposite sides of the crowd's main stream."""
    positions = np.array([position for frame in crowd for position in frame.values()])
    middle = np.median(positions, axis=0)
    across = np.linalg.eigh(np.cov(positions.T))[1][:, 0]
    return middle - LENGTH / 2 * across, middle + LENGTH / 2 * across
