"""The sets to fit, and their way into the flat arrays of a workspace."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.core.calibration.rank import calibration_count, claim_for, exact_claim
from prs_node.core.calibration.split import split_sets
from prs_node.core.samples import Cloud
from prs_node.core.workspace import END, LEVEL, MIDDLE, RANK, SCORED, START, Binned, Workspace
from prs_node.kernels.compiled import compiled
from prs_node.records.flat import (
    CONFIDENCE,
    COVERAGE,
    DROPPED,
    GUARANTEE,
    HEAD,
    MARGIN,
    OBSERVED,
    SAMPLES,
    STATUS,
    WIDENING,
)
from prs_node.sets import GUARANTEES, STATUSES, Guarantee
from prs_node.settings import Settings

# A plan is the head of a set's flat result, and then these: how many samples fit the shape; the
# first that is scored; the rank; the mass to hold; and `Request.steps`.
_FITTING, _SCORED, _RANK, _LEVEL, _STEPS, _PLAN = range(HEAD, HEAD + 6)

_BLOCK = 2**14  # A large (M, 2) array is copied in pieces, so that memory is read only once.


@dataclass(slots=True)
class Request:
    """One set to fit. From `streamed` to `observed`, the members are for streams."""

    cloud: Cloud
    steps: int = 1
    """This many requests, from this one on, are certified together. 0 for those that follow."""
    streamed: bool = False
    binned: Binned | None = None
    fit_count: int = 0
    """With `binned`, the cloud is already split: this many fit samples come first."""
    start: tuple[Floats, Floats] | None = None
    """The last uncalibrated shape and its origin. The pipeline puts the new one here."""
    part_count: int = 0
    widening: float = 0.0
    observed: float = math.nan
    rough: bool = False
    """The pipeline sets this when the set has not had a thorough descent."""


def joined(steps: Sequence[Cloud]) -> list[Request]:
    """Return the requests that certify the steps of sampled paths together."""
    return [Request(cloud, 0 if index else len(steps)) for index, cloud in enumerate(steps)]


def pack(requests: Sequence[Request], settings: Settings) -> tuple[Workspace, Ints, Floats]:
    """Return the split samples as a workspace, each set's leader, and the heads of the results."""
    asked = settings.guarantee, settings.coverage, settings.confidence, settings.margin
    points: list[Floats] = []
    planned, unusual, total = bytearray(), [], 0
    for request in requests:
        own, weights, dropped, factor = request.cloud
        weighted, gaussian, count = weights is not None, factor is not None, own.shape[1]
        if weighted or gaussian or dropped or request.streamed:
            unusual.append(len(points))
        planned += _plan(count, request.fit_count, request.steps, weighted, gaussian, *asked)
        points.append(own)
        total += count

    rows, plans = np.empty((3, total)), np.frombuffer(planned).reshape(-1, _PLAN)
    if len(points) > 1:
        np.concatenate(points, axis=1, out=rows[:2])
    else:
        for start in range(0, total, _BLOCK):
            rows[:2, start : start + _BLOCK] = points[0][:, start : start + _BLOCK]
    work = Workspace(
        rows, np.empty((len(plans), RANK + 1), np.int64), settings.sides, settings.max_polygons
    )
    leaders = _lay_out(plans, rows, work.spans, work.facts)
    for s in unusual:
        _add_details(work, s, requests[s], plans[s])
    unsplit = work.spans.copy() if work.binned else work.spans
    for s in work.binned:
        unsplit[s, MIDDLE] = unsplit[s, END]
    split_sets(rows, unsplit, leaders, settings.seed)
    return work, leaders, plans


def _add_details(work: Workspace, s: int, request: Request, head: Floats) -> None:
    """Add what only weighted sets, Gaussians and streams have."""
    _, weights, head[DROPPED], factor = request.cloud
    head[WIDENING], head[OBSERVED] = request.widening, request.observed
    if weights is not None:
        own = work.rows[2, work.spans[s, START] : work.spans[s, END]]
        np.divide(weights, weights.max(), out=own)
    if factor is not None:
        work.factors[s] = factor
    if binned := request.binned:
        work.binned[s], work.part_counts[s] = binned, request.part_count
        if request.start and request.part_count == 1:
            shape, origin = request.start
            shape[:, 2] += shape[:, :2] @ (origin - binned.frame[:2])
            work.starts[s] = shape


@lru_cache(maxsize=4096)
def _plan(
    total: int,
    fitting: int,
    steps: int,
    weighted: bool,
    gaussian: bool,
    guarantee: Guarantee,
    coverage: float,
    confidence: float,
    margin: float,
) -> bytes:
    if weighted:
        guarantee = "empirical"
    if gaussian:
        claim = exact_claim(guarantee, coverage, confidence)
    else:
        fitting = fitting or total - calibration_count(total, guarantee, coverage, confidence)
        claim = claim_for(total - fitting, guarantee, coverage, confidence)
    scored, rank = fitting, claim.rank
    if gaussian or weighted:
        fitting, scored = total, 0
    elif guarantee == "empirical":
        fitting, scored, rank = total, 0, max(1, math.ceil(coverage * total - 1e-9))
    elif claim.status == "few_samples":
        scored, rank = 0, total
    plan = np.zeros(_PLAN)
    plan[COVERAGE], plan[CONFIDENCE], plan[OBSERVED] = claim.coverage, claim.confidence, math.nan
    plan[GUARANTEE], plan[STATUS] = GUARANTEES.index(guarantee), STATUSES.index(claim.status)
    plan[SAMPLES], plan[MARGIN] = total, margin
    plan[HEAD:] = fitting, scored, rank, claim.level, steps
    return plan.tobytes()


@compiled
def _lay_out(plans: Floats, rows: Floats, spans: Ints, facts: Floats) -> Ints:
    """Write the spans, the levels and unit weights for the fit samples. Return the leaders."""
    leaders = np.empty(len(plans), np.int64)
    start = leader = 0
    for s in range(len(plans)):
        leader = leaders[s] = s if plans[s, _STEPS] else leader
        spans[s, START], spans[s, END] = start, start + int(plans[s, SAMPLES])
        spans[s, MIDDLE] = start + int(plans[s, _FITTING])
        spans[s, SCORED], spans[s, RANK] = start + int(plans[s, _SCORED]), int(plans[s, _RANK])
        # The steps of a path are missed together more often than not.
        facts[s, LEVEL] = 1 - (1 - plans[s, _LEVEL]) / math.sqrt(plans[leader, _STEPS])
        rows[2, start : spans[s, MIDDLE]].fill(1.0)
        start = spans[s, END]
    return leaders
