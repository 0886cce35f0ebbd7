"""What was learned, in one cell for each label, kind of forecast and horizon."""

from __future__ import annotations

from typing import Any

import numpy as np

from prs_node.arrays import Floats, Ints, Singles
from prs_node.forecast import feedback, regression
from prs_node.forecast.lessons import LESSON, Lessons, as_lessons
from prs_node.forecast.motion import LAG
from prs_node.forecast.questions import FORKED, KINDS, ONCE, SLOW, STANDING, YOUNG
from prs_node.forecast.shapes import regular, scores_of, shape_of, side_count
from prs_node.forecast.sizing import bends_of, enough_for, generous_size, size_of
from prs_node.forecast.types import Points, Table
from prs_node.sets import METHODS
from prs_node.settings import Settings

MAX_LABELS = 8
"""Labels that are calibrated apart, with the pool of all others as number 0."""
MAX_HORIZONS = 128
"""Horizons that are calibrated apart."""

_MEMORY = 3  # A cell keeps this many windows of outcomes.
_MAX_WINDOW = 5000
_MAX_LESSONS = 48 * 2**20 // LESSON.itemsize  # Past this in all cells, their rings stop growing.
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
        self._take(settings)
        self.numbers: Ints = np.full((MAX_LABELS, len(KINDS), MAX_HORIZONS), -1)
        self.lessons: list[Lessons] = []
        self.rules: Table = np.zeros(0, regression.RULE)
        self.feedback: Table = np.zeros(0, feedback.FEEDBACK)
        self.facts = _blank_facts(0, settings)
        self._room = 0

    def configure(self, settings: Settings, horizons: Floats) -> None:
        """Take new settings. All outcomes stay.

        Only the sizes are found anew now, since they keep the sets true. The shapes, which take
        far longer, follow in the next refits.
        """
        old, window = self.settings, self.window
        self._take(settings)
        if _form(settings) != _form(old):
            before, self.facts = self.facts, _blank_facts(len(self), settings)
            for name in ("key", "waiting", "count", "news"):
                self.facts[name] = before[name]
        elif settings.coverage == old.coverage and self.window == window:
            return
        if settings.coverage != old.coverage:
            feedback.retarget(self.feedback)
        facts = self.facts
        unfitted = ~self.rules["level"].any(axis=1)
        waiting = np.where(unfitted, np.maximum(facts["count"] - (self.enough - 1), 0), 0)
        facts["count"], facts["news"] = facts["count"] - waiting, facts["news"] + waiting
        facts["unshaped"], facts["outdated"], facts["surprise"] = facts["count"], ~unfitted, 0
        for cell in facts["count"].nonzero()[0].tolist():
            lessons = self._newest(cell)
            if facts["count"][cell] < self.enough:
                self._size_generously(cell, lessons)
            else:
                errors = regression.errors_of(self.rules[cell : cell + 1], lessons)
                self._size(cell, lessons, errors, self._overlap(cell, horizons))

    def clear(self, cells: Ints) -> None:
        """Forget all that these cells have learned. Nothing may wait for them."""
        keys = self.facts["key"][cells]
        self.facts[cells] = _blank_facts(len(cells), self.settings)
        self.facts["key"][cells], self.rules[cells], self.feedback[cells] = keys, 0, 0
        for cell in cells.tolist():
            self._room, self.lessons[cell] = self._room - self.lessons[cell].room, Lessons()

    def __len__(self) -> int:
        return len(self.lessons)

    def find(self, labels: Ints, kinds: Ints, horizons: Ints) -> Ints:
        """Return the cells' numbers, and open those that are new."""
        cells = self.numbers[labels, kinds, horizons]
        if (new := cells < 0).any():
            keys = np.column_stack([labels, kinds, horizons])[new]
            keys = keys[np.sort(np.unique(keys, axis=0, return_index=True)[1])]
            self.numbers[tuple(keys.T)] = len(self) + np.arange(len(keys))
            facts = _blank_facts(len(keys), self.settings)
            facts["key"] = keys
            self.facts = np.concatenate([self.facts, facts])
            self.rules = np.concatenate([self.rules, np.zeros(len(keys), self.rules.dtype)])
            self.feedback = np.concatenate([self.feedback, np.zeros(len(keys), feedback.FEEDBACK)])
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
        urgency += self.facts["outdated"]
        chosen = [c for c in np.argsort(-urgency, kind="stable")[:most].tolist() if urgency[c] >= 1]
        for cell in chosen:
            self.refit(cell, horizons)
        return len(chosen)

    def refit(self, cell: int, horizons: Floats) -> None:
        """Learn the cell's anchor, scale, shape and size from its outcomes."""
        lessons, facts = self._newest(cell), self.facts[cell]
        settings, count, was_ready = self.settings, len(lessons), facts["count"] >= self.enough
        facts["unshaped"] += facts["news"]
        facts["count"], facts["news"], facts["surprise"], facts["outdated"] = count, 0, 0, False
        if count < self.enough:
            self._size_generously(cell, lessons)
            return
        rules, overlap = self.rules[cell : cell + 1], self._overlap(cell, horizons)
        regression.improve(rules, lessons, overlap, 1 if was_ready else 4)
        errors = regression.errors_of(rules, lessons)
        if not was_ready or facts["unshaped"] >= _RESHAPE * count:
            facts["unshaped"], parts = 0, 1 if facts["key"][1] == FORKED else settings.max_polygons
            if shape := shape_of(errors, overlap, parts, settings):
                facts["parts"] = used = len(shape[0])
                facts["centres"][:used], facts["faces"][:used] = shape
        self._size(cell, lessons, errors, overlap)

    def _take(self, settings: Settings) -> None:
        self.settings, self.enough = settings, enough_for(settings.coverage)
        self.window = max(min(settings.window, _MAX_WINDOW), min(_TRUSTED * self.enough, 20_000))

    def _newest(self, cell: int) -> Table:
        return as_lessons(self.lessons[cell].in_order()[-_MEMORY * self.window :])

    def _overlap(self, cell: int, horizons: Floats) -> float:
        """Return about how many of a track's outcomes share a stretch of its path."""
        _, kind, number = self.facts["key"][cell]
        return float(1 + (0 if kind in (ONCE, YOUNG) else horizons[number] / LAG))

    def _size_generously(self, cell: int, lessons: Table) -> None:
        facts, scores = self.facts[cell], np.abs(lessons["error"] / lessons["reach"])
        size = generous_size(scores, self.settings.coverage, self.enough)
        facts["parts"], facts["centres"] = 1, 0
        facts["faces"][:1] = regular(side_count(self.settings)) / size

    def _size(self, cell: int, lessons: Table, errors: Points, overlap: float) -> None:
        facts, rules, coverage = (
            self.facts[cell],
            self.rules[cell : cell + 1],
            self.settings.coverage,
        )
        centres, faces = facts["centres"][: facts["parts"]], facts["faces"][: facts["parts"]]
        faces /= np.abs(faces).max()
        scores = scores_of(errors[:, None] - centres, faces).min(axis=1)
        speeds = lessons["hints"][:, 0].astype(np.float64)
        knots, bends = rules["knots"], rules["bends"] = bends_of(speeds, scores, coverage)
        scores /= np.exp(np.interp(speeds, knots, bends))
        faces /= size_of(scores, coverage, self.window, overlap)


def _form(settings: Settings) -> tuple[int, int, bool]:
    """Return what a polygon must suit."""
    return settings.max_polygons, side_count(settings), settings.solver == "box"


def _blank_facts(count: int, settings: Settings) -> Table:
    parts, sides, box = _form(settings)
    fields: list[Any] = [("key", "i8", 3), ("waiting", "i8"), ("method", "i8"), ("outdated", "i8")]
    fields += [*PROGRESS.descr, ("centres", "c16", (parts,)), ("faces", "c16", (parts, sides))]
    facts = np.zeros(count, fields)
    facts["parts"], facts["method"] = 1, METHODS.index("box" if box else "descent")
    facts["faces"][:, :1] = regular(sides)
    return facts
