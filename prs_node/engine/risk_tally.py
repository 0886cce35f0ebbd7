"""The risk that was given beside the contacts that happened, by band of risk."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.core.calibration.effective_trials import design_effect, interval

BANDS = (0.0, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
"""The edges of the bands of risk."""
TOLERANCE = 2.0
"""A risk that is wrong by less than this factor counts as right."""
CLUSTERS = 16
"""Blocks of time, and buckets of tracks, between which the contacts are compared."""

_RISK = 2  # The row of the sums that follows probes and contacts.


@dataclass(frozen=True)
class Band:
    """The probes whose risk lay from `least` up to `most`. Shares are NaN without any."""

    least: float
    most: float
    probes: int
    contacts: int
    said: float
    """Their mean risk."""
    happened: float
    """The share of them that an object touched."""
    low: float
    high: float
    """The 95 % interval of `happened`."""

    @property
    def verdict(self) -> str:
        """`too low` or `too high` if the whole interval shows the risk to be wrong; else empty."""
        if self.low > (TOLERANCE * self.said if self.least else self.most):
            return "too low"
        return "too high" if self.least and self.high < self.said / TOLERANCE else ""


@dataclass(frozen=True)
class RiskReport:
    """How the risk has fared."""

    radius: float
    """Metres: the probes' mean radius."""
    radius_given: bool
    bands: list[Band]
    at_steps: list[Band]
    between_steps: list[Band]
    untracked_contacts: int
    """Probes that were touched only by objects that had no sets when the risk was given."""
    lost_share: float
    """Of the tracks that had sets: the share whose position at the probe's time is unknown."""

    @property
    def contacts(self) -> int:
        """Those with tracked objects."""
        return sum(band.contacts for band in self.bands)


class RiskTally:
    """Sums of a fixed size. Each `add` brings the probes of one time."""

    def __init__(self) -> None:
        # By whether at a step; then probes, contacts and risk; then band; then cluster.
        self._blocks, self._buckets = np.zeros((2, 2, 3, len(BANDS) - 1, CLUSTERS))
        self._encounters = np.zeros(2)  # Pairs of a time and a track.
        self._times, self._block_length = 0, 1

    def add(self, at_step: bool, risks: Floats, hit: Bools, buckets: Ints, tracks: int) -> None:
        """Take (M,) probes among so many tracks. `buckets` are below `CLUSTERS`."""
        if self._times == CLUSTERS * self._block_length:
            merged = self._blocks[..., ::2] + self._blocks[..., 1::2]
            self._blocks = np.concatenate([merged, np.zeros_like(merged)], axis=-1)
            self._block_length *= 2
        cells = np.searchsorted(BANDS[1:-1], risks, "right") * CLUSTERS + buckets
        own = self._buckets[int(at_step)]
        sums = np.reshape(
            [np.bincount(cells, w, own[0].size) for w in (None, hit, risks)], own.shape
        )
        own += sums
        self._blocks[int(at_step), ..., self._times // self._block_length] += sums.sum(axis=-1)
        self._encounters[int(at_step)] += tracks
        self._times += 1

    def bands(self, *at_step: bool) -> list[Band]:
        """Return the bands of the probes at steps, between steps, or both."""
        kinds = list(map(int, at_step))
        blocks, buckets = self._blocks[kinds].sum(axis=0), self._buckets[kinds].sum(axis=0)
        return [
            _band(edges, blocks[:, k], buckets[:, k], float(self._encounters[kinds].max()))
            for k, edges in enumerate(pairwise(BANDS))
        ]


def _band(edges: tuple[float, float], blocks: Floats, buckets: Floats, encounters: float) -> Band:
    probes, contacts, risk = blocks.sum(axis=1).tolist()
    if not probes:
        return Band(*edges, 0, 0, math.nan, math.nan, math.nan, math.nan)
    # All probes about one track at one time are decided by one position.
    effect = design_effect([blocks[:_RISK], buckets[:_RISK]], max(probes / encounters, 1.0))
    bounds = interval(contacts / probes, probes / effect)
    return Band(*edges, round(probes), round(contacts), risk / probes, contacts / probes, *bounds)
