"""The box for a result that failed the final check. It is plain numpy, and trusts no kernel."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from prs_node.arrays import Floats
from prs_node.core.prisms.heights import LEAST_REACH, Heights
from prs_node.core.workspace import BOX, BY_WEIGHT, GAUSSIAN, Workspace
from prs_node.records.set_arrays import Record, SetArrays

_LEAST = 1e-6  # Metres from the middle to a side.


def write_boxes(
    work: Workspace, first: int, sets: SetArrays, heights: Heights | None = None
) -> range:
    """Make the steps that start with this set axis-aligned boxes, with the same claim.

    Returns their numbers.
    """
    leader = work.entries[first]
    steps = range(first, first + int(leader["steps"]))
    if leader["rank"] == GAUSSIAN:
        root, mean = work.factors[first][:, :2], work.factors[first][:, 2]
        deviations = np.hypot(*root.T)
        if heights:
            height = heights.ranges[first]
            mean = np.append(mean, height["centre"])
            deviations = np.append(deviations, height["deviation"])
        # Each side may miss an equal part of what the box may.
        reach = -ndtri((1 - leader["share"]) / (2 * len(mean))) * deviations
        _write_box(sets, first, mean, reach, heights)
        return steps
    middles, spreads, scores = [], [], []
    axes = [*work.rows[:2], heights.zs] if heights else list(work.rows[:2])
    for entry in work.entries[steps.start : steps.stop]:
        own = slice(entry["start"], entry["middle"])
        fitting, weights = [axis[own] for axis in axes], work.rows[2, own]
        low, high = np.array([[_quantile(x, weights, q) for x in fitting] for q in (0.05, 0.95)])
        middles.append((low + high) / 2)
        spreads.append(np.maximum((high - low) / 2, _LEAST))
        scored = np.array([axis[entry["scored"] : entry["end"]] for axis in axes]).T
        scores.append((np.abs(scored - middles[-1]) / spreads[-1]).max(axis=1))
    worst = np.max(scores, axis=0)
    if leader["rank"] == BY_WEIGHT:
        size = _quantile(worst, weights, leader["share"] * (1 + 1e-10))
    else:
        size = float(np.sort(worst)[leader["rank"] - 1])
    for s, middle, spread in zip(steps, middles, spreads, strict=True):
        _write_box(sets, s, middle, size * spread, heights)
    return steps


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    order = np.argsort(values)
    held = np.cumsum(weights[order])
    return float(values[order[min(np.searchsorted(held, share * held[-1]), len(held) - 1)]])


def _write_range(one: Record, height: Record, middle: float, reach: float) -> None:
    height["reach"] = reach = max(reach, LEAST_REACH)
    one["z_centre"], one["z_spread"] = middle, reach + height["widening"]
    reach = (reach + one["margin"] + height["widening"]) * (1 + 1e-9) + 1e-14 * abs(middle)
    one["z_range"] = middle - reach, middle + reach


def _write_box(
    sets: SetArrays, s: int, middle: Floats, reach: Floats, heights: Heights | None
) -> None:
    one, parts, edges = sets.sets[s], sets.parts[s], sets.edges[s, 0, :4]
    if heights:
        _write_range(one, heights.ranges[s], middle[2], reach[2])
    middle, reach = middle[:2], reach[:2]
    reach = np.maximum(reach, _LEAST) + one["margin"] + one["widening"]
    reach = reach * (1 + 1e-9) + 1e-14 * np.abs(middle)
    (left, bottom), (right, top) = middle - reach, middle + reach
    parts[:], sets.edges[s] = 0, 0
    one["method"], parts["sides"][0] = BOX, 4
    one["area"] = parts["area"][0] = (right - left) * (top - bottom)
    edges["normal"] = (1, 0), (0, 1), (-1, 0), (0, -1)
    edges["offset"] = right, top, -left, -bottom
    edges["vertex"] = (right, bottom), (right, top), (left, top), (left, bottom)
