"""The box for a result that failed the gate. It is plain numpy, and trusts no kernel."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from prs_node.arrays import Floats
from prs_node.core.workspace import BOX, BY_WEIGHT, GAUSSIAN, Workspace
from prs_node.records.flat import MARGIN, METHOD, PARTS, TOTAL_AREA, WIDENING, FlatSet

_LEAST = 1e-6  # Metres from the middle to a side.


def calibrated_boxes(work: Workspace, first: int) -> list[FlatSet]:
    """Return axis-aligned boxes, with the same claim, for the steps that start with this set."""
    leader = work.entries[first]
    if leader["rank"] == GAUSSIAN:
        root, mean = work.factors[first][:, :2], work.factors[first][:, 2]
        # Each of the four sides may miss a quarter of what the box may.
        reach = -ndtri((1 - leader["share"]) / 4) * np.hypot(*root.T)
        return [_box(work.heads[first], mean, reach)]
    steps = range(first, first + int(leader["steps"]))
    middles, spreads, scores = [], [], []
    for entry in work.entries[steps.start : steps.stop]:
        *fitting, weights = work.rows[:, entry["start"] : entry["middle"]]
        low, high = np.array([[_quantile(x, weights, q) for x in fitting] for q in (0.05, 0.95)])
        middles.append((low + high) / 2)
        spreads.append(np.maximum((high - low) / 2, _LEAST))
        scored = work.rows[:2, entry["scored"] : entry["end"]].T
        scores.append((np.abs(scored - middles[-1]) / spreads[-1]).max(axis=1))
    worst = np.max(scores, axis=0)
    if leader["rank"] == BY_WEIGHT:
        size = _quantile(worst, weights, leader["share"] * (1 + 1e-10))
    else:
        size = float(np.sort(worst)[leader["rank"] - 1])
    return [
        _box(work.heads[s], middle, size * spread)
        for s, middle, spread in zip(steps, middles, spreads, strict=True)
    ]


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    order = np.argsort(values)
    held = np.cumsum(weights[order])
    return float(values[order[min(np.searchsorted(held, share * held[-1]), len(held) - 1)]])


def _box(planned: Floats, middle: Floats, reach: Floats) -> FlatSet:
    reach = np.maximum(reach, _LEAST) + planned[MARGIN] + planned[WIDENING]
    reach = reach * (1 + 1e-9) + 1e-14 * np.abs(middle)
    (left, bottom), (right, top) = middle - reach, middle + reach
    head, area = planned.copy(), (right - left) * (top - bottom)
    head[METHOD], head[PARTS], head[TOTAL_AREA] = BOX, 1, area
    normals, offsets = (1, 0, 0, 1, -1, 0, 0, -1), (right, top, -left, -bottom)
    corners = right, bottom, right, top, left, top, left, bottom
    return FlatSet(np.array([*head, 4, area, *normals, *offsets, *corners]).tobytes())
