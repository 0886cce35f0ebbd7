"""The result of `pipeline.predict`, and what each set in it claims: its status and coverage."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.forecast.conformal.online_conformal import recent_share
from prs_node.forecast.model.features import Features
from prs_node.forecast.model.placement import Parts, widened
from prs_node.forecast.outlines import Placed
from prs_node.forecast.source import Source
from prs_node.records.set_arrays import SetArrays
from prs_node.sets import GUARANTEES


class Forecasts(NamedTuple):
    """S sets, with all that is needed to judge them later."""

    features: list[Features]
    """For each projection."""
    own_groups: Ints
    """By row of the features: the group of its label, kind and horizon,"""
    serving_groups: Ints
    """the group whose fit it used,"""
    track_factors: Floats
    """and, in (2, rows), its track's factors for the plane and the height."""
    parts: Parts
    """Before the path's factor and `min_growth`."""
    paths: Ints
    """By set: a number that the sets of one track share,"""
    warm: Bools
    """whether its group had enough residuals,"""
    trusted: Bools
    """and whether, besides, its track does not keep missing."""
    path_factor: float
    """1 without `joint`."""
    placed: Placed


def published(
    source: Source,
    parts: Parts,
    heights: Floats,
    serving: Ints,
    doubted: Bools,
    firsts: Ints,
    paths: Ints,
) -> tuple[Bools, Bools, float, Placed]:
    """Return the end of `Forecasts`. `heights`, `serving` and `doubted` are by row.

    A set whose group has n of the N residuals that it needs claims `coverage` n / N.
    """
    groups, settings, joint = source.groups, source.settings, source.joint
    leaders = serving[firsts[:-1]]
    samples = groups.table["count"][leaders]
    counts, path_factor = np.where(doubted[firsts[:-1]], 0, samples), 1.0
    warm, trusted = samples >= groups.enough, counts >= groups.enough
    templates = SetArrays.blank(len(groups), 0, 0).sets
    templates["coverage"], templates["margin"] = settings.coverage, settings.margin
    templates["guarantee"], templates["joint"] = GUARANTEES.index("observed"), settings.joint
    templates["sample_count"], templates["method"] = groups.table["count"], groups.table["method"]
    templates["observed_coverage"] = recent_share(
        joint.feedback if settings.joint else groups.feedback
    )
    templates["levels"], faces = groups.table["levels"], parts.faces
    if settings.joint and len(paths):
        fewest = np.full(paths.max() + 1, len(joint.scores))
        np.minimum.at(fewest, paths, counts)
        counts, path_factor = fewest[paths], joint.factor(int(np.bincount(paths).max()))
        faces = faces * (1 / path_factor)
    heights = heights[parts.rows] if len(heights) else heights
    halves = heights[:, 1] * path_factor
    if settings.min_growth:
        least = settings.min_growth * source.horizon_of(serving[parts.rows])
        faces, halves = widened(faces, least), np.maximum(halves, least[: len(halves)])
    coverages = settings.coverage * np.minimum(counts / groups.enough, 1)
    if len(parts.rows) > len(serving):
        firsts = np.searchsorted(parts.rows, firsts)
    placed = Placed(
        templates,
        leaders,
        coverages,
        firsts,
        parts.centres,
        faces,
        parts.ellipses,
        np.column_stack([heights, halves]),
    )
    return warm, trusted, path_factor, placed
