"""The random split of samples into those that fit the shape and those that calibrate it."""

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.workspace import Entries
from prs_node.kernels.compiled import compiled


@compiled
def uniform(key: int, index: int) -> float:
    """Return number `index` of the random stream `key`, in [0, 1). This is SplitMix64."""
    bits = np.uint64(key) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) / 2.0**53


@compiled
def split_key(seed: int, xs: Floats, ys: Floats) -> int:
    """Return the key of the random stream that splits these samples.

    With the seed alone, sorted inputs would always lose the same ranks to the same side, and that
    seed's luck would bias every set alike. So the key also hashes which of some neighbouring gaps
    is the longer. That differs between draws, but not when a cloud is moved, turned or scaled.
    """
    pattern = 0
    for i in range(0, len(xs) - 2, len(xs) // 40 + 1):
        first = (xs[i + 1] - xs[i]) ** 2 + (ys[i + 1] - ys[i]) ** 2
        second = (xs[i + 2] - xs[i + 1]) ** 2 + (ys[i + 2] - ys[i + 1]) ** 2
        pattern = 2 * pattern + (first > 1.0001 * second)
    return int(uniform(seed, pattern) * 2.0**53)


@compiled
def split_sets(rows: Floats, entries: Entries, seed: int) -> None:
    """Reorder each set's columns of `rows` (x, y, weight) so that its fit samples come first.

    The steps of a path are split alike, so that a path is on one side at all of them.
    """
    key = 0
    for s in range(len(entries)):
        start, middle, end = entries[s]["start"], entries[s]["middle"], entries[s]["end"]
        xs, ys = rows[0, start:end], rows[1, start:end]
        if entries[s]["steps"]:
            key = split_key(seed, xs, ys)
        # Selection sampling, in one pass. Only unweighted sets are split, so the weights stay.
        taken, wanted = 0, middle - start
        for i in range(len(xs) if middle < end else 0):
            chosen = int(int(uniform(key, i) * (len(xs) - i)) < wanted - taken)
            j = np.uint64(i + chosen * (taken - i))
            xs[i], xs[j] = xs[j], xs[i]
            ys[i], ys[j] = ys[j], ys[i]
            taken += chosen
