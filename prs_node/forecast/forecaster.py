"""The public class. It checks what a user gives, and hands it to `pipeline.py`."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from prs_node.arrays import Floats, Ints
from prs_node.errors import InputError, PrsError, quoted
from prs_node.forecast import pipeline, storage
from prs_node.forecast.audit import Audit
from prs_node.forecast.issuing import sets_of_tracks
from prs_node.forecast.paths import checked_paths
from prs_node.forecast.predictor import predict_from_samples, with_predictions
from prs_node.forecast.state import State
from prs_node.limits import MAX_SETS
from prs_node.planning.obstacles import Obstacles
from prs_node.planning.packed import pack_runs
from prs_node.records import SECOND, DecodedSamples, SetArrays
from prs_node.records.set_arrays import STALE
from prs_node.sets import ReachableSet
from prs_node.settings import ForecastSettings, NodeSettings
from prs_node.tracking.motion import INSTANT
from prs_node.tracking.observations import checked, name_of, numbers_of, seconds_of

_LATEST = 9e9  # Seconds that nanoseconds in 64 bits can hold.
_IDLE = ("backend", "time_budget", "bandwidth", "window_duration", "adapt")


def idle_settings(settings: ForecastSettings) -> str:
    """Return a sentence on the settings that were changed and do nothing to a forecast, if any."""
    names = [name for name in _IDLE if getattr(settings, name) != getattr(ForecastSettings, name)]
    names += [f"solver {settings.solver}"] * (settings.solver in ("minlp", "anytime"))
    why = "Their shapes always come from the descent, or from the box"
    return f"Forecasts do not use {', '.join(names)}. {why}." if names else ""


class Issued(NamedTuple):
    """The sets of many tracks. That of track t at horizon h is number `t * len(horizons) + h`."""

    track_ids: list[str]
    """Sorted."""
    stamps: Floats
    """Seconds: each track's last observation."""
    horizons: Floats
    """Seconds."""
    sets: SetArrays
    stale_after: Floats
    """(T, H): the seconds of its track's silence after which each set is stale."""
    forget_after: Floats
    """(T,): those after which each track is dropped."""


class Forecaster:
    """Polygons that hold where tracked objects go, calibrated on where they then went.

    The keywords are those of `ForecastSettings`. The same calls always give the same results.
    One thread at a time may use it.

    >>> forecaster = Forecaster(horizon=1.0, step=0.5)
    >>> for tick in range(100):
    ...     ids = forecaster.observe(0.4 * tick, ["ann"], [[0.5 * tick, 0.0]])
    >>> [(result.guarantee, result.status) for result in forecaster.predict("ann")]
    [('observed', 'ok'), ('observed', 'ok')]
    """

    def __init__(self, **settings: Any) -> None:
        self.forget_after = NodeSettings.forget_after
        """Seconds of silence, by the stamps, after which a track is dropped. 0 is never."""
        self.stale_after = NodeSettings.stale_after
        """Seconds of silence after which its sets are stale. The default follows slower input."""
        self._state = State(ForecastSettings.of(settings))
        self._expired = -math.inf
        self._predicted: dict[str, SetArrays] = {}
        if idle := idle_settings(self.settings):
            warnings.warn(idle, stacklevel=2)
        self._issued: tuple[Issued, dict[str, int]] | None = None

    @classmethod
    def of(cls, settings: ForecastSettings) -> Forecaster:
        """Return a forecaster with settings that are already made, such as a node's."""
        forecaster = cls()
        forecaster._state = State(settings)
        return forecaster

    @property
    def settings(self) -> ForecastSettings:
        """The settings in force."""
        return self._state.settings

    @property
    def track_ids(self) -> list[str]:
        """The live tracks that are served, sorted."""
        tracks = self._state.tracker.tracks
        slots = tracks.seen()
        return sorted(tracks.names[slot] for slot in slots[tracks.table["served"][slots]].tolist())

    def observe(
        self,
        stamp: float,
        ids: Iterable[Any] | None,
        positions: ArrayLike,
        labels: Iterable[Any] | None = None,
        *,
        velocities: ArrayLike | None = None,
        sizes: ArrayLike | None = None,
        yaws: ArrayLike | None = None,
    ) -> list[str]:
        """Take the (N, 2) positions in metres that were seen at `stamp`, in seconds.

        An empty id, or `ids=None`, marks a detection, which is linked by its position.
        `velocities` are (N, 2), `sizes` (N, 2) lengths and widths, and `yaws` (N,); NaN is unknown.
        With `dimensions` 3, positions and velocities have a z, and sizes may have a height.
        Return each row's track id; it is empty for a row that was dropped.
        """
        state, seconds = self._state, seconds_of(stamp)
        dropped = state.tracker.dropped
        seen, count = checked(
            ids, positions, labels, velocities, sizes, yaws, dropped, self.settings.dimensions
        )
        self._issued, self._expired, state.forget_after = None, -math.inf, self.forget_after
        rows, slots = pipeline.observe(state, seconds, seen, self.settings.link)
        names, known = [""] * count, state.tracker.tracks.names
        for row, slot in zip(rows.tolist(), slots.tolist(), strict=True):
            names[row] = known[slot]
        if self._predicted:
            unchanged = (self._predicted.keys() & state.tracker.tracks.slots.keys()) - set(names)
            self._predicted = {name: self._predicted[name] for name in unchanged}
        return names

    def observe_reference(self, stamp: float, position: ArrayLike) -> None:
        """Take the true (2,) position of the one thing that is predicted with an empty track id."""
        state, seconds = self._state, seconds_of(stamp)
        place = numbers_of(position, "position", self.settings.dimensions)[None]
        seen, _ = checked(
            None, place, None, None, None, None, state.tracker.dropped, self.settings.dimensions
        )
        self._issued, state.forget_after = None, self.forget_after
        pipeline.observe(state, seconds, seen, "reference")

    def predict(
        self, track_id: str | int, paths: ArrayLike | None = None, weights: ArrayLike | None = None
    ) -> list[ReachableSet]:
        """Return one set for each step, from the track's last observation.

        `paths` are (K, steps, 2) positions from your own predictor, with optional (K,) `weights`.
        A path that ends early has NaN there. A step that no path reaches gets the built-in set.
        """
        name, steps = name_of(track_id), self.settings.steps
        slot = self._slots([name])[0]
        if paths is None:
            if weights is not None:
                raise InputError("bad weights", "weights need paths")
            if self._issued is None:
                issued = self.issue()
                self._issued = issued, {name: t for t, name in enumerate(issued.track_ids)}
            issued, numbers = self._issued
            if name not in numbers:
                issued, numbers = self.issue([name]), {name: 0}
            return issued.sets[numbers[name] * steps :][:steps].results([name] * steps)
        rows, heavy = checked_paths(paths, weights, steps, self.settings.dimensions)
        batches = [
            DecodedSamples(name, round(horizon * SECOND), True, points, heavy)
            for horizon, points in zip(self._state.horizons.tolist(), rows, strict=True)
        ]
        sets = self.calibrate(self._state.tracker.tracks.table["stamp"][slot], batches)
        self._mark_stale(sets, np.array([slot]), self._state.horizons)
        reached, results = sets.parts["sides"][:, 0] > 0, sets.results([name] * steps)
        if not reached.any():
            raise InputError("no finite samples", "no path with a weight has a usable position")
        self._predicted[name] = sets
        return [results[k] if reached[k] else self.predict(name)[k] for k in range(steps)]

    def predict_all(self) -> dict[str, list[ReachableSet]]:
        """Return the sets of all live tracks."""
        return {name: self.predict(name) for name in self.track_ids}

    def obstacles(self) -> Obstacles:
        """Return the sets of all live tracks, with the present, as they are now.

        A track has your predictor's sets if `predict` was given paths since it was last observed.
        """
        names, _, horizons, sets, *_ = self.issue(present=True)
        sets = with_predictions(sets, names, self._predicted)
        packed = pack_runs(np.full(len(names), len(horizons)), sets)
        return Obstacles(
            names, packed, max(self._state.tracker.now, self._expired), "", self.settings.dimensions
        )

    def issue(self, track_ids: Iterable[Any] | None = None, *, present: bool = False) -> Issued:
        """Return the sets of these tracks, or of all, without an object for each.

        With `present`, each track's first set is for the horizon 0: its last position, with the
        noise of the positions. Issuing changes nothing, so it may be repeated or left out.
        """
        state = self._state
        names = self.track_ids if track_ids is None else sorted(set(map(name_of, track_ids)))
        slots = np.array(self._slots(names), np.int64)
        horizons = np.append([0.0] * present, state.horizons)
        stamps = state.tracker.tracks.table["stamp"][slots]
        sets = sets_of_tracks(state, slots, present=bool(present))
        table = sets.sets.reshape(len(slots), len(horizons))
        table["stamp"], table["horizon"] = _nanoseconds(stamps)[:, None], _nanoseconds(horizons)
        lifetimes = state.tracker.lifetimes(slots, self.forget_after, horizons[-1])
        return Issued(
            names, stamps, horizons, sets, self._mark_stale(sets, slots, horizons), lifetimes
        )

    def calibrate(self, stamp: float, batches: Sequence[DecodedSamples]) -> SetArrays:
        """Return a set for each batch of a predictor's samples, in their order.

        Each is for the time `stamp` plus its own horizon. Its track need not have been observed.
        A batch that is of no use gets a set without parts, and is counted.
        """
        if len(batches) > MAX_SETS:
            raise InputError("too many sets", f"{len(batches):,}, and the limit is {MAX_SETS:,}")
        return predict_from_samples(self._state, seconds_of(stamp), batches)

    def serve(self, serves: Callable[[str], bool] | None) -> None:
        """Forecast, and learn from, only the tracks whose id passes. All are still followed."""
        manager, self._issued = self._state.tracker.manager, None
        manager.serves = serves
        for name, slot in manager.tracks.slots.items():
            manager.tracks.table["served"][slot] = serves is None or serves(name)

    def trails(self) -> dict[str, Floats]:
        """Return each live track's recent (n, 2) positions, oldest first."""
        tracks = self._state.tracker.tracks
        return {name: tracks.trail(tracks.slots[name]) for name in self.track_ids}

    def audit(self) -> Audit:
        """Return how the sets have fared, and what was left out."""
        state = self._state
        return Audit(
            self.settings.coverage,
            state.built_in.audit(list(state.labels.numbers)),
            state.predictor.audit(list(state.labels.numbers)),
            len(state.tracker.tracks.seen()),
            dict(+state.tracker.dropped),
            dict(+state.tracker.events),
            state.tracker.manager.linking,
        )

    def expire(self, now: float) -> None:
        """Let time pass to `now`: silent tracks go stale, and then go. `observe` does so too."""
        self._issued, self._expired = None, seconds_of(now)
        self._state.forget_after = self.forget_after
        self._state.expire(self._expired)

    def forget(self, track_id: str | int) -> None:
        """Drop one track, if it is there. What was learned stays."""
        self._issued = None
        self._state.tracker.forget(name_of(track_id))

    def forget_tracks(self) -> None:
        """Drop all tracks, and take the next stamp as it comes. What was learned stays."""
        self._issued = None
        self._state.tracker.start_over()

    def reset(self) -> None:
        """Drop all tracks, and all that was learned."""
        self._replace(State(self.settings))

    def configure(self, settings: ForecastSettings) -> None:
        """Take new settings. The tracks and all outcomes stay, unless `dimensions` changes."""
        if settings.dimensions != self.settings.dimensions:
            self._replace(State(settings))
            self._state.tracker.events["learning started anew, as dimensions changed"] += 1
        self._issued, self._predicted = None, {}
        self._state.configure(settings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write what was learned, without the tracks. The file appears whole or not at all."""
        storage.write(Path(path), storage.snapshot(self._state))

    def snapshot(self) -> Callable[[str | os.PathLike[str]], None]:
        """Return a `save` of what is known now, which another thread may call later."""
        saved = storage.snapshot(self._state)
        return lambda path: storage.write(Path(path), saved)

    def restore(self, path: str | os.PathLike[str]) -> None:
        """Start over from a file, and keep the settings. A refusal changes nothing."""
        self._replace(storage.restored(storage.read(Path(path)), self.settings))

    @classmethod
    def load(cls, path: str | os.PathLike[str], **settings: Any) -> Forecaster:
        """Return a forecaster that knows what was saved. Settings not given are the file's."""
        saved = storage.read(Path(path))
        forecaster = cls(**{**saved.settings, **settings})
        forecaster._state = storage.restored(saved, forecaster.settings)
        return forecaster

    def _replace(self, state: State) -> None:
        state.tracker.manager.serves = self._state.tracker.manager.serves
        self._state, self._issued, self._predicted = state, None, {}

    def _mark_stale(self, sets: SetArrays, slots: Ints, horizons: Floats) -> Floats:
        """Give silent tracks' sets that status. Return the (T, H) seconds of silence it takes."""
        state, tracks = self._state, self._state.tracker.tracks
        last, limits = state.horizons[-1], np.full((len(slots), 1), float(self.stale_after))
        if self.stale_after == NodeSettings.stale_after:
            usual = state.tracker.overdue_after(slots)[:, None]
            limits = np.fmax(limits, np.minimum(usual, last))
        limits = np.where(horizons > 0, np.minimum(limits, last), limits)
        silences = max(state.tracker.now, self._expired) - tracks.table["stamp"][slots]
        sets.sets["status"][(silences[:, None] > limits + INSTANT).ravel()] = STALE
        return limits

    def _slots(self, names: list[str]) -> list[int]:
        tracks = self._state.tracker.tracks
        for name in names:
            if name not in tracks.slots or not tracks.counts[tracks.slots[name]]:
                why = self._state.tracker.manager.linking
                hint = f"; {why}, so use the ids that observe returns" if why else ""
                raise PrsError(
                    f"unknown track {quoted(name)}: it was not observed, or not lately{hint}"
                )
        return [tracks.slots[name] for name in names]


def _nanoseconds(seconds: Floats) -> Ints:
    whole = np.floor(np.clip(seconds, -_LATEST, _LATEST))
    return whole.astype(np.int64) * SECOND + np.rint(seconds % 1 * SECOND).astype(np.int64)
