"""What was learned, in one cell for each label, kind of forecast and horizon."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from prs_node.arrays import Ints
from prs_node.forecast import regression
from prs_node.forecast.feedback import FEEDBACK
from prs_node.forecast.lessons import LESSON, Lessons
from prs_node.forecast.questions import FORKED, KINDS, SLOW, STANDING
from prs_node.forecast.shapes import regular, scores_of, shape_of, side_count
from prs_node.forecast.types import Table
from prs_node.sets import METHODS
from prs_node.settings import Settings

MAX_LABELS = 8
"""Labels that are calibrated apart, with the pool of all others as number 0."""
MAX_HORIZONS = 128
"""Horizons that are calibrated apart."""

_MEMORY = 3  # The regressions see this many windows; the shape and the size see the newest one.
_MAX_WINDOW = 5000
_MAX_LESSONS = 48 * 2**20 // LESSON.itemsize  # Past this in all cells, their rings stop growing.
_LEAST_MISSES = 5  # A size is trusted once this many outcomes are expected outside it.
_LEAST_OUTCOMES = 50
_TRUSTED = 3  # With this many times enough, a cell is preferred to a more general one.
_OPTIMISM = 20  # The scores of n outcomes that the fit has seen are too small by about this over n.
_NEWS = 0.1  # A cell is refitted when this share of its window is new.


class Cells:
    """Cells are numbered as they are first needed."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.enough = max(
            _LEAST_OUTCOMES, math.ceil(_LEAST_MISSES / (1 - settings.coverage) - 1e-6)
        )
        self.window = max(min(settings.window, _MAX_WINDOW), min(_TRUSTED * self.enough, 20_000))
        parts, sides = settings.max_polygons, side_count(settings)
        self.numbers: Ints = np.full((MAX_LABELS, len(KINDS), MAX_HORIZONS), -1)
        self.lessons: list[Lessons] = []
        self.rules: Table = np.zeros(0, regression.RULE)
        self.feedback: Table = np.zeros(0, FEEDBACK)
        fields: list[Any] = [("key", "i8", 3), ("count", "i8"), ("news", "i8"), ("waiting", "i8")]
        fields += [("method", "i8"), ("parts", "i8")]
        fields += [("centres", "c16", (parts,)), ("faces", "c16", (parts, sides))]
        self.facts: Table = np.zeros(0, fields)
        """`count` outcomes gave the rule and the shape, and `news` have come since."""
        self._room = 0

    def __len__(self) -> int:
        return len(self.lessons)

    def find(self, labels: Ints, kinds: Ints, horizons: Ints) -> Ints:
        """Return the cells' numbers, and open those that are new."""
        cells = self.numbers[labels, kinds, horizons]
        if (new := cells < 0).any():
            keys = np.unique(np.column_stack([labels, kinds, horizons])[new], axis=0)
            self.numbers[tuple(keys.T)] = len(self) + np.arange(len(keys))
            facts = np.zeros(len(keys), self.facts.dtype)
            facts["key"], facts["parts"] = keys, 1
            facts["faces"][:, :1] = regular(side_count(self.settings))[1]
            facts["method"] = METHODS.index("box" if self.settings.solver == "box" else "descent")
            self.facts = np.concatenate([self.facts, facts])
            self.rules = np.concatenate([self.rules, np.zeros(len(keys), self.rules.dtype)])
            self.feedback = np.concatenate([self.feedback, np.zeros(len(keys), FEEDBACK)])
            self.lessons += [Lessons() for _ in keys]
            cells = self.numbers[labels, kinds, horizons]
        return cells

    def serving(self, homes: Ints) -> Ints:
        """Return the cell that answers for each of these, which may be a more general one.

        A label with few outcomes is served by the pool, and standing objects by slow ones.
        """
        labels, kinds, horizons = self.facts["key"].T
        pools = self.find(np.zeros_like(labels), kinds, horizons)
        moving = np.where(kinds == STANDING, SLOW, kinds)
        choices = [np.arange(len(pools)), pools, self.numbers[labels, moving, horizons]]
        choices.append(self.numbers[0, moving, horizons])
        counts = np.append(self.facts["count"], 0)  # The last is read for a cell that is not open.
        best = pools
        for least in (self.enough, _TRUSTED * self.enough):
            for cells in reversed(choices):
                best = np.where(counts[cells] >= least, cells, best)
        return best[homes]

    def add(self, cells: Ints, lessons: Table) -> None:
        """Give each cell its new outcomes, in their order."""
        order = np.argsort(cells, kind="stable")
        counts = np.bincount(cells, minlength=len(self))
        lessons, start = lessons.take(order), 0
        for cell in counts.nonzero()[0].tolist():
            ring, end = self.lessons[cell], start + counts[cell]
            most = _MEMORY * self.window if self._room < _MAX_LESSONS else _TRUSTED * self.enough
            self._room -= ring.room
            ring.add(lessons[start:end], most)
            self._room, start = self._room + ring.room, end
        self.facts["news"] += counts

    def refit_some(self, most: int) -> int:
        """Refit up to `most` cells, those with the largest share of news. Return how many."""
        counts, news = self.facts["count"], self.facts["news"]
        urgency = news / (_NEWS * np.minimum(counts, self.window) + 5)
        urgency[(counts < self.enough) & (counts + news >= self.enough)] += 1e6
        chosen = [c for c in np.argsort(-urgency, kind="stable")[:most].tolist() if urgency[c] >= 1]
        for cell in chosen:
            self.refit(cell)
        return len(chosen)

    def refit(self, cell: int) -> None:
        """Learn the cell's anchor, scale, shape and size from its outcomes."""
        lessons, facts, settings = self.lessons[cell].in_order(), self.facts[cell], self.settings
        facts["count"], facts["news"] = len(lessons), 0
        centres, faces = regular(side_count(settings))
        if len(lessons) < self.enough:
            wildest = np.abs(lessons["error"] / lessons["reach"]).max(initial=0.0)
            size = max(1.0, 1.1 * float(wildest))
        else:
            rule = self.rules[cell] = regression.learn(lessons)
            anchors, scales = regression.apply(
                rule, lessons["cues"], lessons["hints"], lessons["unit"]
            )
            left = lessons["error"] - anchors
            errors = left.real / scales[:, 0] + 1j * (left.imag / scales[:, 1])
            parts = 1 if facts["key"][1] == FORKED else settings.max_polygons
            centres, faces = shape_of(errors, parts, settings) or (centres, faces)
            errors = errors[-self.window :]
            scores = scores_of(errors[:, None] - centres, faces).min(axis=1)
            rank = min(math.ceil(settings.coverage * (len(scores) + 1)), len(scores)) - 1
            size = max(np.partition(scores, rank)[rank], 0.01) * (1 + _OPTIMISM / len(lessons))
        facts["parts"] = len(centres)
        facts["centres"][: len(centres)], facts["faces"][: len(centres)] = centres, faces / size
