"""The random split of samples into those that fit the shape and those that calibrate it."""

import numpy as np

from prs_node.arrays import Floats
from prs_node.kernels.compiled import allocation_free


@allocation_free
def uniform(key: int, index: int) -> float:
    """Return number `index` of the random stream `key`, in [0, 1). This is SplitMix64."""
    bits = np.uint64(key) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) / 2.0**53


@allocation_free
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


@allocation_free
def split_set(xs: Floats, ys: Floats, fitting: int, key: int) -> None:
    """Bring `fitting` of the samples, drawn at random, to the front: the start of a shuffle."""
    for i in range(fitting if fitting < len(xs) else 0):
        j = np.uint64(i + int(uniform(key, i) * (len(xs) - i)))
        xs[i], xs[j] = xs[j], xs[i]
        ys[i], ys[j] = ys[j], ys[i]
