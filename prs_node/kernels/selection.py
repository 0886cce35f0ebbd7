"""Ranks and weighted quantiles in expected linear time. The loops have no branch to mispredict."""

from prs_node.arrays import Floats
from prs_node.kernels.compiled import allocation_free

_PROBES = 64


@allocation_free
def ranked(values: Floats, rank: int) -> float:
    """Return the `rank`-th smallest value, counted from 1, or the largest.

    `values` is not empty, holds no NaN, and is overwritten.
    """
    count, state = len(values), 12345
    while True:
        pivot, state = _pivot(values, count, state)
        if count > _PROBES**2:
            pivot = _pivot_near(values, count, rank / count, state)
        below = through = 0
        for i in range(count):
            below += values[i] < pivot
            through += values[i] <= pivot
        if below < rank <= through:
            return pivot
        sign = 1.0
        if rank > through:
            sign, rank = -1.0, rank - through
        kept = 0
        for i in range(count):
            value = values[kept] = values[i]
            kept += sign * value < sign * pivot
        if kept == 0:
            return pivot
        count = kept


@allocation_free
def select(values: Floats, weights: Floats, target: float) -> float:
    """Return the smallest value v with `weights[values <= v].sum() >= target`, or the largest.

    Both arrays are overwritten. `values` is not empty and holds no NaN.
    """
    count, state = len(values), 12345
    while True:
        pivot, state = _pivot(values, count, state)
        below = through = 0.0
        for i in range(count):
            below += weights[i] * (values[i] < pivot)
            through += weights[i] * (values[i] <= pivot)
        if below < target <= through:
            return pivot
        sign = 1.0
        if target > through:
            sign, target = -1.0, target - through
        kept = 0
        for i in range(count):
            value = values[kept] = values[i]
            weights[kept] = weights[i]
            kept += sign * value < sign * pivot
        if kept == 0:
            return pivot
        count = kept


@allocation_free
def scattered(index: int, count: int, total: int) -> int:
    """Return the place of number `index` of `count` spread over `total`, with no period."""
    if count == total:
        return index
    return int((index + (index * 40503 & 0xFFFF) / 0x10000) * (total / count))


@allocation_free
def _pivot(values: Floats, count: int, state: int) -> tuple[float, int]:
    """Return the median of three of the first `count` values, and the next random state."""
    state = (state * 1103515245 + 12345) & 0x7FFFFFFF
    first = values[(state * count) >> 31]
    second = values[((state * 7919 & 0x7FFFFFFF) * count) >> 31]
    return max(min(first, second), min(max(first, second), values[count // 2])), state


@allocation_free
def _pivot_near(values: Floats, count: int, share: float, state: int) -> float:
    """Return a value a little nearer the median than this quantile, so that most drop out."""
    stride = count // _PROBES
    first = (state * stride) >> 31
    wanted = _PROBES * (share - 0.08 if share > 0.5 else share + 0.08)
    best, least = values[first], float(count)
    for i in range(_PROBES):
        value, below = values[first + i * stride], 0
        for j in range(_PROBES):
            below += values[first + j * stride] < value
        if abs(below - wanted) < least:
            best, least = value, abs(below - wanted)
    return float(best)
