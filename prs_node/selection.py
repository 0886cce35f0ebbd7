"""Weighted quantiles in linear time."""

from prs_node.arrays import Floats
from prs_node.compiled import compiled


@compiled
def select(values: Floats, weights: Floats, target: float) -> float:
    """Return the smallest value v with `weights[values <= v].sum() >= target`, or the largest.

    With unit weights that is the `target`-th smallest. Both arrays are overwritten. `values` is
    not empty and holds no NaN. Expected O(n); the loops have no branches to mispredict.
    """
    count = len(values)
    state = 12345
    while True:
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF
        first = values[(state * count) >> 31]
        second = values[((state * 7919 & 0x7FFFFFFF) * count) >> 31]
        third = values[count // 2]
        pivot = max(min(first, second), min(max(first, second), third))
        below = through = 0.0
        for i in range(count):
            below += weights[i] * (values[i] < pivot)
            through += weights[i] * (values[i] <= pivot)
        if below < target <= through:
            return float(pivot)
        sign = 1.0
        if target > through:
            sign = -1.0
            target -= through
        kept = 0
        for i in range(count):
            value = values[i]
            values[kept] = value
            weights[kept] = weights[i]
            kept += sign * value < sign * pivot
        if kept == 0:
            return float(pivot)
        count = kept
