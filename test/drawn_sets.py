"""Published sets with given corners, for the encoders that draw them."""

import numpy as np

from prs_node.records import SECOND, SetArrays, Tick
from prs_node.records.set_arrays import STALE


def published(*outlines, seconds=0.0, stale=False, track="a", stamp=0):
    """Return a track id and its one set."""
    made = SetArrays.blank(1, len(outlines), max(map(len, outlines)))
    made.sets["stamp"], made.sets["horizon"] = stamp, round(seconds * SECOND)
    made.sets["status"] = STALE * stale
    for p, corners in enumerate(outlines):
        made.parts["sides"][0, p] = len(corners)
        made.edges["vertex"][0, p, : len(corners)] = corners
    return track, made


def tick_of(time, frame, sets):
    arrays = SetArrays.concatenate([each for _, each in sets])
    return Tick(time, frame, arrays, [track for track, _ in sets])


def square(x, y, half=0.3):
    return np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]]) * half + (x, y)
