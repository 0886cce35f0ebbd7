"""How often one track is reported, from its own last few reports."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats, Ints, Records
from prs_node.kernels.compiled import compiled

_KEPT = 8  # Enough for the pattern of several sensors that report one id in turn.

INTERVALS = np.dtype(
    [
        ("recent", "f8", _KEPT),  # Seconds between reports, as a ring,
        ("count", "i8"),  # which was written this often.
        ("median", "f8"),
        ("longest", "f8"),  # The second longest, so that one occlusion is still a gap.
        ("mean", "f8"),  # With that occlusion counted as the second longest.
    ]
)
"""The statistics are 0 while the count is."""


@compiled
def note_intervals(intervals: Records, slots: Ints, elapsed: Floats) -> None:
    """Add the seconds since each track's last report to its `INTERVALS`."""
    ordered = np.empty(_KEPT)
    for i in range(len(slots)):
        own = intervals[slots[i]]
        own["recent"][own["count"] % _KEPT] = elapsed[i]
        own["count"] += 1
        count = min(own["count"], _KEPT)
        for k in range(count):
            at = k
            while at and ordered[at - 1] > own["recent"][k]:
                ordered[at], at = ordered[at - 1], at - 1
            ordered[at] = own["recent"][k]
        ordered[count - 1] = ordered[max(count - 2, 0)]
        own["median"], own["longest"] = ordered[count // 2], ordered[count - 1]
        own["mean"] = ordered[:count].sum() / count
