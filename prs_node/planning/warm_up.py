"""One-time work, so that a planner's first cycle is on time."""

from __future__ import annotations

from types import SimpleNamespace

import numpy as np

from prs_node.planning.obstacles import Obstacles


def warm_up_planning() -> None:
    """Load or compile every kernel of `Obstacles`."""
    header = SimpleNamespace(stamp=SimpleNamespace(sec=0, nanosec=0), frame_id="")
    obstacles = Obstacles.from_msg(SimpleNamespace(header=header, sets=[], shard=0, shards=1))
    path, times = np.zeros((1, 2)), np.zeros(1)
    obstacles.risk(path, times)
    obstacles.clearance(path, times)
    obstacles.constraints(path, times)
    obstacles.constraints(path, times, risk=0.1)
