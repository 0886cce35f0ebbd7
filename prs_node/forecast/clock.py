"""What a message's stamp means for the tracks."""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import Literal

Verdict = Literal["fits", "ahead", "behind", "restart"]

_AHEAD, _BEHIND = 5.0, 1.0  # Seconds from the newest stamp, past which a stamp is odd.
_INTERVALS = 3  # For a slow sensor, this many of its intervals instead.


class Clock:
    """One odd stamp changes nothing. A second that follows it starts the clock over."""

    def __init__(self) -> None:
        self.now = math.nan
        self._odd = self._last = math.nan
        self._intervals: deque[float] = deque(maxlen=5)

    def judge(self, stamp: float) -> Verdict:
        """Take the next message's stamp."""
        interval = statistics.median_low(self._intervals) if self._intervals else 0.0
        ahead, behind = max(_AHEAD, _INTERVALS * interval), max(_BEHIND, _INTERVALS * interval)
        if stamp > self._last:
            self._intervals.append(stamp - self._last)
        self._last = stamp
        if math.isnan(self.now) or -behind <= stamp - self.now <= ahead:
            self.now, self._odd = stamp if math.isnan(self.now) else max(self.now, stamp), math.nan
            return "fits"
        if 0 < stamp - self._odd <= ahead:
            self.now, self._odd = stamp, math.nan
            return "restart"
        self._odd = stamp
        return "ahead" if stamp > self.now else "behind"
