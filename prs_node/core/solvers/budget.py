"""The time that the solvers share."""

from __future__ import annotations

from typing import NamedTuple


class Budget(NamedTuple):
    """Times are on `time.monotonic`, and durations in seconds."""

    chunks: list[range]
    """The sets, in runs that are worked on together."""
    deadline: float
    """When the results are due."""
    finishing: float
    """A guess at how long calibrating and building the results will take."""
    limit: float
    """When a solver whose results repeat must stop. Infinite for a patient caller."""
    box_seconds: float
    """What one set's density and box took."""
