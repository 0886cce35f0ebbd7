"""One source of forecasts, calibrated: it answers questions, and learns from their outcomes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.forecast import feedback
from prs_node.forecast.audit import ModelAudit
from prs_node.forecast.cells import MAX_HORIZONS, Cells
from prs_node.forecast.joint import Joint
from prs_node.forecast.lessons import as_lessons, as_numbers
from prs_node.forecast.outlines import Sets, outlines
from prs_node.forecast.pending import Pending
from prs_node.forecast.places import Places
from prs_node.forecast.placing import Parts, place, widened
from prs_node.forecast.questions import STANDING, Questions
from prs_node.forecast.shapes import distances_of, scores_of, side_count
from prs_node.forecast.tally import Outcomes, Paths, Tally
from prs_node.forecast.track_factors import TrackFactors
from prs_node.forecast.tracks import Tracks
from prs_node.forecast.types import INSTANT, Points, Table
from prs_node.records import flat
from prs_node.sets import GUARANTEES, STATUSES, ReachableSet
from prs_node.settings import ForecastSettings

_SAME_HORIZON = 0.02  # Horizons that differ by less than this share are calibrated as one.


class Placed(NamedTuple):
    """S sets as they are published, before the footprint and the margin."""

    heads: Floats
    firsts: Ints
    """(S + 1,): where each set's parts start."""
    centres: Points
    faces: Points

    def joined(self, other: Placed) -> Placed:
        """Return these sets, and then the other's."""
        return Placed(
            np.concatenate([self.heads, other.heads]),
            np.append(self.firsts, self.firsts[-1] + other.firsts[1:]),
            np.concatenate([self.centres, other.centres]),
            np.concatenate([self.faces, other.faces]),
        )


class Answers(NamedTuple):
    """S sets, each from one or more consecutive questions."""

    questions: Questions
    homes: Ints
    """By question: the cell of its label, kind and horizon,"""
    serving: Ints
    """and the cell that answered."""
    own_factors: Floats
    parts: Parts
    """Before the path's stretch and `min_growth`."""
    owners: Ints
    """By set: a number that the sets of one path share."""
    ready: Bools
    """Whether the cell had enough outcomes,"""
    ok: Bools
    """and the track does not keep missing."""
    stretch: float
    placed: Placed


class Model:
    """The cells, the sets that wait for their outcomes, and the tallies."""

    def __init__(self, settings: ForecastSettings, horizons: Floats) -> None:
        self.settings, self.horizons = settings, horizons
        self.cells = Cells(settings)
        self.joint = Joint(settings.coverage, self.cells.enough, self.cells.window)
        self.pending = Pending(side_count(settings))
        self.track_factors = TrackFactors()
        self.tally = Tally(settings.coverage)
        self._serial = 0
        self._own: dict[int, ReachableSet] = {}

    def configure(self, settings: ForecastSettings) -> None:
        """Take new settings. All outcomes stay, and so do the sets that wait for theirs."""
        old, self.settings, cells = self.settings, settings, self.cells
        changed = {name for name, value in vars(old).items() if getattr(settings, name) != value}
        cells.configure(settings, self.horizons)
        if "coverage" in changed or side_count(settings) != side_count(old):
            self.pending, self._own = self.pending.outdated(side_count(settings)), {}
            cells.facts["waiting"] = 0
        if "coverage" in changed:
            self.track_factors, self.tally = TrackFactors(), Tally(settings.coverage)
        if changed & {"coverage", "joint", "horizon", "step"}:  # A path's score depends on these.
            self.joint = Joint(settings.coverage, cells.enough, cells.window)
        self.joint.window = cells.window

    def reserve(self, horizons: Floats) -> Ints:
        """Return the numbers of exactly these horizons. Others stay, as far as there is room."""
        same = np.isclose(horizons[:, None], self.horizons, rtol=1e-9)
        numbers, new = same.argmax(axis=1), ~same.any(axis=1)
        free = np.append(
            np.arange(len(self.horizons), MAX_HORIZONS), np.flatnonzero(~same.any(axis=0))
        )
        numbers[new] = free[: new.sum()]
        if len(evicted := numbers[new & (numbers < len(self.horizons))]):
            cells = np.isin(self.cells.facts["key"][:, 2], evicted).nonzero()[0]
            self.lose(self.pending.of_cells(cells))
            self.cells.clear(cells)
            self.track_factors, self.tally = TrackFactors(), Tally(self.settings.coverage)
        self.horizons = np.resize(self.horizons, max(len(self.horizons), numbers.max() + 1))
        self.horizons[numbers] = horizons
        return np.asarray(numbers)

    def numbers_of(self, horizons: Floats) -> Ints:
        """Return the number of each horizon. Once the table is full, that of the nearest."""
        distinct, inverse = np.unique(horizons, return_inverse=True)
        numbers = []
        for horizon in distinct.tolist():
            apart = np.abs(self.horizons - horizon)
            nearest = int(apart.argmin())
            if apart[nearest] > _SAME_HORIZON * horizon + 0.002 and len(apart) < MAX_HORIZONS:
                nearest, self.horizons = len(apart), np.append(self.horizons, horizon)
            numbers.append(nearest)
        return np.array(numbers, np.int64)[inverse]

    def answer(
        self, questions: Questions, labels: Ints, horizons: Ints, firsts: Ints, owners: Ints
    ) -> Answers:
        """Return the sets. Set s is of the questions from `firsts[s]` to `firsts[s + 1]`."""
        cells, settings = self.cells, self.settings
        homes = cells.find(labels, questions.kinds, horizons)
        serving = cells.serving(homes)
        counts = cells.facts["count"][serving]
        own, missing = self.track_factors.of(questions.slots, questions.kinds == STANDING, horizons)
        parts = place(cells, serving, counts >= cells.enough, own, questions)
        leaders, counts = serving[firsts[:-1]], counts[firsts[:-1]]
        ready, stretch = counts >= cells.enough, 1.0
        counts = np.where((missing | questions.erratic)[firsts[:-1]], 0, counts)
        ok, samples = counts >= cells.enough, cells.facts["count"][leaders]
        heads = np.zeros((len(owners), flat.HEAD))
        heads[:, flat.SAMPLES], heads[:, flat.METHOD] = samples, cells.facts["method"][leaders]
        heads[:, flat.OBSERVED] = feedback.recent_share(cells.feedback)[leaders]
        if settings.joint and len(owners):
            least = np.full(owners.max() + 1, len(self.joint.scores))
            np.minimum.at(least, owners, counts)
            counts, stretch = least[owners], self.joint.stretch(int(np.bincount(owners).max()))
            heads[:, flat.OBSERVED] = feedback.recent_share(self.joint.feedback)[0]
        heads[:, flat.COVERAGE] = settings.coverage * np.minimum(counts / cells.enough, 1)
        heads[:, flat.STATUS] = np.where(counts < cells.enough, STATUSES.index("few_samples"), 0)
        heads[:, flat.CONFIDENCE] = math.nan
        heads[:, flat.GUARANTEE] = GUARANTEES.index("observed")
        firsts = np.searchsorted(parts.rows, firsts)
        faces = parts.faces * (1 / stretch)
        if settings.min_growth:
            faces = widened(faces, settings.min_growth * self.horizons[horizons[parts.rows]])
        placed = Placed(heads, firsts, parts.centres, faces)
        return Answers(questions, homes, serving, own, parts, owners, ready, ok, stretch, placed)

    def remember(
        self, answers: Answers, chosen: Bools, dues: Floats, spacings: Floats
    ) -> Ints | None:
        """Wait for the chosen sets' outcomes. Return all sets' serials, or None without room.

        `spacings` are the seconds between the judged forecasts of each set's track.
        """
        questions, parts, firsts = answers.questions, answers.parts, answers.placed.firsts
        sets = np.repeat(np.arange(len(chosen)), np.diff(firsts))
        kept = chosen[sets].nonzero()[0]
        if self.pending.count + len(kept) > self.pending.capacity:
            return None
        sets, asked, centres, faces = (
            sets[kept],
            parts.rows[kept],
            parts.centres[kept],
            parts.faces[kept],
        )
        rows = np.zeros(len(kept), self.pending.dtype)
        rows["lesson"] = as_numbers(questions.lessons)[asked]
        origins = rows["origin"] = questions.origins[asked]
        rows["heading"], rows["velocity"] = questions.headings[asked], questions.velocities[asked]
        rows["centre"], rows["start"] = centres - origins, questions.starts[asked] - origins
        rows["faces"], rows["stretch"] = faces, answers.stretch
        rows["home"], rows["cell"] = answers.homes[asked], answers.serving[asked]
        rows["set"], rows["ready"] = self._serial + sets, answers.ready[sets]
        rows["ok"], rows["current"] = answers.ok[sets], True
        rows["claimed"] = answers.placed.heads[sets, flat.STATUS] == STATUSES.index("ok")
        horizons = self.horizons[self.cells.facts["key"][rows["home"], 2]]
        rows["own_factor"] = answers.own_factors[asked]
        rows["least"] = self.settings.min_growth * horizons
        rows["weight"] = spacings[sets] / (spacings[sets] + horizons)
        rows["path"] = self._serial + answers.owners[sets] if self.settings.joint else -1
        first = rows["first"] = kept == firsts[sets]
        starts, count = np.append(first.nonzero()[0], len(kept)), int(first.sum())
        bare = np.zeros((count, flat.HEAD)), starts, centres, answers.placed.faces[kept]
        values, bounds = outlines(*bare, np.zeros((count, 3)))
        rows["area"] = values[bounds[:-1] + flat.TOTAL_AREA][first.cumsum() - 1]
        self.pending.add(rows, questions.slots[asked], dues[sets])
        self._wait(rows["cell"][first], 1)
        if self.settings.joint:
            steps = np.bincount(answers.owners[chosen])
            unready = np.bincount(answers.owners[chosen], ~answers.ok[chosen])
            paths = steps.nonzero()[0]
            self.joint.open(
                self._serial + paths, steps[paths], answers.stretch, unready[paths] == 0
            )
        serials = self._serial + np.arange(len(chosen))
        self._serial += max(len(chosen), int(answers.owners.max(initial=0)) + 1)
        return serials

    def compare(self, serial: int, own: ReachableSet) -> None:
        """Also try the predictor's own set on the outcome of a remembered one."""
        self._own[serial] = own

    def settle(self, tracks: Tracks, now: float, places: Places | None = None) -> None:
        """Judge the sets whose time has been observed, and learn from them."""
        pending, cells = self.pending, self.cells
        if not pending.count:
            return
        index = (pending.dues <= now + INSTANT).nonzero()[0]
        index = index[pending.dues[index] <= tracks.facts["stamp"][pending.slots[index]] + INSTANT]
        if not len(index):
            return
        truths = tracks.positions_at(pending.slots[index], pending.dues[index])
        self.lose(index[np.isnan(truths)])
        if np.isnan(truths).all():
            return
        rows, slots, dues = pending.take(index[~np.isnan(truths)])
        offsets = tracks.positions_at(slots, dues) - rows["origin"]
        scores = scores_of(offsets - rows["centre"], rows["faces"])
        starts = np.diff(rows["set"], prepend=-1).nonzero()[0]
        nearest = np.lexsort((scores, rows["set"]))[starts]
        published = rows["faces"].astype(complex) / rows["stretch"][:, None]
        published = widened(published, rows["least"].astype(float))
        outside = np.minimum.reduceat(distances_of(offsets - rows["centre"], published), starts)
        rows, offsets, scores = rows.take(nearest), offsets[nearest], scores[nearest]
        judged = rows["current"]
        self._feed_back(rows[judged], slots[nearest][judged], scores[judged])
        own = nearest[judged]
        self._count(
            rows[judged], offsets[judged], outside[judged], slots[own], dues[own], tracks.names
        )

        serving, homes = rows["cell"], rows["home"]
        lessons = rows["lesson"].copy()
        as_lessons(lessons)["error"] = offsets * rows["heading"].conj()
        # A pool learns from the labels that it serves, but not from other kinds of forecast.
        keys = cells.facts["key"]
        pooled = ((serving != homes) & (keys[serving, 1] == keys[homes, 1])).nonzero()[0]
        both = np.append(np.arange(len(rows)), pooled)
        cells.add(np.append(homes, serving[pooled]), lessons[both])
        if places is not None:
            starts, velocities = rows["origin"] + rows["start"], rows["velocity"].astype(complex)
            places.learn(
                starts, velocities, self.horizons[keys[homes, 2]], rows["origin"] + offsets
            )

    def lose(self, index: Ints) -> None:
        """Give up these pending rows, which are all the parts of their sets."""
        if len(index):
            rows = self.pending.take(index)[0]
            serving = rows["cell"][rows["first"] & rows["current"]]
            self._wait(serving, -1)
            self.tally.lose(self.cells.facts["key"][serving, 2])
            self.joint.lose(rows["path"])
            for serial in rows["set"].tolist() if self._own else ():
                self._own.pop(serial, None)

    def lose_tracks(self, marked: Bools) -> None:
        """Give up all that waits for the marked slots."""
        self.lose((marked[self.pending.slots] & (self.pending.dues < math.inf)).nonzero()[0])

    def audit(self, labels: list[str]) -> ModelAudit:
        """Return the tallies. `labels` are the names of the label numbers from 1."""
        joint = self.joint
        capped = feedback.capped(self.cells.feedback).any() or feedback.capped(joint.feedback).any()
        paths = Paths(joint.judged, joint.held, joint.lost)
        return self.tally.audit(self.horizons, labels, paths, capped=bool(capped))

    def _wait(self, cells: Ints, change: int) -> None:
        self.cells.facts["waiting"] += change * np.bincount(cells, minlength=len(self.cells))

    def _feed_back(self, rows: Table, slots: Ints, scores: Floats) -> None:
        """Move the factors of the cells, the tracks and the paths. `min_growth` does not count."""
        cells, coverage = self.cells, self.settings.coverage
        serving, ok, ready = rows["cell"], rows["ok"], rows["ready"]
        judged = np.bincount(serving[ok], minlength=len(cells))
        missed = np.bincount(serving[ok & (scores > 1)], minlength=len(cells))
        feedback.feed(cells.feedback, judged, missed, cells.facts["waiting"], coverage)
        cells.facts["surprise"] += missed - (1 - coverage) * judged
        self._wait(serving, -1)
        _, kinds, numbers = cells.facts["key"][rows["home"][ready]].T.copy()
        in_group, weights = (
            (scores * rows["own_factor"])[ready],
            rows["weight"][ready].astype(float),
        )
        self.track_factors.feed(
            (slots[ready], kinds == STANDING, numbers), in_group, weights, coverage
        )
        if self.settings.joint:
            self.joint.judge(rows["path"], scores)

    def _count(
        self,
        rows: Table,
        offsets: Table,
        outside: Floats,
        slots: Ints,
        dues: Floats,
        ids: list[str],
    ) -> None:
        labels, kinds, numbers = self.cells.facts["key"][rows["home"]].T
        verdicts = rows["claimed"], outside <= 0, outside, rows["area"]
        motion = rows["velocity"], offsets - rows["start"]
        outcomes = Outcomes(numbers, labels, kinds, slots, ids, dues, *verdicts, *motion)
        self.tally.add(outcomes, self.horizons)
        for i, serial in enumerate(rows["set"].tolist() if self._own else ()):
            if own := self._own.pop(serial, None):
                truth = rows["origin"][i] + offsets[i]
                self.tally.add_uncalibrated(
                    numbers[i], bool(own.contains([truth.real, truth.imag]))
                )


def written(placed: Placed, order: Ints, sizes: Floats, margin: float) -> Sets:
    """Return the sets `order` as rows, each grown by its size. -1 gives an empty row."""
    firsts = placed.firsts
    counts = np.where(order < 0, 0, firsts[order + 1] - firsts[order])
    starts = np.append(0, counts.cumsum())
    index = np.arange(starts[-1]) + np.repeat(firsts[order] - starts[:-1], counts)
    heads = np.zeros((len(order), flat.HEAD))
    if len(placed.heads):
        heads = placed.heads.take(order, axis=0)
    heads[:, flat.MARGIN] = margin
    parts = placed.centres[index], placed.faces.take(index, axis=0)
    return Sets(*outlines(heads, starts, *parts, sizes))
