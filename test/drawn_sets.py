"""Published sets with given corners, for the encoders that draw them."""

import numpy as np

from prs_node.records import SECOND, PublishedSet
from prs_node.records.flat import HEAD, PARTS


def published(*outlines, seconds=0.0, stale=False, track="a", stamp=0):
    head = np.zeros(HEAD)
    head[PARTS] = len(outlines)
    parts = [np.r_[len(each), np.zeros(1 + 3 * len(each)), np.ravel(each)] for each in outlines]
    flat = np.concatenate([head, *parts]).tobytes()
    made = PublishedSet(track, round(seconds * SECOND), stamp, flat, stale=stale)
    np.testing.assert_array_equal(made.result.polygons[-1].vertices, outlines[-1])
    return made


def square(x, y, half=0.3):
    return np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]]) * half + (x, y)
