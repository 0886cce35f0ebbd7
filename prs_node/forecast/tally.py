"""The account of how one model's sets fared. It changes no set."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.forecast.audit import HorizonAudit
from prs_node.forecast.cells import MAX_HORIZONS
from prs_node.forecast.types import Points

_OUTCOMES, _HELD, _AREA, _LOST, _FEW, _OK_AREA, _OWN, _OWN_HELD = range(8)


class Outcomes(NamedTuple):
    """One row for each set that was judged, without its footprint and margin."""

    horizons: Ints
    """Each horizon's number in its model."""
    labels: Ints
    """As `Labels` numbers them."""
    kinds: Ints
    """Indices of `KINDS`."""
    slots: Ints
    track_ids: list[str]
    """By slot. A slot is reused after its track has ended."""
    times: Floats
    """Seconds: the moment that the set was for."""
    ok: Bools
    """Whether the set's status was `ok`."""
    held: Bools
    outside: Floats
    """Metres from the set's most violated edge to the true position; negative inside."""
    areas: Floats
    """m²."""
    velocities: Points
    """The track's, in m/s, when the set was issued."""
    moves: Points
    """Metres from the track's position then to the true position. NaN if it had none."""


class Tally:
    """Sums by horizon."""

    def __init__(self) -> None:
        self._sums: Floats = np.zeros((MAX_HORIZONS, 8))

    def add(self, outcomes: Outcomes) -> None:
        """Count sets that were judged."""
        ok, areas, held = outcomes.ok, outcomes.areas, outcomes.held
        sums = {_OUTCOMES: None, _HELD: held, _AREA: areas, _FEW: ~ok, _OK_AREA: areas * ok}
        for column, weights in sums.items():
            self._sums[:, column] += np.bincount(outcomes.horizons, weights, MAX_HORIZONS)

    def add_uncalibrated(self, horizon: int, held: bool) -> None:
        """Count one trial of a predictor's own set."""
        self._sums[horizon, _OWN] += 1
        self._sums[horizon, _OWN_HELD] += held

    def lose(self, horizons: Ints) -> None:
        """Count sets whose outcome never came, by the numbers of their horizons."""
        np.add.at(self._sums[:, _LOST], horizons, 1)

    def audit(self, horizons: Floats) -> tuple[HorizonAudit, ...]:
        """Return the account of each of these horizons that has an outcome, judged or lost."""
        audits = []
        for number in np.argsort(horizons).tolist():
            count, held, area, lost, few, ok_area, own, own_held = self._sums[number].tolist()
            if count or lost:
                shares = share(held, count), share(area, count)
                rest = int(few), share(ok_area, count - few), int(own), share(own_held, own)
                horizon = float(horizons[number])
                audits.append(HorizonAudit(horizon, int(count), *shares, int(lost), *rest))
        return tuple(audits)


def share(part: float, whole: float) -> float:
    """Return the ratio, or NaN."""
    return part / whole if whole else math.nan
