"""What was learned, in one cell for each label, kind of forecast and horizon."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from prs_node.arrays import Floats, Ints, Singles
from prs_node.forecast import regression
from prs_node.forecast.feedback import FEEDBACK
from prs_node.forecast.lessons import LESSON, Lessons, as_lessons
from prs_node.forecast.motion import LAG
from prs_node.forecast.questions import FORKED, KINDS, ONCE, SLOW, STANDING, YOUNG
from prs_node.forecast.shapes import regular, scores_of, shape_of, side_count
from prs_node.forecast.sizing import bends_of, generous_size, size_of
from prs_node.forecast.types import Table
from prs_node.sets import METHODS
from prs_node.settings import Settings

MAX_LABELS = 8
"""Labels that are calibrated apart, with the pool of all others as number 0."""
MAX_HORIZONS = 128
"""Horizons that are calibrated apart."""

_MEMORY = 3  # A cell keeps this many windows of outcomes.
_MAX_WINDOW = 5000
_MAX_LESSONS = 48 * 2**20 // LESSON.itemsize  # Past this in all cells, their rings stop growing.
_LEAST_MISSES = 5  # A size is trusted once this many outcomes are expected outside it.
_LEAST_OUTCOMES = 50
_TRUSTED = 3  # With this many times enough, a cell is preferred to a more general one.
_NEWS = 0.15  # A cell is refitted when this share is new (twice that once it is full),
_SURPRISE = 16.0  # or when its misses are off by the root of this many deviations.
_RESHAPE = 0.3  # Its polygon is found anew when this share of all its outcomes is new.

PROGRESS = np.dtype(
    [
        ("count", "<i8"),  # Outcomes that gave the rule and the size.
        ("news", "<i8"),  # Outcomes since then,
        ("surprise", "<f8"),  # and their misses beyond those allowed.
        ("unshaped", "<i8"),  # Outcomes between the last shape and the last size.
        ("parts", "<i8"),
    ]
)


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
        fields: list[Any] = [("key", "i8", 3), ("waiting", "i8"), ("method", "i8")]
        fields += PROGRESS.descr
        fields += [("centres", "c16", (parts,)), ("faces", "c16", (parts, sides))]
        self.facts: Table = np.zeros(0, fields)
        self._room = 0

    def __len__(self) -> int:
        return len(self.lessons)

    def find(self, labels: Ints, kinds: Ints, horizons: Ints) -> Ints:
        """Return the cells' numbers, and open those that are new."""
        cells = self.numbers[labels, kinds, horizons]
        if (new := cells < 0).any():
            keys = np.column_stack([labels, kinds, horizons])[new]
            keys = keys[np.sort(np.unique(keys, axis=0, return_index=True)[1])]
            self.numbers[tuple(keys.T)] = len(self) + np.arange(len(keys))
            facts = np.zeros(len(keys), self.facts.dtype)
            facts["key"], facts["parts"] = keys, 1
            facts["faces"][:, :1] = regular(side_count(self.settings))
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

    def add(self, cells: Ints, numbers: Singles) -> None:
        """Give each cell its new outcomes, in their order."""
        counts = np.bincount(cells, minlength=len(self))
        numbers, start, used = numbers[np.argsort(cells, kind="stable")], 0, counts.nonzero()[0]
        for cell, count in zip(used.tolist(), counts[used].tolist(), strict=True):
            ring = self.lessons[cell]
            most = _MEMORY * self.window if self._room < _MAX_LESSONS else _TRUSTED * self.enough
            self._room -= ring.room
            ring.add(numbers[start : start + count], most)
            self._room, start = self._room + ring.room, start + count
        self.facts["news"] += counts

    def refit_some(self, most: int, horizons: Floats) -> int:
        """Refit up to `most` cells, those with the most news or surprise. Return how many."""
        if not len(self):
            return 0
        counts, news, alpha = self.facts["count"], self.facts["news"], 1 - self.settings.coverage
        surprise = self.facts["surprise"] ** 2 / (alpha * (1 - alpha) * (news + 1))
        urgency = news / (_NEWS * counts * (1 + counts / (_MEMORY * self.window)) + 5)
        urgency += surprise / _SURPRISE
        urgency[(counts < self.enough) & (counts + news >= self.enough)] += 1e6
        urgency[news == 0] = 0
        chosen = [c for c in np.argsort(-urgency, kind="stable")[:most].tolist() if urgency[c] >= 1]
        for cell in chosen:
            self.refit(cell, horizons)
        return len(chosen)

    def refit(self, cell: int, horizons: Floats) -> None:
        """Learn the cell's anchor, scale, shape and size from its outcomes."""
        lessons, facts = as_lessons(self.lessons[cell].in_order()), self.facts[cell]
        settings, count, was_ready = self.settings, len(lessons), facts["count"] >= self.enough
        facts["unshaped"] += facts["news"]
        facts["count"], facts["news"], facts["surprise"] = count, 0, 0
        if count < self.enough:
            scores = np.abs(lessons["error"] / lessons["reach"])
            size = generous_size(scores, settings.coverage, self.enough)
            facts["faces"][:1] = regular(side_count(settings)) / size
            return
        rules = self.rules[cell : cell + 1]
        _, kind, number = facts["key"]
        overlap = 1 + (0 if kind in (ONCE, YOUNG) else horizons[number] / LAG)
        regression.improve(rules, lessons, overlap, 1 if was_ready else 4)
        reshape = not was_ready or facts["unshaped"] >= _RESHAPE * count
        errors = regression.errors_of(rules, lessons)
        if reshape:
            facts["unshaped"], parts = 0, 1 if kind == FORKED else settings.max_polygons
            if shape := shape_of(errors, overlap, parts, settings):
                facts["parts"] = used = len(shape[0])
                facts["centres"][:used], facts["faces"][:used] = shape
        centres, faces = facts["centres"][: facts["parts"]], facts["faces"][: facts["parts"]]
        faces /= np.abs(faces).max()
        scores = scores_of(errors[:, None] - centres, faces).min(axis=1)
        speeds = lessons["hints"][:, 0].astype(np.float64)
        knots, bends = rules["knots"], rules["bends"] = bends_of(speeds, scores, settings.coverage)
        scores /= np.exp(np.interp(speeds, knots, bends))
        faces /= size_of(scores, settings.coverage, self.window, overlap)
