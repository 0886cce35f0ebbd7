"""The clock of a recording, by the rule for stamps."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeVar

from prs_node.records import SECOND
from prs_node.stream.timeline import Timeline, Verdict

What = TypeVar("What")
_END_OF_TIME = 2**31 * SECOND


def steady(events: Iterable[tuple[What, int, bytes]]) -> Iterator[tuple[What, int, bytes]]:
    """Yield the events with each odd time replaced by the one before it.

    Times then fall only where the recorder's clock went back and stayed there.
    """
    timeline, last, held = Timeline(), 0, None
    for what, time, data in events:
        time = time if 0 <= time < _END_OF_TIME else 0
        verdict = timeline.place(time / SECOND)
        if held:  # It jumped ahead, and this one tells whether it was right.
            last = last if verdict is Verdict.RETURNED else held[1]
            yield held[0], last, held[2]
        held = (what, time, data) if verdict is Verdict.AHEAD else None
        if not held:
            last = time if verdict is Verdict.RESTARTED else max(last, time)
            yield what, last, data
    if held:
        yield held
