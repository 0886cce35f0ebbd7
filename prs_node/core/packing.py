"""The way of requests into a workspace, and of its shapes out again."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.calibration.rank import calibration_count, claim_for, exact_claim
from prs_node.core.calibration.split import split_key, split_set
from prs_node.core.kde.grid_frame import middle_of
from prs_node.core.kde.stage import grid_size
from prs_node.core.requests import FitRequest, WarmStart
from prs_node.core.workspace import ENTRY, Entries, Workspace
from prs_node.kernels.compiled import compiled
from prs_node.records.set_arrays import SET, SetArrays
from prs_node.sets import GUARANTEES, STATUSES, Guarantee
from prs_node.settings import Settings

_BLOCK = 2**14  # A large (M, 2) array is copied in pieces, so that memory is read only once.


def pack(requests: Sequence[FitRequest], settings: Settings) -> Workspace:
    """Return the samples in a workspace, split into those that fit and those that calibrate."""
    asked = settings.guarantee, settings.coverage, settings.confidence, settings.margin
    points: list[Floats] = []
    sets, entries, sizes, unusual, total = bytearray(), bytearray(), [], [], 0
    last_fitting = size = -1
    for (own, weights, dropped, factor), steps, start, windowed in requests:
        weighted, gaussian, count = weights is not None, factor is not None, own.shape[1]
        if weighted or gaussian or dropped or start or windowed:
            unusual.append(len(points))
        fitting = windowed.fit_count if windowed else 0
        record, entry, fitting = plan_of(count, fitting, steps, weighted, gaussian, *asked)
        if fitting != last_fitting:
            last_fitting, size = fitting, grid_size(fitting, settings)
        sizes.append(len(windowed.binned.grid) if windowed and windowed.binned else size)
        sets += record
        entries += entry
        points.append(own)
        total += count

    rows = np.empty((3, total))
    if len(points) > 1:
        np.concatenate(points, axis=1, out=rows[:2])
    else:
        for first in range(0, total, _BLOCK):
            rows[:2, first : first + _BLOCK] = points[0][:, first : first + _BLOCK]
    work = Workspace(
        rows,
        np.frombuffer(entries, ENTRY),
        np.frombuffer(sets, SET),
        sizes,
        settings.sides,
        settings.max_polygons,
    )
    split_sets(work.entries, rows, settings.seed)
    for s in unusual:
        _add_details(work, s, requests[s])
    return work


def shape_of(work: Workspace, s: int) -> WarmStart:
    """Return a copy of a set's shape as it stands."""
    rows = work.shapes[s, 0, : work.counts[s, 0]].copy()
    return WarmStart(rows, middle_of(work.frames[s]), int(np.count_nonzero(work.counts[s])))


def _add_details(work: Workspace, s: int, request: FitRequest) -> None:
    """Add what only weighted sets, Gaussians and streams have."""
    record, start = work.sets[s], request.start
    _, weights, record["dropped_count"], factor = request.cloud
    if weights is not None:
        first = work.entries["start"][s]
        np.divide(weights, weights.max(), out=work.rows[2, first : first + len(weights)])
    if factor is not None:
        work.factors[s] = factor
    if request.windowed:
        record["widening"], record["observed_coverage"], binned, *_ = request.windowed
        if binned:
            work.binned[s] = binned
    if start:
        work.part_counts[s] = start.parts
        if start.parts == 1:
            rows = work.starts[s] = start.rows.copy()
            if start.origin is not None and s in work.binned:
                rows[:, 2] += rows[:, :2] @ (start.origin - middle_of(work.binned[s].frame))


@lru_cache(maxsize=4096)
def plan_of(
    total: int,
    fitting: int,
    steps: int,
    weighted: bool,
    gaussian: bool,
    guarantee: Guarantee,
    coverage: float,
    confidence: float,
    margin: float,
) -> tuple[bytes, bytes, int]:
    """Return the result's `SET` record, the entry as if the set came first, and its fit count."""
    presplit = fitting > 0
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
    record, entry = SetArrays.blank(1).sets, np.zeros(1, ENTRY)
    record["coverage"], record["confidence"] = claim.coverage, claim.confidence
    record["guarantee"], record["status"] = (
        GUARANTEES.index(guarantee),
        STATUSES.index(claim.status),
    )
    record["sample_count"], record["margin"] = total, margin
    entry["middle"], entry["end"], entry["scored"], entry["rank"] = fitting, total, scored, rank
    entry["steps"], entry["share"], entry["level"] = steps, coverage, claim.level
    entry["presplit"] = presplit
    return record.tobytes(), entry.tobytes(), fitting


@compiled
def split_sets(entries: Entries, rows: Floats, seed: int) -> None:
    """Put the sets one behind the other, split them, and give the fit samples unit weights.

    The steps of a path are split alike, so that a path is on one side at all of them.
    """
    start, steps, key = 0, 1, 0
    for s in range(len(entries)):
        entry = entries[s]
        entry["start"] = start
        entry["middle"] += start
        entry["end"] += start
        entry["scored"] += start
        steps = entry["steps"] if entry["steps"] else steps
        # The steps of a path are missed together more often than not.
        entry["level"] = 1 - (1 - entry["level"]) / math.sqrt(steps)
        rows[2, start : entry["middle"]].fill(1.0)
        xs, ys = rows[0, start : entry["end"]], rows[1, start : entry["end"]]
        if entry["steps"]:
            key = split_key(seed, xs, ys)
        if not entry["presplit"]:
            split_set(xs, ys, entry["middle"] - start, key)
        start = entry["end"]
