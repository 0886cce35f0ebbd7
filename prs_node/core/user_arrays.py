"""Users' arrays, frames and lists as arrays of floats."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from prs_node.arrays import Floats
from prs_node.errors import InputError, quoted
from prs_node.limits import MAX_SAMPLES


def as_rows(samples: ArrayLike, weights: ArrayLike | None) -> tuple[Floats, Floats | None]:
    """Return a user's (M, 2) samples as a (2, M) view, and the weights as an array."""
    points = _as_floats(samples, "samples")
    if points.size == 0:
        points = points.reshape(0, 2)
    if points.ndim != 2 or points.shape[1] != 2:
        hint = "; transpose it" if points.ndim == 2 and len(points) == 2 else ""
        raise InputError("bad shape", f"samples must have shape (M, 2), not {points.shape}{hint}")
    if len(points) > MAX_SAMPLES:
        raise InputError("too many samples", f"{len(points):,}, and the limit is {MAX_SAMPLES:,}")
    return points.T, None if weights is None else _as_floats(weights, "weights").copy()


def _as_floats(values: ArrayLike, name: str) -> Floats:
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        array = np.asarray(values)
        if array.dtype.kind in "cmMV":
            raise TypeError(f"they have the type {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        reason = "bad weights" if name == "weights" else "bad samples"
        detail = f"{name} must be an array of real numbers: {quoted(str(error), 120)}"
        raise InputError(reason, detail) from None
