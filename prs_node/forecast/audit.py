"""What a forecaster reports about itself."""

from __future__ import annotations

from dataclasses import dataclass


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
