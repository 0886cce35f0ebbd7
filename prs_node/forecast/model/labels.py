"""Which labels are calibrated apart."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import repeat

import numpy as np

from prs_node.arrays import Ints
from prs_node.forecast.model.groups import MAX_LABELS

_COMMON = 20  # Forecasts that are remembered of a label before it gets a number.
_COUNTED = 256


class Labels:
    """The first few labels to be common get numbers from 1. All others, and none, are 0."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.numbers = {name: number for number, name in enumerate(names, 1)}
        self._counts: Counter[str] = Counter()

    def note(self, labels: Iterable[str]) -> None:
        """Count the labels of forecasts that are remembered."""
        for label in labels:
            if label and label not in self.numbers and len(self.numbers) < MAX_LABELS - 1:
                self._counts[label] += 1
                if self._counts[label] >= _COMMON:
                    self.numbers[label] = len(self.numbers) + 1
        if len(self._counts) > _COUNTED:
            self._counts = Counter(dict(self._counts.most_common(_COUNTED // 2)))

    def of(self, labels: Iterable[str]) -> Ints:
        """Return each label's number."""
        return np.fromiter(map(self.numbers.get, labels, repeat(0)), np.int64)
