"""Residuals and fits, in one group for each label, kind of forecast and horizon."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from prs_node.arrays import Bools, Ints, Records, Singles
from prs_node.forecast.conformal.online_conformal import FEEDBACK
from prs_node.forecast.model.features import KINDS, SLOW, STANDING
from prs_node.forecast.model.mean_and_scale import COEFFICIENTS
from prs_node.forecast.model.polygons import regular, side_count
from prs_node.forecast.model.residuals import RESIDUAL, Residuals, as_residuals
from prs_node.kernels.levels import default_levels
from prs_node.records.set_arrays import LEVELS, PART
from prs_node.sets import METHODS
from prs_node.settings import Settings

MAX_LABELS = 8
"""Labels that are calibrated apart, with the pool of all others as number 0."""
MAX_HORIZONS = 128
"""Horizons that are calibrated apart."""

LABEL, KIND, HORIZON = range(3)
"""The columns of a group's key."""

_LEAST_MISSES = 5  # A quantile is trusted once this many scores are expected beyond it,
_LEAST_RESIDUALS = 50  # and the regression needs about two for each coefficient.
_PREFERRED = 3  # With this many times enough, a group is preferred to a more general one.
_TOLERATED, _UNLIKE = 0.25, 3.0  # A borrowed fit may lose this share of its coverage. Once it has
# missed so many independent outcomes more, the group is unlike the lender.
_WINDOWS = 3  # A group keeps this many windows of residuals.
_MAX_WINDOW, _MAX_NEEDED = 5000, 20_000  # Bound a refit's time: as asked, and as coverage needs.
_MAX_RESIDUALS = 48 * 2**20 // RESIDUAL.itemsize  # Past this in all groups, rings stop growing.
_FRESH, _FEWEST_FRESH = 0.15, 5  # A group is refitted when this share is new (twice, once full),
_Z_SQUARED = 16.0  # or when the squared z-score of its misses reaches this.
_WARMING = 1e6  # The urgency of a group that has just got enough residuals. It goes first.
_RESHAPE = 0.3  # Its polygon is found anew when this share of all its residuals is new.
_FIRST_MEDIAN = 0.2  # The usual error, over the generous radius of a cold group's set.
_FIRST_LEVELS = default_levels(0.5) * _FIRST_MEDIAN

PROGRESS = np.dtype(
    [
        ("count", "<i8"),  # Residuals in the last fit.
        ("fresh", "<i8"),  # Residuals since then,
        ("excess_misses", "<f8"),  # and their misses beyond those allowed.
        ("unshaped", "<i8"),  # Residuals between the last shape and the last fit.
        ("parts", "<i8"),  # Of the shape.
    ]
)


def enough_for(coverage: float) -> int:
    """Return how many scores a size needs. With that many a group is warm, and before it cold."""
    return max(_LEAST_RESIDUALS, math.ceil(_LEAST_MISSES / (1 - coverage) - 1e-6))


class Groups:
    """Groups are numbered as they are first needed."""

    def __init__(self, settings: Settings) -> None:
        self._take(settings)
        self.numbers: Ints = np.full((MAX_LABELS, len(KINDS), MAX_HORIZONS), -1)
        self.residuals: list[Residuals] = []
        self.coefficients: Records = np.zeros((0, self.projections), COEFFICIENTS)
        self.feedback: Records = np.zeros(0, FEEDBACK)
        self.table = _blank_table(0, settings)
        """Each group's key, `PROGRESS`, and its shape's centres and faces, which hold the size."""
        self._room = 0

    def __len__(self) -> int:
        return len(self.residuals)

    def find(self, labels: Ints, kinds: Ints, horizons: Ints) -> Ints:
        """Return the groups' numbers, and open those that are new."""
        groups = self.numbers[labels, kinds, horizons]
        if (new := groups < 0).any():
            keys = np.column_stack([labels, kinds, horizons])[new]
            keys = keys[np.sort(np.unique(keys, axis=0, return_index=True)[1])]
            self.numbers[tuple(keys.T)] = len(self) + np.arange(len(keys))
            table = _blank_table(len(keys), self.settings)
            table["key"] = keys
            self.table = np.concatenate([self.table, table])
            unfitted = np.zeros((len(keys), self.projections), COEFFICIENTS)
            self.coefficients = np.concatenate([self.coefficients, unfitted])
            self.feedback = np.append(self.feedback, np.zeros(len(keys), FEEDBACK))
            self.residuals += [Residuals(self.projections) for _ in keys]
            groups = self.numbers[labels, kinds, horizons]
        return groups

    def serving(self, groups: Ints) -> Ints:
        """Return the group whose fit each of these uses, which may be a more general one.

        A label with few residuals is served by the pool, and standing objects by slow ones.
        """
        labels, kinds, horizons = self.table["key"].T
        pools = self.find(np.zeros_like(labels), kinds, horizons)
        moving = np.where(kinds == STANDING, SLOW, kinds)
        choices = [np.arange(len(pools)), pools, self.numbers[labels, moving, horizons]]
        choices.append(self.numbers[0, moving, horizons])
        counts = np.append(self.table["count"], 0)  # The last is read for a group that is not open.
        best = pools
        for least in (self.enough, _PREFERRED * self.enough):
            for choice in reversed(choices):
                best = np.where(counts[choice] >= least, choice, best)
        return best[groups]

    def of_other_kind(self, groups: Ints, serving: Ints) -> Bools:
        """Return which of these groups borrow the fit of another kind of track."""
        kinds = self.table["key"][:, KIND]
        return np.asarray(kinds[groups] != kinds[serving])

    def unlike(self, groups: Ints, serving: Ints) -> Bools:
        """Return which of these groups borrow a fit that keeps missing. Their sets are not `ok`."""
        return np.asarray((self.table["borrowed_misses"] > _UNLIKE)[groups] & (serving != groups))

    def judge_borrowed(self, groups: Ints, missed: Bools, weights: Singles) -> None:
        """Take the outcomes of sets that another group served, in a CUSUM test for each group."""
        excess = weights * (missed - (1 - (1 - _TOLERATED) * self.settings.coverage))
        sums = self.table["borrowed_misses"]
        sums[:] = np.where(
            sums > _UNLIKE, sums, np.maximum(sums + np.bincount(groups, excess, len(self)), 0)
        )

    def note_waiting(self, groups: Ints, change: int) -> None:
        """Count sets that begin to wait for their outcomes, with 1, or that cease to, with -1."""
        self.table["waiting"] += change * np.bincount(groups, minlength=len(self))

    def add(self, groups: Ints, numbers: Singles) -> None:
        """Give each group its new residuals, in their order."""
        counts = np.bincount(groups, minlength=len(self))
        numbers, start, used = numbers[np.argsort(groups, kind="stable")], 0, counts.nonzero()[0]
        for group, count in zip(used.tolist(), counts[used].tolist(), strict=True):
            ring, roomy = self.residuals[group], self._room * self.projections < _MAX_RESIDUALS
            self._room -= ring.room
            most = _WINDOWS * self.window if roomy else _PREFERRED * self.enough
            ring.add(numbers[start : start + count], most)
            self._room, start = self._room + ring.room, start + count
        self.table["fresh"] += counts

    def most_urgent(self, most: int) -> list[int]:
        """Return up to `most` groups that are due for a refit."""
        if not len(self):
            return []
        counts, fresh, alpha = self.table["count"], self.table["fresh"], 1 - self.settings.coverage
        z_squared = self.table["excess_misses"] ** 2 / (alpha * (1 - alpha) * (fresh + 1))
        needed = _FRESH * counts * (1 + counts / (_WINDOWS * self.window)) + _FEWEST_FRESH
        urgency = fresh / needed + z_squared / _Z_SQUARED
        urgency[(counts < self.enough) & (counts + fresh >= self.enough)] += _WARMING
        urgency[fresh == 0] = 0
        urgency += self.table["outdated"]
        return [g for g in np.argsort(-urgency, kind="stable")[:most].tolist() if urgency[g] >= 1]

    def newest(self, group: int) -> Records:
        """Return the (projections, N) residuals that a fit uses, oldest first."""
        numbers = self.residuals[group].in_order()[-_WINDOWS * self.window :]
        return np.ascontiguousarray(as_residuals(numbers).T)

    def begin_refit(self, group: int) -> Records:
        """Return the `newest` residuals, and count them as fitted."""
        residuals, row = self.newest(group), self.table[group]
        row["unshaped"] += row["fresh"]
        row["count"], row["fresh"], row["excess_misses"], row["outdated"] = (
            residuals.shape[1],
            0,
            0,
            False,
        )
        return residuals

    def is_warm(self, group: int) -> bool:
        """Return whether the group's last fit had enough residuals."""
        return bool(self.table["count"][group] >= self.enough)

    def shape_is_old(self, group: int) -> bool:
        """Return whether so many residuals are new that the shape is worth finding anew."""
        return bool(self.table["unshaped"][group] >= _RESHAPE * self.table["count"][group])

    def configure(self, settings: Settings) -> Ints:
        """Take new settings. Return the groups whose sizes must now be fitted anew."""
        old, window = self.settings, self.window
        self._take(settings)
        if _form(settings) != _form(old):
            before, self.table = self.table, _blank_table(len(self), settings)
            for name in ("key", "waiting", "count", "fresh"):
                self.table[name] = before[name]
        elif settings.coverage == old.coverage and self.window == window:
            return np.empty(0, np.int64)
        table, unfitted = self.table, ~self.coefficients["intercept"][:, 0].any(axis=1)
        # A group that a lower coverage would make warm stays cold until its regression has run.
        held_back = np.where(unfitted, np.maximum(table["count"] - (self.enough - 1), 0), 0)
        table["count"], table["fresh"] = table["count"] - held_back, table["fresh"] + held_back
        table["unshaped"], table["outdated"], table["excess_misses"] = table["count"], ~unfitted, 0
        return np.flatnonzero(table["count"])

    def clear(self, groups: Ints) -> None:
        """Forget all that these groups have learned, and what waits for them."""
        keys = self.table["key"][groups]
        self.table[groups] = _blank_table(len(groups), self.settings)
        self.table["key"][groups], self.coefficients[groups], self.feedback[groups] = keys, 0, 0
        for group in groups.tolist():
            self._room, self.residuals[group] = (
                self._room - self.residuals[group].room,
                Residuals(self.projections),
            )

    def _take(self, settings: Settings) -> None:
        self.settings, self.sides = settings, side_count(settings)
        self.enough, self.projections = enough_for(settings.coverage), settings.dimensions - 1
        needed = min(_PREFERRED * self.enough, _MAX_NEEDED)
        self.window = max(min(settings.window, _MAX_WINDOW), needed)


def _form(settings: Settings) -> tuple[int, int, bool]:
    """Return what a polygon must suit."""
    return settings.max_polygons, side_count(settings), settings.solver == "box"


def _blank_table(count: int, settings: Settings) -> Records:
    parts, sides, box = _form(settings)
    fields: list[Any] = [("key", "i8", 3), ("waiting", "i8"), ("method", "i8"), ("outdated", "i8")]
    fields += [("borrowed_misses", "f8")]
    fields += [*PROGRESS.descr, ("centres", "c16", (parts,)), ("faces", "c16", (parts, sides))]
    table = np.zeros(count, [*fields, ("ellipses", PART, (parts,)), ("levels", "f4", len(LEVELS))])
    table["parts"], table["method"] = 1, METHODS.index("box" if box else "descent")
    table["faces"][:, :1], table["levels"] = regular(sides), _FIRST_LEVELS
    table["ellipses"]["weight"], table["ellipses"]["spread"] = 1, (1, 0, 1)
    return table
