"""Split conformal calibration: move all edges until the set holds the ranked sample."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.core.kde.frame import COS, SIN, SPREAD_U, X, Y
from prs_node.core.workspace import BOX, END, RANK, SCORED
from prs_node.kernels.compiled import compiled
from prs_node.kernels.geometry import bounding_rectangle, lower_scores, moved
from prs_node.kernels.selection import ranked, select

_BLOCK = 8192  # Samples that stay in the cache while all parts score them.

_FARTHEST = 2.0
"""Paces. A shape that must move farther says little about the cloud, and its corners would spike.

Past this the sets are its bounding rectangle, growing evenly. They are still one nested family
that the fit samples alone define, which is all that the guarantee needs.
"""


@compiled
def calibrate(
    rows: Floats,
    spans: Ints,
    leaders: Ints,
    coverage: float,
    sides: int,
    frames: Floats,
    shapes: Floats,
    counts: Ints,
    methods: Ints,
) -> Floats:
    """Return how many paces each set moves. Sets with one leader are certified together.

    A rank of 0 asks for the share `coverage` of the weight; a negative one for nothing.
    """
    amounts = np.zeros(len(spans))
    first = 0
    while first < len(spans):
        last = first + 1
        while last < len(spans) and leaders[last] == first:
            last += 1
        if spans[first, RANK] >= 0:
            amount = _ranked_score(rows, spans, first, last, coverage, frames, shapes, counts)
            if amount > _FARTHEST:
                for s in range(first, last):
                    if sides < 4:
                        methods[s] = BOX
                    _square_off(frames[s], shapes[s], counts[s], methods[s] == BOX)
                amount = _ranked_score(rows, spans, first, last, coverage, frames, shapes, counts)
                amount = max(amount, 0.0)
            amounts[first:last] = amount
        first = last
    return amounts


@compiled
def _ranked_score(
    rows: Floats,
    spans: Ints,
    first: int,
    last: int,
    coverage: float,
    frames: Floats,
    shapes: Floats,
    counts: Ints,
) -> float:
    """A path's score is the most over its steps."""
    worst = _scores(rows, spans[first], frames[first], shapes[first], counts[first])
    for s in range(first + 1, last):
        scores = _scores(rows, spans[s], frames[s], shapes[s], counts[s])
        for i in range(len(worst)):
            worst[i] = max(worst[i], scores[i])
    if spans[first, RANK]:
        return ranked(worst, spans[first, RANK])
    weights = rows[2, spans[first, SCORED] : spans[first, END]].copy()
    return select(worst, weights, coverage * weights.sum() * (1 + 1e-10))


@compiled
def _scores(rows: Floats, span: Ints, frame: Floats, shapes: Floats, counts: Ints) -> Floats:
    """A sample's score is the most over edges, and the least over parts."""
    xs, ys = rows[0, span[SCORED] : span[END]], rows[1, span[SCORED] : span[END]]
    scores = np.empty(len(xs))
    for start in range(0, len(xs), _BLOCK):
        own = slice(start, start + _BLOCK)
        scores[own].fill(math.inf)
        for p in range(len(counts)):
            if counts[p]:
                shape = shapes[p, : counts[p]]
                lower_scores(shape, frame[X], frame[Y], xs[own], ys[own], scores[own])
    return scores


@compiled
def _square_off(frame: Floats, shapes: Floats, counts: Ints, upright: bool) -> None:
    cos, sin = (1.0, 0.0) if upright else (frame[COS], frame[SIN])
    for p in range(len(counts)):
        if counts[p]:
            grown = moved(shapes[p, : counts[p]], _FARTHEST, 0.0)
            rectangle = bounding_rectangle(grown, cos, sin, frame[SPREAD_U])
            for k in range(4):
                for column in range(4):
                    shapes[p, k, column] = rectangle[k, column]
            counts[p] = 4
