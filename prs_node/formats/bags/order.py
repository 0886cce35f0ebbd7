"""The order of recording: by time within a run of the clock, and run after run as written."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prs_node.formats.bags.storage import JITTER, Block, Storage
from prs_node.limits import MAX_CHUNK_BYTES

_WIDE = 10  # A gap this many times a topic's longest is not one of the topic's own.
_MOST_HELD = MAX_CHUNK_BYTES // 2  # Bytes of messages that wait for their turn.
_Integers = NDArray[np.int64]


class Source(NamedTuple):
    """A block, and for each channel that is wanted the number of its topic."""

    storage: Storage
    block: Block
    topics: Mapping[int, int]


class _Piece(NamedTuple):
    """The messages of a block that belong to one run."""

    earliest: int
    source: int
    start: int = 0
    stop: int | None = None


def in_order(
    sources: Sequence[Source], notify: Callable[[str], None], *, restarts: bool
) -> Iterator[tuple[int, int, int, int, bytes]]:
    """Yield time, source, place in it, channel and bytes. Without `restarts`, all is one run."""
    pieces, steady = _survey(sources)
    for run in _runs(sources) if restarts and not steady else [pieces]:
        waiting: list[tuple[int, int, int, int, bytes]] = []
        held = 0
        for earliest, number, start, stop in sorted(run, key=lambda piece: piece[:2]):
            if held > _MOST_HELD:
                notify("The bag is too far out of time order to be sorted in full.")
            while waiting and (waiting[0][:2] < (earliest, number) or held > _MOST_HELD):
                message = heapq.heappop(waiting)
                held -= len(message[4])
                yield message
            storage, block, topics = sources[number]
            messages = storage.load(block, topics.keys())[start:stop]
            for place, (channel, time, data) in enumerate(messages):
                heapq.heappush(waiting, (time, number, place, channel, data))
                held += len(data)
        yield from sorted(waiting)


def _stamps(source: Source) -> tuple[_Integers, _Integers]:
    """Return the topic and the time of each message."""
    channels, times = source.storage.stamps(source.block, source.topics.keys()).T
    topics = np.zeros_like(channels)
    for channel, topic in source.topics.items():
        topics[channels == channel] = topic
    return topics, times.clip(min=0)


def _survey(sources: Sequence[Source]) -> tuple[list[_Piece], bool]:
    """Return the blocks as pieces, and whether no topic steps back. It keeps no stamps."""
    spans = [source.block.span for source in sources if source.block.span]
    if len(spans) == len(sources) and all(b[0] >= a[1] - JITTER for a, b in pairwise(spans)):
        return [_Piece(span[0], number) for number, span in enumerate(spans)], True
    pieces, steady = [], True
    last: dict[int, int] = {}
    for number, source in enumerate(sources):
        topics, times = _stamps(source)
        if len(times):
            pieces.append(_Piece(int(times.min()), number))
        for topic in set(topics.tolist()):
            own = times[topics == topic]
            steady = steady and np.diff(own, prepend=last.get(topic, 0)).min() >= -JITTER
            last[topic] = own[-1]
    return pieces, steady


def _runs(sources: Sequence[Source]) -> list[list[_Piece]]:
    """Cut the file's order where the clock jumps back. It holds all of the wanted stamps."""
    stamps = [_stamps(source) for source in sources]
    edges = np.cumsum([0, *(len(times) for _, times in stamps)]).tolist()
    topics, times = (np.concatenate(column) for column in zip(*stamps, strict=True))
    del stamps
    jumps = set()
    for topic in np.unique(topics):
        places = np.flatnonzero(topics == topic)
        for step in _clock_jumps(times[places]):
            # Other topics may have been written first after the jump.
            before, after = places[step : step + 2]
            jumps.add(int(before + 1 + np.diff(times[before : after + 1]).argmin()))
    runs: list[list[_Piece]] = [[]]
    number = 0
    for start, stop in pairwise(sorted(jumps.union(edges))):
        while edges[number + 1] <= start:
            number += 1
        if start in jumps:
            runs.append([])
        end = None if stop == edges[number + 1] else stop - edges[number]
        runs[-1].append(_Piece(int(times[start:stop].min()), number, start - edges[number], end))
    return runs


def _clock_jumps(times: _Integers) -> NDArray[np.intp]:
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
