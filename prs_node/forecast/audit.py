"""What a forecaster reports about itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import InitVar, dataclass
from functools import cached_property

MANOEUVRES = ("stood", "kept on", "started", "stopped", "turned", "unknown")
"""What a track did between a forecast and its outcome."""


@dataclass(frozen=True)
class HorizonAudit:
    """The sets that were judged at one horizon, without their footprint and margin."""

    horizon: float
    """Seconds."""
    outcomes: int
    held: float
    """Share of the outcomes inside their sets; NaN without any."""
    mean_area: float
    """m²; NaN without outcomes."""
    lost: int
    """Sets whose outcome never came, because the track ended, paused or jumped."""
    few_samples: int
    """Outcomes whose sets had that status. They count in the share and the area."""
    ok_mean_area: float
    """m², of the other sets."""
    uncalibrated_outcomes: int
    """For a predictor: the outcomes, an even sample of all, that its own sets were tried on."""
    uncalibrated_held: float


@dataclass(frozen=True)
class Share:
    """How often some sets held. A figure is NaN if there is nothing to take it from."""

    outcomes: int
    misses: int
    held: float
    low: float
    high: float
    """The 95 % interval of `held`. It allows for runs of misses and for overlapping forecasts."""
    mean_area: float
    """m²."""
    farthest_miss: float
    """Metres beyond the most violated edge: the `margin` that would have held all outcomes."""
    mean_volume: float = math.nan
    """m³, of prisms. Their `mean_area` is the polygons'."""

    def falls_short(self, coverage: float) -> bool:
        """Return whether the whole interval lies below `coverage`."""
        return self.high < coverage


@dataclass(frozen=True)
class Group:
    """The `ok` sets of one label and kind of forecast."""

    label: str
    """Empty for objects with no label, or a rare one."""
    kind: str
    share: Share


@dataclass(frozen=True)
class HorizonDetails:
    """One horizon's sets. All members after `few_samples` are of the `ok` sets alone."""

    horizon: float
    """Seconds."""
    lost: int
    ok: Share
    few_samples: Share
    median_miss: float
    ninetieth_percentile_miss: float
    """Metres beyond the most violated edge, rounded up by at most 9 %."""
    groups: tuple[Group, ...]
    manoeuvres: dict[str, Share]
    """By the names in `MANOEUVRES` that occurred."""


@dataclass(frozen=True)
class TrackAudit:
    """One track's `ok` sets, of all horizons together."""

    track_id: str
    outcomes: int
    misses: int
    farthest_miss: float
    """Metres."""
    farthest_miss_time: float
    """Seconds on the stamps' clock."""


@dataclass(frozen=True)
class Details:
    """The parts of an audit that take time to work out."""

    horizons: tuple[HorizonDetails, ...] = ()
    """One for each of `ModelAudit.horizons`."""
    whole_paths: Share | None = None
    """With `joint`. They are of any status."""
    worst_tracks: tuple[TrackAudit, ...] = ()
    """Those whose misses lie the most standard deviations above what `coverage` allows."""

    @property
    def of_prisms(self) -> bool:
        """Whether the sets that were judged had heights."""
        return any(
            row.ok.mean_volume > 0 or row.few_samples.mean_volume > 0 for row in self.horizons
        )


@dataclass(frozen=True)
class ModelAudit:
    """The built-in model, or the user's predictor."""

    horizons: tuple[HorizonAudit, ...]
    """Ascending. Only those with an outcome, judged or lost."""
    paths: int
    """With `joint`: whole paths that were judged."""
    paths_held: float
    paths_lost: int
    capped: bool
    """True while some sets should grow further and may not, which voids the guarantee."""
    work_out: InitVar[Callable[[], Details]] = Details

    def __post_init__(self, work_out: Callable[[], Details]) -> None:
        self.__dict__["work_out"] = work_out

    @cached_property
    def details(self) -> Details:
        """Intervals and breakdowns, as of the moment of the audit. The first use computes them."""
        details: Details = self.__dict__["work_out"]()
        return details


@dataclass(frozen=True)
class Audit:
    """All since the forecaster was made, loaded or reset."""

    coverage: float
    """What was asked for."""
    built_in: ModelAudit
    predictor: ModelAudit
    tracks: int
    dropped: dict[str, int]
    """Rows of input that were left out, by reason."""
    events: dict[str, int]
    """How often a track started anew or was pushed out, or the clock started over."""
    linking: str
    """Why it links objects by position; empty if it does not."""

    @property
    def capped(self) -> bool:
        """Whether a cap on the size binds anywhere."""
        return self.built_in.capped or self.predictor.capped

    @property
    def main(self) -> ModelAudit:
        """The predictor's account if it has one, and otherwise the built-in model's."""
        return self.predictor if self.predictor.horizons else self.built_in
