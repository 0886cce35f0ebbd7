"""Sets from arrays of samples, in one call."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from prs_node.core import pipeline
from prs_node.core.prisms.single_fit import fit_single_prism
from prs_node.core.requests import FitRequest, joined
from prs_node.core.samples import Cloud, as_rows, clean, clean_paths
from prs_node.core.single_fit import fit_single
from prs_node.core.warm_up import warm_up_fit
from prs_node.errors import InputError, PrsError
from prs_node.records import SetArrays
from prs_node.sets import ReachableSet
from prs_node.settings import Settings
from prs_node.user_arrays import as_points

_DEFAULTS = Settings()


def fit(samples: ArrayLike, weights: ArrayLike | None = None, **settings: Any) -> ReachableSet:
    """Return the set for (M, 2) samples in metres, with optional (M,) weights. O(M + grid²).

    With `dimensions=3` the samples are (M, 3), and the set is a prism.

    >>> import numpy as np
    >>> result = fit(np.random.default_rng(0).normal(size=(1000, 2)))
    >>> result.polygons[0].A.shape, result.guarantee, bool(result.contains([0, 0]))
    ((4, 2), 'pac', True)
    """
    chosen = Settings.of(settings) if settings else _DEFAULTS
    dimensions = chosen.dimensions
    points = as_points(samples, "samples", dimensions)
    weighed = None if weights is None else as_rows(points, weights, dimensions)[1]
    if result := (fit_single if dimensions == 2 else fit_single_prism)(points, weighed, chosen):
        return result
    warm_up_fit(chosen)
    deadline = time.monotonic() + chosen.time_budget
    request = FitRequest(clean(*as_rows(points, weighed, dimensions)))
    return pipeline.run([request], chosen, deadline, levels=False).sets.result(0)


def fit_patiently(cloud: Cloud, settings: Settings) -> ReachableSet:
    """Like `fit`, but the descent always finishes. The budget limits the MINLP alone."""
    warm_up_fit(settings)
    deadline = time.monotonic() + settings.time_budget
    fits = pipeline.run([FitRequest(cloud)], settings, deadline, patient=True, levels=False)
    return fits.sets.result(0)


def fit_many(
    list_of_samples: Iterable[ArrayLike],
    weights: Iterable[ArrayLike | None] | None = None,
    **settings: Any,
) -> list[ReachableSet]:
    """Return one set for each array of samples, on all cores and within one `time_budget`.

    With `joint=True`, row i of every array belongs to sampled path i, and `coverage` is the
    probability that a whole path stays inside all the results.
    """
    return fit_arrays(list_of_samples, weights, Settings.of(settings), levels=False).results()


def fit_arrays(
    list_of_samples: Iterable[ArrayLike],
    weights: Iterable[ArrayLike | None] | None,
    chosen: Settings,
    *,
    levels: bool = True,
) -> SetArrays:
    """Like `fit_many`, but return the sets as arrays, with their levels."""
    warm_up_fit(chosen)
    deadline = time.monotonic() + chosen.time_budget
    try:
        arrays = list(list_of_samples)
        weighed = [None] * len(arrays) if weights is None else list(weights)
    except TypeError:
        text = f"fit_many takes a list of (M, {chosen.dimensions}) arrays, and a list of weights"
        raise PrsError(text) from None
    if len(weighed) != len(arrays):
        raise PrsError(f"{len(arrays)} arrays of samples, but {len(weighed)} of weights")
    steps, requests = [], []
    for index, pair in enumerate(zip(arrays, weighed, strict=True)):
        try:
            if chosen.joint:
                steps.append(as_rows(*pair, chosen.dimensions))
            else:
                requests.append(FitRequest(clean(*as_rows(*pair, chosen.dimensions))))
        except InputError as error:
            raise InputError(error.reason, f"in array {index}, {error.detail}") from None
    if steps:
        requests = joined(clean_paths(steps))
    if not requests:
        return SetArrays.blank()
    fits = pipeline.run(requests, chosen, deadline, levels=levels)
    fits.sets.sets["joint"] = chosen.joint
    return fits.sets
