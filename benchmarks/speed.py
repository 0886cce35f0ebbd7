"""The library's speed and memory, against KDEpy, rclpy and its own smaller inputs."""

from __future__ import annotations

import itertools
import time
import tracemalloc
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import numpy as np
from geometry_msgs.msg import Pose, PoseArray
from KDEpy import FFTKDE
from rclpy.serialization import deserialize_message, serialize_message

from benchmarks.common import (
    PATIENT,
    RATIO_HEADER,
    duration,
    median_seconds,
    memory_row,
    print_table,
    ratio_row,
)
from prs_node import Estimator, fit, fit_many
from prs_node.cases import fan
from prs_node.core import pipeline
from prs_node.core.fitting import fit_arrays
from prs_node.core.kde import fft, stage
from prs_node.core.solvers import chunks
from prs_node.formats.messages.decode import decode
from prs_node.settings import Settings

_ROUNDS = 101  # With few, a change in the machine's speed falls between two jobs' medians.
_STAGES = (
    ("copy and split", pipeline, "pack"),
    ("lay the grid and bin", stage, "bin_sets"),
    ("forward FFT", fft.PlannedFFT, "forward"),
    ("bandwidth and kernel", stage, "smooth_sets"),
    ("inverse FFT", fft.PlannedFFT, "backward"),
    ("PRS and box", chunks, "box_sets"),
    ("descent", chunks, "descend_sets"),
    ("calibration", pipeline, "calibrate"),
    ("vertices", pipeline, "build_polygons"),
    ("effective size", pipeline, "allow_for_effective_size"),
    ("final check", pipeline, "replace_unsound"),
    ("levels", pipeline, "add_levels"),
)


def run() -> None:
    """Print the ratios, and a fit's time by stage."""
    rng = np.random.default_rng(0)
    clouds = itertools.cycle([fan(1000, rng) for _ in range(200)])
    crowd, large = [fan(400, rng) for _ in range(3600)], fan(1_000_000, rng)
    weights, density = rng.random(1000), "KDEpy's 128² density"
    poses = serialize_message(PoseArray(poses=[Pose() for _ in range(2000)]))

    def one_fit() -> None:
        fit(next(clouds))

    def weighted() -> None:
        fit(next(clouds), weights)

    def descent() -> None:
        fit(next(clouds), solver="descent")

    def kdepy() -> None:
        FFTKDE().fit(next(clouds)).evaluate(128)

    def row(
        what: str,
        ours: Callable,
        baseline: str,
        theirs: Callable,
        target: str,
        calls: int,
        rounds: int = _ROUNDS,
    ) -> list:
        # On a busy machine the longer job is interrupted more often, which would flatter a ratio.
        clock = time.perf_counter if ours in (few, many) else time.process_time
        first, second = median_seconds(ours, theirs, rounds=rounds, calls=calls, clock=clock)
        return ratio_row(what, first, baseline, second, target)

    few, many = (partial(fit_many, crowd[:count], **PATIENT) for count in (360, 3600))
    tenth, whole = (partial(fit, large[:count], **PATIENT) for count in (100_000, 1_000_000))
    ours, theirs = (
        partial(decode, "geometry_msgs/msg/PoseArray", poses),
        partial(deserialize_message, poses, PoseArray),
    )
    rows = [
        row("`fit`, 1,000 samples, cold caches", one_fit, density, kdepy, "≤ 0.07", 1, 1001),
        row("the same with weights", weighted, density, kdepy, "", 1, 1001),
        row("`fit`, 1,000 samples, 40 calls in a row", one_fit, density, kdepy, "≤ 0.05", 40),
        row("`fit` at the defaults", one_fit, "`solver: descent`", descent, "≤ 1.2", 200),
        row("`fit_many`, 360 sets of 400", few, density, kdepy, "≤ 8", 4),
        row("`fit_many`, 3,600 sets", many, "360 sets", few, "≤ 11", 1),
        row("`fit`, 1,000,000 samples", whole, "100,000 samples", tenth, "≤ 12", 2),
        row(
            "add 10 and estimate, window 100,000",
            _stepper(100_000),
            "window 1,000",
            _stepper(1000),
            "≤ 10",
            200,
        ),
        row("decode 2,000 poses", ours, "rclpy", theirs, "≤ 0.02", 5),
    ]
    peaks = [_peak_megabytes(job) for job in (whole, tenth)]
    rows.append(
        memory_row(
            "memory of `fit`, 1,000,000 samples", peaks[0], "100,000 samples", peaks[1], "≤ 12"
        )
    )
    print_table("Speed", RATIO_HEADER, rows)
    _prisms()
    _by_stage(lambda: fit_arrays([next(clouds)], None, Settings.of({})).results(), next(clouds))


def _prisms() -> None:
    def jobs(dimensions: int) -> dict[str, tuple[Callable[[], object], int]]:
        """Return the jobs, each with its calls in a row."""
        rng, settings = np.random.default_rng(0), {**PATIENT, "dimensions": dimensions}
        crowd = [_banked_fan(1000, rng, dimensions) for _ in range(100)]
        clouds, large = itertools.cycle(crowd), _banked_fan(100_000, rng, dimensions)
        weights = rng.random(1000)
        return {
            "`fit`, 1,000 samples": (lambda: fit(next(clouds), **settings), 20),
            "the same with weights": (lambda: fit(next(clouds), weights, **settings), 20),
            "`fit`, 100,000 samples": (partial(fit, large, **settings), 2),
            "`fit_many`, 100 sets of 1,000": (partial(fit_many, crowd, **settings), 1),
            "add 10 and estimate, window 1,000": (_stepper(1000, dimensions), 10),
        }

    rows, planar = [], jobs(2)
    for what, (job, calls) in jobs(3).items():
        ours, flat = median_seconds(
            job, planar[what][0], rounds=_ROUNDS, calls=calls, clock=time.process_time
        )
        rows.append(ratio_row(what, ours, "in 2-D", flat, "≤ 1.5"))
    print_table("Prisms", RATIO_HEADER, rows)


def _banked_fan(count: int, rng: np.random.Generator, dimensions: int) -> np.ndarray:
    points = fan(count, rng)
    heights = 0.3 * points[:, 1] + rng.normal(size=count)
    return np.column_stack([points, heights]) if dimensions == 3 else points


def _stepper(window: int, dimensions: int = 2) -> Callable[[], None]:
    rng = np.random.default_rng(0)
    estimator = Estimator(window=window, solver="descent", dimensions=dimensions)
    estimator.add(_banked_fan(window, rng, dimensions))
    chunks = itertools.cycle(_banked_fan(200_000, rng, dimensions).reshape(-1, 10, dimensions))

    def step() -> None:
        estimator.add(next(chunks))
        estimator.estimate()

    return step


def _peak_megabytes(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _by_stage(one_fit: Callable[[], object], samples: np.ndarray) -> None:
    times: dict[str, list[float]] = defaultdict(list)

    def timed(label: str, function: Callable) -> Callable:
        def wrapper(*arguments: object) -> object:
            start = time.perf_counter()
            result = function(*arguments)
            times[label].append(time.perf_counter() - start)
            return result

        return wrapper

    with ExitStack() as stack:
        for label, owner, name in _STAGES:
            stack.enter_context(patch.object(owner, name, timed(label, getattr(owner, name))))
        for _ in range(2000):
            timed("whole", one_fit)()
            timed("pass", samples.sum)()
    medians = {label: float(np.median(taken)) for label, taken in times.items()}
    whole, floor = medians.pop("whole"), medians.pop("pass")
    floor += medians["forward FFT"] + medians["inverse FFT"]
    medians["checks and other Python"] = whole - sum(medians.values())
    medians |= {"**whole**": whole, "floor: two FFTs and one pass": floor}
    rows = [
        [label, duration(taken), f"{taken / whole:.1%}", f"{taken / floor:.2f}"]
        for label, taken in medians.items()
    ]
    print_table("One fit of the fan, by stage", ("stage", "time", "share", "in floors"), rows)
