"""The order of recording: by time within a run of the clock, and run after run as written."""

from __future__ import annotations

import heapq
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prs_node.formats.bags.storage import JITTER, Block, Storage
from prs_node.limits import MAX_CHUNK_BYTES

_WIDE = 10  # A gap this many times a topic's longest is not one of the topic's own.
_MOST_HELD = MAX_CHUNK_BYTES // 2  # Bytes of messages that wait for their turn.


class Source(NamedTuple):
    """A block, and for each channel that is wanted the number of its topic."""

    storage: Storage
    block: Block
    topics: Mapping[int, int]

    def messages(self) -> Iterator[tuple[int, int, bytes]]:
        """Yield each message's topic, time and bytes, in the file's order."""
        found = self.storage.scan(self.block.first, self.block.last, self.topics.keys())
        return ((self.topics[channel], time, data) for _, channel, time, data in found)


def in_order(
    sources: Sequence[Source], notify: Callable[[str], None]
) -> Iterator[tuple[int, int, bytes]]:
    """Yield each message's topic, time and bytes. A block is read when its earliest is due."""
    restarts = _restarts(sources) if _steps_back(sources) else []
    dues = [
        (bisect_right(restarts, (number, 0)), source.block.earliest, number)
        for number, source in enumerate(sources)
    ]
    waiting: list[tuple[int, int, int, int, int, bytes]] = []
    held = 0
    for due in sorted(dues):
        if held > _MOST_HELD:
            notify("The bag is too far out of time order to be sorted in full.")
        while waiting and (waiting[0][:3] < due or held > _MOST_HELD):
            _, time, _, _, topic, data = heapq.heappop(waiting)
            held -= len(data)
            yield topic, time, data
        number = due[2]
        for index, (topic, time, data) in enumerate(sources[number].messages()):
            run = bisect_right(restarts, (number, index))
            heapq.heappush(waiting, (run, time, number, index, topic, data))
            held += len(data)
    yield from ((topic, time, data) for _, time, _, _, topic, data in sorted(waiting))


def _steps_back(sources: Sequence[Source]) -> bool:
    """Return whether some topic's time falls by more than jitter. Most bags need no reading."""
    blocks = [source.block for source in sources]
    in_turn = all(b.earliest >= a.latest - JITTER for a, b in pairwise(blocks))
    if in_turn and all(block.steady for block in blocks):
        return False
    last: dict[int, int] = {}
    for source in sources:
        for topic, time, _ in source.messages():
            if time < last.get(topic, 0) - JITTER:
                return True
            last[topic] = time
    return False


def _restarts(sources: Sequence[Source]) -> list[tuple[int, int]]:
    """Return the source and the index in it of each run's first message. It holds all stamps."""
    stamps = (
        (number, index, topic, min(max(time, 0), 2**63 - 1))
        for number, source in enumerate(sources)
        for index, (topic, time, _) in enumerate(source.messages())
    )
    numbers, indices, topics, times = np.fromiter(stamps, np.dtype((np.int64, 4))).T
    firsts = set()
    for topic in np.unique(topics):
        own = np.flatnonzero(topics == topic)
        for step in _clock_jumps(times[own]):
            # Other topics may have been written first after the jump.
            before, after = own[step : step + 2]
            firsts.add(before + 1 + np.diff(times[before : after + 1]).argmin())
    return [(int(numbers[first]), int(indices[first])) for first in sorted(firsts)]


def _clock_jumps(times: NDArray[np.int64]) -> NDArray[np.intp]:
    """Return the places after which a topic's clock went back; none if it is only out of order.

    Sorting a topic that was written out of order joins its parts into one sequence. Sorting
    two runs of a clock weaves them into each other, or leaves a wide gap between them.
    """
    steps = np.diff(times)
    back = np.flatnonzero(steps < -JITTER)
    if not len(back):
        return back
    order = np.argsort(times, kind="stable")
    parted = (np.diff(np.argsort(order)) > 1) & (steps >= 0)
    woven = np.count_nonzero(parted[1:] & parted[:-1]) > np.count_nonzero(steps < 0)
    gaps, seams = np.diff(times[order]), np.diff(order) != 1
    shuffled = 2 * np.count_nonzero(seams) > len(times)
    apart = not shuffled and gaps[seams].max() // _WIDE > gaps[~seams].max(initial=0)
    return back if woven or apart else back[:0]
