"""When a message really arrived, also if it then waited in a queue or the node was paused."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from prs_node.records import SECOND

_ABSENCE = SECOND // 4  # A queue that is not seen empty for this long may have a backlog.
_AFTERMATH = 5 * SECOND  # DDS may take a few of its heartbeats to deliver all of a backlog.
_FASTEST = 100  # Times real time. A simulated clock that gains more has jumped.


class Moment(NamedTuple):
    """One instant on two clocks, in nanoseconds."""

    system: int
    """The clock of DDS's timestamps."""
    node: int
    """The node's clock, which may be simulated."""


class ArrivalTimes:
    """Dates the messages of one topic.

    DDS notes when a message was sent, on the sender's clock, and when it was received, on ours. The
    second is too late after a pause, which stops DDS's threads too. So after an absence, the
    arrival is the time of sending plus the usual difference between the two. That difference
    includes any offset between the hosts' clocks.
    """

    def __init__(self, now: Moment) -> None:
        self._empty = now
        self._absences: deque[tuple[Moment, int]] = deque()  # Each one's start, and its end.
        self._usual_delay: int | None = None

    def note_empty(self, now: Moment) -> None:
        """Take note that no message waits."""
        if now.system - self._empty.system > _ABSENCE:
            self._absences.append((self._empty, now.system))
        while self._absences and not 0 <= now.system - self._absences[0][1] < _AFTERMATH:
            self._absences.popleft()
        self._empty = now

    def arrival(self, sent: int, received: int, now: Moment) -> Moment:
        """Return when a message with these DDS timestamps arrived. Each is 0 if it is unknown."""
        earliest = self._absences[0][0] if self._absences else self._empty
        arrived = received or now.system
        if sent:
            delay = arrived - sent
            if now.system - earliest.system <= _ABSENCE:
                self._usual_delay = delay
            elif self._usual_delay is None:  # The clocks agree, if the message can be that old.
                self._usual_delay = min(delay, 0) if sent >= earliest.system else delay
            else:
                self._usual_delay = min(self._usual_delay, delay)
            arrived = sent + self._usual_delay
        waited = max(now.system - max(arrived, earliest.system), 0)
        speed = (now.node - earliest.node) / max(now.system - earliest.system, 1)
        speed = speed if 0 <= speed <= _FASTEST else 1
        return Moment(now.system - waited, now.node - round(waited * speed))
