"""What a scene gives out. Times are integer nanoseconds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from prs_node.records.clouds import Cloud
from prs_node.records.set_arrays import SetArrays
from prs_node.sets import ReachableSet
from prs_node.settings import Origin

SetKey = tuple[str, int]
"""A set's track id and horizon."""


class Tick(NamedTuple):
    """Every live set at one time, ordered by track and horizon."""

    time: int
    frame_id: str
    sets: SetArrays = SetArrays.blank()
    track_ids: Sequence[str] = ()
    """One for each set."""
    shard: int = 0
    shards: int = 1
    forecast: bool = False
    """The sets are the forecasts of tracked objects, and not fits to samples."""
    cloud_of: Callable[[SetKey], Cloud | None] = lambda _: None
    """Gives a set's samples, if it has any, until the next message is taken."""
    dimensions: int = 2
    """With 3, each set is a prism."""
    origin: Origin | None = None
    """Where the point (0, 0) is, if the input was in degrees."""

    def keys(self) -> list[SetKey]:
        """Return each set's track id and horizon."""
        return list(zip(self.track_ids, self.sets.sets["horizon"].tolist(), strict=True))

    def results(self) -> list[ReachableSet]:
        """Return each set as an object, built anew on each call."""
        return self.sets.results(self.track_ids)

    def newest_stamp(self) -> int:
        """Return the stamp of the newest input, or the tick's time if there is no set."""
        return int(self.sets.sets["stamp"].max()) if len(self.sets) else self.time
