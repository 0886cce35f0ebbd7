"""The header under which a viewer or Nav2 puts a set where it really is."""

from __future__ import annotations

from typing import NamedTuple

from prs_node.records import Tick
from prs_node.records.frames import is_fixed
from prs_node.settings import NodeSettings


class Placement(NamedTuple):
    """A frame that is not known to be fixed may move with the robot."""

    frame_id: str
    fixed: bool
    now: int

    def stamp(self, of_data: int) -> int:
        """A set in a fixed frame is still there now. Any other is only right at its data's time."""
        return self.now if self.fixed else of_data


def placement(tick: Tick, settings: NodeSettings) -> Placement:
    """Return where the tick's sets are."""
    frame_id = tick.frame_id or settings.default_frame
    fixed = is_fixed(frame_id, settings.default_frame, settings.target_frame)
    return Placement(frame_id, fixed, tick.time)
