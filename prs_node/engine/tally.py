"""What a scene has taken, dropped and issued, in bounded memory: for diagnostics and summaries."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

from prs_node.errors import InputError
from prs_node.records import Tick
from prs_node.records.flat import METHOD, OBSERVED, STATUS, head_of
from prs_node.scene.receipt import Receipt
from prs_node.sets import METHODS, STATUSES

_LATE = 0.01  # Seconds past the budget from which a tick has missed its deadline.


class Histogram:
    """Quantiles of positive numbers, to four digits."""

    def __init__(self) -> None:
        self._counts: Counter[float] = Counter()

    def add(self, value: float) -> None:
        """Count one value."""
        self._counts[float(f"{value:.3e}")] += 1

    def quantile(self, share: float) -> float:
        """Return the value that this share of all values does not exceed; NaN if there are none."""
        wanted = share * self._counts.total()
        for value, count in sorted(self._counts.items()):
            wanted -= count
            if wanted <= 0:
                return value
        return math.nan


class Tally:
    """Running totals."""

    def __init__(self) -> None:
        self.messages = 0
        self.messages_dropped = 0
        """Messages of which no batch could be used."""
        self.drops: Counter[str] = Counter()
        """Messages and batches left out, by reason."""
        self.notes: Counter[str] = Counter()
        """What was odd about input that was taken, by reason."""
        self.details: dict[str, str] = {}
        """The last example of each reason."""
        self.samples_taken = 0
        self.samples_not_finite = 0
        self.ticks = 0
        self.missed_deadlines = 0
        self.tick_seconds = Histogram()
        self.listener: Callable[[InputError, bool], None] = lambda error, dropped: None
        """Is told of each drop and note."""

    def count_message(self, receipt: Receipt) -> None:
        """Count a message, and what was left out of it."""
        self.messages += 1
        self.messages_dropped += bool(receipt.errors) and not receipt.used
        self.samples_taken += receipt.samples
        self.samples_not_finite += receipt.not_finite
        for error in receipt.errors:
            self.count_drop(error)
        for note in receipt.notes[:1]:
            self.count_note(note)

    def count_drop(self, error: InputError, count: int = 1) -> None:
        """Count input that was left out."""
        self.drops[error.reason] += count
        self.details[error.reason] = error.detail
        self.listener(error, True)

    def count_note(self, note: InputError) -> None:
        """Count something odd that cost no input."""
        self.notes[note.reason] += 1
        self.details[note.reason] = note.detail
        self.listener(note, False)

    def count_tick(self, seconds: float, budget: float) -> None:
        """Count a tick that took this long."""
        self.ticks += 1
        self.missed_deadlines += seconds > budget + _LATE
        self.tick_seconds.add(seconds)


def methods_of(tick: Tick) -> Counter[str]:
    """Return how many of the tick's sets each stage gave."""
    return Counter(METHODS[int(head_of(tracked.flat)[METHOD])] for tracked in tick.sets)


def statuses_of(tick: Tick) -> Counter[str]:
    """Return how many of the tick's sets have each status, whether or not they are stale."""
    return Counter(STATUSES[int(head_of(tracked.flat)[STATUS])] for tracked in tick.sets)


def observed_coverage_of(tick: Tick) -> float:
    """Return the lowest observed coverage of the tick's sets; NaN if none is known."""
    observed = [head_of(tracked.flat)[OBSERVED] for tracked in tick.sets]
    return min((value for value in observed if not math.isnan(value)), default=math.nan)
