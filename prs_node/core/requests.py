"""What goes into the pipeline, and what comes out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from prs_node.arrays import Floats
from prs_node.core.kde.grid_frame import GridFrame
from prs_node.records.clouds import Cloud
from prs_node.records.set_arrays import SetArrays


class WarmStart(NamedTuple):
    """An uncalibrated polygon, for a later fit to start from."""

    rows: Floats
    """As in `kernels.geometry`."""
    origin: Floats | None
    """Where in the world. None: in the middle of the later fit's samples."""
    parts: int = 1
    """How many parts the set had. `rows` is the first."""


class BinnedSamples(NamedTuple):
    """Fit samples that are on a grid already. The sums are in the grid's unit of weight."""

    frame: GridFrame
    grid: Floats
    total: float
    outside: float
    squares: float


class WindowState(NamedTuple):
    """What a stream knows of its set beyond the samples."""

    widening: float = 0.0
    observed: float = math.nan
    binned: BinnedSamples | None = None
    fit_count: int = 0
    """With `binned`, the cloud is split already: this many fit samples come first."""
    z_widening: float = 0.0
    """Metres added above and below a prism."""


class FitRequest(NamedTuple):
    """One set to fit."""

    cloud: Cloud
    steps: int = 1
    """This many requests, from this one on, are certified together. 0 for those that follow."""
    start: WarmStart | None = None
    """It must not have seen any sample that calibrates now."""
    windowed: WindowState | None = None


class FitResults(NamedTuple):
    """The answers to S requests, in their order."""

    sets: SetArrays
    thorough: list[int]
    """(S,): 0 if there was no time for the whole descent, or none was asked for."""
    shapes: dict[int, WarmStart]
    """Given for the requests that came binned, whose samples keep their sides."""
    caught: set[int]
    """The sets that failed the final check, and were replaced by boxes."""


def joined(steps: Sequence[Cloud]) -> list[FitRequest]:
    """Return the requests that certify the steps of sampled paths together."""
    return [FitRequest(cloud, 0 if index else len(steps)) for index, cloud in enumerate(steps)]
