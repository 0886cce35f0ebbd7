"""What a scene has taken, dropped and issued, in bounded memory: for diagnostics and summaries."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import InputError
from prs_node.records import SetArrays
from prs_node.records.set_arrays import Records
from prs_node.scene.receipt import Receipt

_LATE = 0.01  # Seconds past the budget from which a tick has missed its deadline.


class Histogram:
    """Quantiles of positive numbers, to four digits."""

    def __init__(self) -> None:
        self._counts: Counter[float] = Counter()

    def add(self, value: float) -> None:
        """Count one value."""
        self._counts[float(f"{value:.3e}")] += 1

    def add_all(self, values: Floats) -> None:
        """Count many."""
        units = 10 ** (np.floor(np.log10(values)) - 3)
        self._counts.update((np.rint(values / units) * units).tolist())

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
        self.objects_taken = 0
        self.observations = 0
        """Messages of `observations` that were used."""
        self.ticks = 0
        self.missed_deadlines = 0
        self.tick_seconds = Histogram()
        self.listener: Callable[[InputError, bool], None] = lambda error, dropped: None
        """Is told of each drop and note."""

    def count_message(self, receipt: Receipt, *, observation: bool = False) -> None:
        """Count a message, and what was left out of it."""
        if observation:
            self.observations += receipt.used
        else:
            self.messages += 1
            self.messages_dropped += bool(receipt.errors) and not receipt.used
        self.samples_taken += receipt.samples
        self.samples_not_finite += receipt.not_finite
        self.objects_taken += receipt.objects
        for error in receipt.errors:
            self.count_drop(error)
        for note in {note.reason: note for note in receipt.notes}.values():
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


def counted(names: Sequence[str], numbers: Records) -> Counter[str]:
    """Return how often each name's number occurs in a field of `SetArrays.sets`."""
    return +Counter(dict(zip(names, np.bincount(numbers.astype(int)).tolist(), strict=False)))


def lowest_observed(arrays: SetArrays) -> float:
    """Return the lowest observed coverage of the sets; NaN if none is known."""
    return float(np.fmin.reduce(arrays.sets["observed_coverage"], initial=math.nan))
