"""The reference distributions of the demo, the tests and the benchmarks. Each gives (count, 2)."""

from collections.abc import Callable

import numpy as np

from prs_node.arrays import Floats


def fan(count: int, rng: np.random.Generator) -> Floats:
    """A vehicle's position after 1 s at an uncertain speed and heading: the paper's Case I."""
    speed = _truncated_normal(190, 5, (165, 220), count, rng) / 3.6
    heading = np.radians(_truncated_normal(10, 30, (-50, 70), count, rng))
    return np.column_stack([speed * np.cos(heading), speed * np.sin(heading)])


def two_modes(count: int, rng: np.random.Generator) -> Floats:
    """Equal normal modes about (0, 0) and (50, 40), each with a deviation of 10 m."""
    mode = rng.integers(2, size=(count, 1))
    return np.asarray(rng.normal(0, 10, (count, 2)) + mode * np.array([50.0, 40.0]))


def _truncated_normal(
    mean: float, deviation: float, bounds: tuple[int, int], count: int, rng: np.random.Generator
) -> Floats:
    values = rng.normal(mean, deviation, count)
    while (outside := (values < bounds[0]) | (values > bounds[1])).any():
        values[outside] = rng.normal(mean, deviation, int(outside.sum()))
    return values


def _banana(count: int, rng: np.random.Generator) -> Floats:
    x, y = rng.normal(size=(2, count))
    return np.column_stack([x, 0.4 * y + 0.5 * x**2])


def _three_modes(count: int, rng: np.random.Generator) -> Floats:
    centres = rng.choice([[0, 0], [9, 0], [3, 7]], count, p=[0.5, 0.3, 0.2])
    return np.asarray(centres + rng.normal(size=(count, 2)))


SHAPES: dict[str, Callable[[int, np.random.Generator], Floats]] = {
    "fan": fan,
    "two modes": two_modes,
    "normal": lambda count, rng: rng.normal(size=(count, 2)),
    "heavy tails": lambda count, rng: rng.standard_t(2, (count, 2)),
    "uniform": lambda count, rng: rng.random((count, 2)),
    "skewed": lambda count, rng: rng.exponential(size=(count, 2)),
    "banana": _banana,
    "three modes": _three_modes,
}
