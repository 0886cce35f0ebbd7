"""The whole method, for any number of sets: split, solve, calibrate, widen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.batch import AREA, END, LEVEL, MIDDLE, Batch, Binned
from prs_node.calibration.conformal import calibrate
from prs_node.calibration.gaussian import gaussian_amount
from prs_node.calibration.outlines import polygons_of, union_area
from prs_node.calibration.rank import Claim, calibration_count, claim_for
from prs_node.calibration.split import split_sets
from prs_node.kde.frame import X, Y
from prs_node.samples import Cloud
from prs_node.sets import METHODS, Guarantee, ReachableSet
from prs_node.settings import Settings
from prs_node.solvers.anytime import solve


@dataclass(slots=True)
class Problem:
    """One set to fit. From `binned` to `observed`, the members are for streams."""

    cloud: Cloud
    steps: int = 1
    """This many problems, from this one on, are certified together. 0 for those that follow."""
    binned: Binned | None = None
    fit_count: int = 0
    """With `binned`, the cloud is already split: this many fit samples come first."""
    start: tuple[Floats, Floats] | None = None
    """The last uncalibrated shape and its origin. The pipeline puts the new one here."""
    part_count: int = 0
    widening: float = 0.0
    observed: float = math.nan
    polished: bool = False
    """The pipeline sets this when there was time for more than the box."""


def joined(steps: Sequence[Cloud]) -> list[Problem]:
    """Return the problems that certify the steps of sampled paths together."""
    return [Problem(cloud, 0 if index else len(steps)) for index, cloud in enumerate(steps)]


def run(
    problems: Sequence[Problem], settings: Settings, deadline: float, *, patient: bool = False
) -> list[ReachableSet]:
    """Return one result for each problem, by the `time.monotonic` deadline if boxes allow that."""
    batch, leaders, claims = _pack(problems, settings)
    solve(batch, settings, deadline, patient=patient)

    for s in batch.binned:
        problems[s].part_count = int(np.count_nonzero(batch.counts[s]))
        problems[s].start = batch.shapes[s, 0, : batch.counts[s, 0]].copy(), batch.frames[s, :2]
    amounts = calibrate(
        batch.rows,
        batch.spans,
        leaders,
        settings.coverage,
        settings.sides,
        batch.frames,
        batch.shapes,
        batch.counts,
        batch.methods,
    )
    for s, area in enumerate(batch.facts[:, AREA].tolist()):
        problem = problems[s]
        problem.polished = area < math.inf
        if problem.cloud.factor is not None:
            shape, frame = batch.shapes[s, 0, : batch.counts[s, 0]], batch.frames[s]
            factor = problem.cloud.factor
            amounts[s] = gaussian_amount(shape, frame[X], frame[Y], factor, settings.coverage)

    metres = np.array([settings.margin + problem.widening for problem in problems])
    shapes = polygons_of(batch, amounts, metres, settings.sides)
    return [
        ReachableSet(
            polygons,
            union_area(polygons),
            claim.coverage,
            claim.confidence,
            claim.guarantee,
            METHODS[method],
            claim.status,
            problem.cloud.points.shape[1],
            problem.cloud.dropped,
            settings.margin,
            problem.widening,
            problem.observed,
        )
        for polygons, method, claim, problem in zip(
            shapes, batch.methods.tolist(), claims, problems, strict=True
        )
    ]


def _pack(problems: Sequence[Problem], settings: Settings) -> tuple[Batch, Ints, list[Claim]]:
    """Return the split samples as a batch, each set's leader, and what each set will claim."""
    rows = np.empty((3, sum([problem.cloud.points.shape[1] for problem in problems])))
    np.concatenate([problem.cloud.points for problem in problems], axis=1, out=rows[:2])
    rows[2] = 1.0
    spans, leaders, levels, claims, streams = [], [], [], [], []
    start = leader = 0
    for s, problem in enumerate(problems):
        cloud = problem.cloud
        total = cloud.points.shape[1]
        weighted = cloud.weights is not None
        fit_count, scored, rank, claim = _plan(
            total,
            problem.fit_count,
            "empirical" if weighted else settings.guarantee,
            settings.coverage,
            settings.confidence,
            weighted,
            cloud.factor is not None,
        )
        if cloud.weights is not None:
            np.divide(cloud.weights, cloud.weights.max(), out=rows[2, start : start + total])
        if problem.steps:
            leader = s
        if problem.binned:
            streams.append((s, problem.binned, problem))
        spans.append((start, start + fit_count, start + total, start + scored, rank))
        leaders.append(leader)
        # The steps of a path are missed together more often than not.
        levels.append(1 - (1 - claim.level) / math.sqrt(problems[leader].steps))
        claims.append(claim)
        start += total

    batch = Batch(rows, np.array(spans), settings.sides, settings.max_polygons)
    batch.facts[:, LEVEL] = levels
    unsplit = batch.spans.copy() if streams else batch.spans
    for s, binned, problem in streams:
        unsplit[s, MIDDLE] = unsplit[s, END]
        batch.binned[s], batch.part_counts[s] = binned, problem.part_count
        if problem.start and problem.part_count == 1:
            shape, origin = problem.start
            shape[:, 2] += shape[:, :2] @ (origin - binned.frame[:2])
            batch.starts[s] = shape
    leading = np.array(leaders)
    split_sets(rows, unsplit, leading, settings.seed)
    return batch, leading, claims


@lru_cache(maxsize=4096)
def _plan(
    total: int,
    fit_count: int,
    guarantee: Guarantee,
    coverage: float,
    confidence: float,
    weighted: bool,
    gaussian: bool,
) -> tuple[int, int, int, Claim]:
    """Return how many samples fit, the first that is scored, the rank and the claim."""
    if gaussian:
        stated = confidence if guarantee == "pac" else math.nan
        return total, 0, -1, Claim(guarantee, coverage, stated, "ok", -1, coverage)
    fit_count = fit_count or total - calibration_count(total, guarantee, coverage, confidence)
    claim = claim_for(total - fit_count, guarantee, coverage, confidence)
    if guarantee == "empirical":
        return total, 0, 0 if weighted else max(1, math.ceil(coverage * total - 1e-9)), claim
    if claim.status == "few_samples":
        return fit_count, 0, total, claim
    return fit_count, fit_count, claim.rank, claim
