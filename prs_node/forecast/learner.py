"""The method from end to end: observe, judge, refit, answer and remember."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from prs_node.arrays import Bools, Floats, Ints
from prs_node.forecast.beliefs import beliefs_of
from prs_node.forecast.cells import MAX_HORIZONS
from prs_node.forecast.labels import Labels
from prs_node.forecast.model import Answers, Model, written
from prs_node.forecast.motion import LAG
from prs_node.forecast.observations import Observations, fits
from prs_node.forecast.outlines import Sets
from prs_node.forecast.places import Places
from prs_node.forecast.present import present_sets
from prs_node.forecast.questions import Beliefs, ask
from prs_node.forecast.roster import Roster
from prs_node.forecast.sampling import GOLDEN, Sampler
from prs_node.forecast.solving import uncalibrated
from prs_node.forecast.tracks import Tracks
from prs_node.limits import MAX_TRACKS
from prs_node.records import SECOND, DecodedSamples, flat
from prs_node.settings import ForecastSettings
from prs_node.stream.timeline import Timeline, Verdict

MAX_HORIZON = 60.0
"""Seconds ahead of a predictor's set."""

_REFITS_A_SECOND, _MOST_REFITS = 15.0, 12  # By the stamps, and in one call.
_TRACKS_A_REFIT = 20  # So many tracks pay for one more each second.
_TRIALS_A_SECOND, _MOST_TRIALS = 40.0, 20  # Of a predictor's own sets.
_PATIENCE = 5.0  # Seconds after its time at which an outcome is given up.


def horizons_of(settings: ForecastSettings) -> Floats:
    """Return the seconds ahead of a track's sets."""
    return np.round(settings.step * np.arange(1, settings.steps + 1), 9)


class Learner:
    """All of a forecaster's state. It takes checked input."""

    def __init__(self, settings: ForecastSettings, serves: Callable[[str], bool] | None) -> None:
        self.settings, self.horizons = settings, horizons_of(settings)
        self.dropped: Counter[str] = Counter()
        self.events: Counter[str] = Counter()
        self.roster = Roster(self._ended, serves, self.dropped, self.events)
        self.timeline, self.labels, self.places = Timeline(), Labels(), Places()
        self.built_in = Model(settings, self.horizons)
        self.predictor = Model(settings, np.append(0.0, self.horizons))
        self._numbers = np.arange(len(self.horizons))
        """Of the horizons in use, among all that the built-in model knows."""
        self._aside: Tracks | None = None
        """The real tracks, while those of one message with a stamp far ahead stand in."""
        self._sampler, self._predictor_sampler = Sampler(), Sampler()
        self._predicted: Ints = np.zeros((MAX_TRACKS, MAX_HORIZONS), np.int64)
        """The number of each track's last remembered prediction for each horizon."""
        self._refits = self._trials = 0.0
        self._last_predicted = math.nan

    @property
    def models(self) -> tuple[Model, Model]:
        """The built-in model, and the user's predictor."""
        return self.built_in, self.predictor

    def configure(self, settings: ForecastSettings) -> None:
        """Take new settings. Horizons that are no longer in use keep what they have learned."""
        self.settings, self.horizons = settings, horizons_of(settings)
        for model in self.models:
            model.configure(settings)
        self._numbers = self.built_in.reserve(self.horizons)
        self.predictor.reserve(np.append(0.0, self.horizons))

    def lifetimes(self, slots: Ints, forget_after: float) -> Floats:
        """Return the seconds of silence that end each track: more for one that is seldom seen."""
        tracks = self.roster.tracks
        own = np.minimum(tracks.intervals["longest"][slots], self.horizons[-1])
        least = max(forget_after or math.inf, 1.5 * tracks.interval)
        return np.asarray(np.maximum(least, 2.5 * own))

    def expire(self, now: float, forget_after: float) -> None:
        """End the tracks that have been silent for too long."""
        slots = np.arange(len(self.roster.tracks.names))
        self.roster.expire(now, self.lifetimes(slots, forget_after))

    def observe(
        self, stamp: float, seen: Observations, forget_after: float, *, reference: bool = False
    ) -> tuple[Ints, Ints]:
        """Take one message. Return the rows that were used, and their slots."""
        roster, before = self.roster, self.timeline.newest
        mode = "reference" if reference else self.settings.link
        if not self._place(stamp, len(seen.ids)):
            return seen.rows[:0], seen.rows[:0]
        if self._aside:
            return roster.admit(stamp, stamp, seen, mode)
        now = self.timeline.newest
        rows, slots = roster.admit(stamp, now, seen, mode)
        self.built_in.settle(roster.tracks, now, self.places)
        self.predictor.settle(roster.tracks, now)
        self.expire(now, forget_after)
        self._give_up(now)
        if now > before > -math.inf:
            rate = _REFITS_A_SECOND + len(roster.tracks.slots) / _TRACKS_A_REFIT
            self._refits = min(self._refits + rate * (now - before), _MOST_REFITS)
        for model, share in ((self.predictor, 0.7), (self.built_in, 1.0), (self.predictor, 1.0)):
            if self._refits >= 1:
                self._refits -= model.cells.refit_some(
                    int(share * self._refits + 0.3), model.horizons
                )
        if not reference:
            live = roster.tracks.counts[slots] > 0
            self._remember(stamp, slots[live & roster.tracks.facts["served"][slots]])
        return rows, slots

    def forget_tracks(self) -> None:
        """End all tracks."""
        self._aside = None
        self._ended(np.arange(MAX_TRACKS), True)
        self.roster.tracks = Tracks()

    def forget(self, name: str) -> None:
        """End one track, if it is there."""
        slots = self.roster.tracks.find([name])
        self.roster.close(slots[slots >= 0])

    def answer(self, slots: Ints) -> Answers:
        """Return the built-in model's sets for these tracks, step by step."""
        tracks, steps = self.roster.tracks, len(self.horizons)
        owners, numbers = np.divmod(np.arange(len(slots) * steps), steps)
        motion, pace = tracks.motion[slots], self.roster.pace
        questions = ask(tracks, self.places, pace, slots, motion, owners, self.horizons[numbers])
        labels = self.labels.of(tracks.labels[slot] for slot in slots.tolist())[owners]
        firsts = np.arange(len(owners) + 1)
        return self.built_in.answer(questions, labels, self._numbers[numbers], firsts, owners)

    def issue(self, slots: Ints, present: bool) -> Sets:
        """Return those sets as rows. With `present`, each track's first is for the horizon 0."""
        placed, steps = self.answer(slots).placed, len(self.horizons)
        order = np.arange(len(slots) * steps).reshape(-1, steps)
        if present:
            placed = placed.joined(present_sets(self.roster.tracks, slots, self.settings))
            order = np.column_stack([order.size + np.arange(len(slots)), order])
        sizes = self._sizes(np.repeat(slots, order.shape[1]))
        return written(placed, order.ravel(), sizes, self.settings.margin)

    def calibrate(self, stamp: float, batches: Sequence[DecodedSamples]) -> Sets:
        """Return a set for each batch of a predictor's samples; an empty row if it is of no use."""
        settings, tracks, model = self.settings, self.roster.tracks, self.predictor
        beliefs, counts, left_out = beliefs_of(
            batches, settings.max_polygons, settings.coverage, self.dropped
        )
        horizons = np.array([batch.horizon for batch in batches], np.float64) / SECOND
        slots = self._slots_of([batch.track_id for batch in batches], stamp)
        valid = (horizons >= 0) & (horizons <= MAX_HORIZON)
        if not valid.all():
            self.dropped["bad horizon"] += int((~valid).sum())
        valid &= (slots >= 0) & (counts > 0)
        beliefs = Beliefs._make(column[np.repeat(valid, counts)] for column in beliefs)
        counts, horizons, slots = counts[valid], horizons[valid], slots[valid]
        numbers = model.numbers_of(horizons)

        own, owners = np.unique(slots, return_inverse=True)
        motion = tracks.motion_until(own, stamp)
        behind = stamp - motion["stamp"]
        # The present is what is to be judged, so its set must not lean on the observations.
        blind = ~(behind <= tracks.gaps(own))[owners] | (model.horizons[numbers] == 0)
        unseen = np.zeros(len(own), motion.dtype)
        unseen["stamp"], unseen["lag"] = math.nan, LAG
        asked = np.repeat(owners + len(own) * blind, counts)
        ahead = np.repeat(horizons + np.where(blind, 0, behind[owners]), counts)
        both = np.tile(own, 2), np.concatenate([motion, unseen])
        questions = ask(tracks, self.places, self.roster.pace, *both, asked, ahead, beliefs)
        labels = self.labels.of(tracks.labels[slot] for slot in own.tolist())[owners]
        keys = np.repeat(labels, counts), np.repeat(numbers, counts)
        answers = model.answer(questions, *keys, np.append(0, counts.cumsum()), owners)
        answers.placed.heads[:, flat.DROPPED] = left_out[valid]
        if self._aside is None:
            used = [batches[b] for b in valid.nonzero()[0].tolist()]
            self._remember_predicted(stamp, answers, used, slots, numbers, horizons)
        sizes = np.zeros((len(batches), 3))
        sizes[valid] = self._sizes(slots)
        order = np.where(valid, valid.cumsum() - 1, -1)
        return written(answers.placed, order, sizes, settings.margin)

    def _place(self, stamp: float, count: int) -> bool:
        """Act on what the timeline makes of a stamp. Return whether its `count` rows are of use."""
        roster, before = self.roster, self.timeline.newest
        gap = _PATIENCE if math.isnan(roster.tracks.interval) else roster.tracks.gap
        verdict = self.timeline.place(stamp, reach=roster.tracks.gap)
        late = verdict is Verdict.LATE and (self._aside or before - stamp > roster.tracks.gap)
        if late or verdict is Verdict.UNSET:
            self.dropped["late stamp" if late else "stamp of zero"] += count
            return False
        if verdict is Verdict.RESTARTED:
            self.events["clock started over"] += 1
            self.forget_tracks()
        elif self._aside and verdict is Verdict.RETURNED:
            self.dropped["stamp far ahead"] += len(roster.tracks.slots)
            roster.tracks, self._aside = self._aside, None
        elif self._aside and stamp > before:  # It was a silence, which no old track outlasts.
            self._aside = None
            self._ended(np.arange(MAX_TRACKS), True)
        elif verdict is Verdict.AHEAD and stamp - before > gap:
            self._aside, roster.tracks = roster.tracks, Tracks()
        return True

    def _now(self, stamp: float) -> float:
        """Return the observations' time; or a prediction's stamp, before there are any."""
        return self.timeline.newest if self.timeline.newest > -math.inf else stamp

    def _sizes(self, slots: Ints) -> Floats:
        sizes: Floats = self.roster.tracks.facts["size"][slots]
        return sizes if self.settings.footprint else np.zeros_like(sizes)

    def _slots_of(self, names: list[str], stamp: float) -> Ints:
        """Return the slots of predicted tracks, which need not have been observed."""
        roster, tracks = self.roster, self.roster.tracks
        slots = tracks.find(names)
        if (slots < 0).any():
            new = [name for name in dict.fromkeys(names) if name not in tracks.slots and fits(name)]
            roster.make_room(len(new), slots[slots >= 0])
            for name in new:
                roster.open(name, stamp)
            slots = tracks.find(names)
            if (slots < 0).any():
                self.dropped["name too long"] += int((slots < 0).sum())
        unseen = slots[(slots >= 0) & (tracks.counts[slots] == 0)]
        tracks.facts["active"][unseen] = self._now(stamp)
        return slots

    def _spacing(self, model: Model, sets: int, horizon: float) -> float:
        """Return the seconds between a track's remembered forecasts, at which all of them fit."""
        waiting = len(self.roster.tracks.slots) * sets * self.settings.max_polygons * horizon / 2
        return max(LAG, 1.5 * waiting / model.pending.capacity)

    def _remember(self, stamp: float, slots: Ints) -> None:
        """Wait for the outcomes of a sample of these tracks' forecasts."""
        tracks, steps = self.roster.tracks, len(self.horizons)
        spacing = self._spacing(self.built_in, steps, self.horizons[-1])
        slots = slots[self._sampler.choose(stamp, slots, spacing)[0]]
        if len(slots):
            self.labels.note(tracks.labels[slot] for slot in slots.tolist())
            dues = np.tile(stamp + self.horizons, len(slots))
            spacings = np.repeat(self._sampler.spacings(slots, spacing), steps)
            self._wait(self.built_in, self.answer(slots), np.ones(len(dues), bool), dues, spacings)

    def _remember_predicted(
        self,
        stamp: float,
        answers: Answers,
        batches: list[DecodedSamples],
        slots: Ints,
        numbers: Ints,
        horizons: Floats,
    ) -> None:
        if stamp != self._last_predicted:
            self._give_up(self._now(stamp))
            if stamp > self._last_predicted:
                gained = _TRIALS_A_SECOND * (stamp - self._last_predicted)
                self._trials = min(self._trials + gained, _MOST_TRIALS)
            self._last_predicted = stamp
        if not len(slots):
            return
        steps = int(np.bincount(answers.owners).max())
        spacing = self._spacing(self.predictor, steps, horizons.max())
        tracks, owners = np.unique(slots, return_inverse=True)
        due, counts = self._predictor_sampler.choose(stamp, tracks, spacing)
        chosen = np.zeros(len(slots), np.bool_)
        chosen[np.unique(slots * MAX_HORIZONS + numbers, return_index=True)[1]] = True
        chosen &= due[owners] & (self._predicted[slots, numbers] != counts[owners])
        if not chosen.any():
            return
        self._predicted[slots, numbers] = counts[owners]
        spacings = self._predictor_sampler.spacings(slots, spacing)
        serials = self._wait(self.predictor, answers, chosen, stamp + horizons, spacings)
        if serials is not None and self._trials >= 1:
            # All of a message's sets have the same chance, whether they come in one call or many.
            rate = _TRIALS_A_SECOND * spacing / (len(self.roster.tracks.slots) * steps)
            tried = (
                (chosen & (serials * GOLDEN % 1 < rate)).nonzero()[0][: int(self._trials)].tolist()
            )
            self._trials -= len(tried)
            for s, own in zip(
                tried, uncalibrated([batches[s] for s in tried], self.settings), strict=True
            ):
                if own is not None:
                    self.predictor.compare(int(serials[s]), own)

    def _wait(
        self, model: Model, answers: Answers, chosen: Bools, dues: Floats, spacings: Floats
    ) -> Ints | None:
        serials = model.remember(answers, chosen, dues, spacings)
        if serials is None:
            self.events["forecast not remembered"] += int(chosen.sum())
        return serials

    def _give_up(self, now: float) -> None:
        patience = max(_PATIENCE, 2 * self.roster.tracks.gap)
        for model in self.models:
            dues = model.pending.dues
            odd = (dues < now - patience) | ((dues > now + 2 * MAX_HORIZON) & (dues < math.inf))
            model.lose(odd.nonzero()[0])

    def _ended(self, slots: Ints, freed: bool) -> None:
        if self._aside is None:
            marked = np.zeros(MAX_TRACKS, np.bool_)
            marked[slots] = True
            for model in self.models:
                model.lose_tracks(marked)
                if freed:
                    model.track_factors.forget(slots)
            self._sampler.forget(slots)
            self._predictor_sampler.forget(slots)
            if len(self.predictor.cells):
                self._predicted[slots] = 0
