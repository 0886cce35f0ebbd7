"""The one rule for stamps, which `Estimator`, the node and the replay share. Times are seconds."""

from __future__ import annotations

import math
from enum import Enum

_JUMP = 1.0  # Stamps that differ from what was expected by more than this have jumped.
_RUN = 3  # This many rising stamps far behind are another clock's, once they span a jump...
_LONG_RUN = 20  # ...and this many in any case.


class Verdict(Enum):
    """What a stamp is. The value is what the user is told."""

    IN_TURN = ""
    UNSET = "a stamp of zero among others was taken to mean now"
    AHEAD = "a stamp jumped ahead"
    RETURNED = "a stamp far ahead was a fault: the next one was in turn again"
    LATE = "a stamp is older than the newest"
    RESTARTED = "the stamps went back and stayed there, so the set started over"


NOTEWORTHY = (Verdict.UNSET, Verdict.RETURNED, Verdict.RESTARTED)
"""A gap and a late message are ordinary."""


class Timeline:
    """Follows one source's stamps. No single stamp can move it for good."""

    __slots__ = ("_advanced", "_before", "_borrowed", "_count", "_run", "newest")

    def __init__(self) -> None:
        self.newest = -math.inf
        """The source's time, as far as it is known."""
        self._advanced = 0.0  # The arrival of `newest`.
        self._count = 0  # Stamps that bear `newest` out.
        self._before: float | None = None  # Where it stood, if the last stamp jumped ahead.
        self._borrowed = False  # All stamps so far were zero, so `newest` is an arrival.
        self._run: tuple[int, float, float] | None = None  # Late stamps: count, first and last.

    def place(
        self,
        stamp: float,
        arrival: float | None = None,
        *,
        patience: float = _JUMP,
        reach: float = 0.0,
        replacing: bool = False,
    ) -> Verdict:
        """Judge the next stamp. Unless it is `LATE`, its samples are of the time `newest` then.

        `arrival` is on the receiver's clock, if it has one. Stamps that stay behind for `patience`
        on that clock have started over. A stamp up to `reach` behind is of use to a window. With
        `replacing`, starting over loses nothing.
        """
        newest, now = self.newest, arrival or 0.0
        elapsed = 0.0 if arrival is None else arrival - self._advanced
        if stamp == 0 and (arrival is not None or newest > _JUMP):
            self._borrowed |= not self._count
            self.newest, self._advanced = now if self._borrowed else newest + elapsed, now
            self._count += self._borrowed
            return Verdict.IN_TURN if self._borrowed else Verdict.UNSET
        before, self._before = self._before, None
        if stamp >= newest:
            verdict = Verdict.IN_TURN
            if stamp > newest + elapsed + _JUMP and self._count:
                verdict, self._before = Verdict.AHEAD, newest
        elif self._borrowed or (
            before is not None and before - _JUMP <= stamp < (before + newest) / 2
        ):
            verdict = Verdict.RETURNED
        else:
            count, first, last = self._run or (0, stamp, stamp)
            far = newest - stamp > max(_JUMP, reach)
            waited = elapsed > patience and (replacing or count or self._count == 1)
            count, first = (count + 1, first) if stamp >= last else (1, stamp)
            lasting = count >= _RUN and max(stamp - first, elapsed) > _JUMP
            if not (waited or (far and (lasting or count >= _LONG_RUN))):
                self._run = count, first, stamp
                return Verdict.LATE
            verdict, self._count = Verdict.RESTARTED, 0
        self.newest, self._advanced, self._run, self._borrowed = stamp, now, None, False
        self._count += 1
        return verdict
