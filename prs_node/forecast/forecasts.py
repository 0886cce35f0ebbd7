"""Sets as they are issued, and what each claims: its status and its coverage."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points
from prs_node.forecast.conformal.online_conformal import recent_share
from prs_node.forecast.model.features import Features
from prs_node.forecast.model.placement import Parts, widened
from prs_node.forecast.outlines import Sets, outlines
from prs_node.forecast.source import Source
from prs_node.records import flat
from prs_node.sets import GUARANTEES, STATUSES


class Placed(NamedTuple):
    """S sets as they are published, before the footprint and the margin."""

    heads: Floats
    firsts: Ints
    """(S + 1,): where each set's parts start."""
    centres: Points
    faces: Points

    def joined(self, other: Placed) -> Placed:
        """Return these sets, and then the other's."""
        return Placed(
            np.concatenate([self.heads, other.heads]),
            np.append(self.firsts, self.firsts[-1] + other.firsts[1:]),
            np.concatenate([self.centres, other.centres]),
            np.concatenate([self.faces, other.faces]),
        )


class Forecasts(NamedTuple):
    """S sets, with all that is needed to judge them later."""

    features: Features
    own_groups: Ints
    """By row of the features: the group of its label, kind and horizon,"""
    serving_groups: Ints
    """the group whose fit it used,"""
    track_factors: Floats
    """and its track's factor."""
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
    source: Source, parts: Parts, serving: Ints, doubted: Bools, firsts: Ints, paths: Ints
) -> tuple[Bools, Bools, float, Placed]:
    """Return the last four members of `Forecasts`. `serving` and `doubted` are by row.

    A set whose group has n of the N residuals that it needs claims `coverage` n / N.
    """
    groups, settings, joint = source.groups, source.settings, source.joint
    leaders = serving[firsts[:-1]]
    samples = groups.table["count"][leaders]
    counts, path_factor = np.where(doubted[firsts[:-1]], 0, samples), 1.0
    warm, trusted = samples >= groups.enough, counts >= groups.enough
    heads = np.zeros((len(paths), flat.HEAD))
    heads[:, flat.SAMPLES], heads[:, flat.METHOD] = samples, groups.table["method"][leaders]
    heads[:, flat.OBSERVED] = recent_share(groups.feedback)[leaders]
    if settings.joint and len(paths):
        least = np.full(paths.max() + 1, len(joint.scores))
        np.minimum.at(least, paths, counts)
        counts, path_factor = least[paths], joint.factor(int(np.bincount(paths).max()))
        heads[:, flat.OBSERVED] = recent_share(joint.feedback)[0]
    heads[:, flat.COVERAGE] = settings.coverage * np.minimum(counts / groups.enough, 1)
    heads[:, flat.STATUS] = np.where(counts < groups.enough, STATUSES.index("few_samples"), 0)
    heads[:, flat.CONFIDENCE] = math.nan
    heads[:, flat.GUARANTEE] = GUARANTEES.index("observed")
    faces = parts.faces * (1 / path_factor)
    if settings.min_growth:
        faces = widened(faces, settings.min_growth * source.horizon_of(serving[parts.rows]))
    placed = Placed(heads, np.searchsorted(parts.rows, firsts), parts.centres, faces)
    return warm, trusted, path_factor, placed


def written(placed: Placed, order: Ints, sizes: Floats, margin: float) -> Sets:
    """Return the sets `order` as rows, each grown by its size. -1 gives an empty row."""
    firsts = placed.firsts
    counts = np.where(order < 0, 0, firsts[order + 1] - firsts[order])
    starts = np.append(0, counts.cumsum())
    index = np.arange(starts[-1]) + np.repeat(firsts[order] - starts[:-1], counts)
    heads = np.zeros((len(order), flat.HEAD))
    if len(placed.heads):
        heads = placed.heads.take(order, axis=0)
    heads[:, flat.MARGIN] = margin
    parts = placed.centres[index], placed.faces.take(index, axis=0)
    return Sets(*outlines(heads, starts, *parts, sizes))
