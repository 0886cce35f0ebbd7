"""Track management: each row of a message continues a track, starts one, or is dropped."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Points, Records
from prs_node.limits import MAX_TRACKS
from prs_node.tracking.association import coasting_times, is_rare, link
from prs_node.tracking.breaks import gaps_and_jumps, spikes
from prs_node.tracking.id_checks import IdCheck, RenumberingCheck, swapped_ids
from prs_node.tracking.intervals import note_intervals
from prs_node.tracking.motion import INSTANT
from prs_node.tracking.nearest import nearest
from prs_node.tracking.neighbours import interactions_of
from prs_node.tracking.noise import PositionNoise
from prs_node.tracking.observations import Observations
from prs_node.tracking.tracks import Tracks
from prs_node.tracking.units import Units

_UNKNOWN_SPEED = 15.0  # m/s. Until something was seen to move, it may be a car in town,
_HEADWAY = 0.5  # unless the objects stand so close that they would be fewer seconds apart.
_LEAST_TOP_SPEED = 1.5  # m/s: a brisk walk.
_TOP_SHARE, _TOP_FADE, _TOP_RISE = (
    0.9,
    30.0,
    2,
)  # Its quantile, its seconds, and its most in one step.
_SMOOTH, _SMOOTH_SECONDS = 0.5, 0.1  # A track's speed counts if its jitter is below so many metres
# plus what it covers in so many seconds.
_CLEAR = 3.0  # By chance, one point in nine is this many times nearer one track than any other.
_SAME_INNOVATIONS, _FAR_INNOVATIONS = 3, 4  # Multiples of the usual innovation, added to the next.
_AGED = 0.75  # Lags of history from which a track's speed counts.
_SAME, _FAR = 0.1, 0.5  # Metres within which two detections are one, and beyond which an id is odd.


class TrackManager:
    """The tracks, and the rules by which they start and end.

    `ended` is called with the slots whose past no longer says anything about their future, and
    with whether they are freed too.
    """

    def __init__(
        self,
        units: Units,
        ended: Callable[[Ints, bool], None],
        dropped: Counter[str],
        events: Counter[str],
    ) -> None:
        self.tracks = Tracks(units)
        self.linking = ""
        self.serves: Callable[[str], bool] | None = None
        self._ended, self._dropped, self._events = ended, dropped, events
        self._check, self._renumbering = IdCheck(), RenumberingCheck()
        self._claimed: dict[int, str] = {}  # The id that a linked track last came with.
        self._top_speed, self._guess = math.nan, _UNKNOWN_SPEED
        self._serial = 0

    @property
    def top_speed(self) -> float:
        """How fast the fast objects around here move, in m/s."""
        speed = self._guess if math.isnan(self._top_speed) else self._top_speed
        return max(speed, _LEAST_TOP_SPEED * self.tracks.units.speed())

    def admit(self, stamp: float, now: float, seen: Observations, mode: str) -> tuple[Ints, Ints]:
        """Add a message to the tracks. Return the rows that were taken, and their slots.

        `now` is the newest stamp of all, which a late sensor's `stamp` lags.
        """
        tracks, distrusted = self.tracks, mode == "auto" and self._check.distrusted
        named = np.array([bool(name) or mode == "reference" for name in seen.ids], np.bool_)
        if mode == "ids":
            seen, named = self._only(seen, named, "no id"), named[named]
        by_id = named & (mode != "nearest" and not distrusted)
        if len(named):
            self.linking = _why(mode, distrusted) if not by_id.all() else ""
        slots = np.full(len(named), -1)
        kept = np.ones(len(named), np.bool_)
        if by_id.any():
            slots[by_id], kept[by_id] = self._by_id(stamp, seen.only(by_id), mode == "auto")
        if not by_id.all():
            rest = seen.only(~by_id)
            slots[~by_id], kept[~by_id] = self._by_place(stamp, rest, slots[by_id], distrusted)
        if len(tracks.projections) > 1:
            known = (kept & (slots >= 0) & (tracks.counts[slots] > 0)).nonzero()[0]
            wild = spikes(tracks, slots[known], stamp, seen.positions[known])
            self._count(wild, "spike in height")
            kept[known[wild]] = False
        seen, slots, by_id = seen.only(kept), slots[kept], by_id[kept]

        if mode == "auto" and not distrusted:
            self._follow_renumbering(stamp, seen, slots, by_id)
        self._break_off(stamp, slots[slots >= 0], seen.only(slots >= 0))
        new = (slots < 0).nonzero()[0].tolist()
        self.make_room(len(new), slots[slots >= 0])
        for i in new:
            slots[i] = self.open(seen.ids[i] if by_id[i] else self._new_name(seen), stamp)
        self._recall_forgotten(stamp, slots[new], ~by_id[new])
        if unnamed := [i for i in new if not by_id[i]]:
            self._recall_rare(stamp, slots[unnamed], seen.positions[unnamed, 0], slots)
        tracks.table["linked"][slots] = ~by_id
        if distrusted:
            self._claimed.update(zip(slots.tolist(), seen.ids, strict=True))
        tracks.extend(slots, stamp, seen)
        tracks.table["active"][slots] = now
        self._look_around(stamp, slots)
        if mode == "auto" and self._check.distrusted and not distrusted:
            # Their pasts are those of many objects. They go on from here, under the ids they have.
            self.close(np.setdiff1d(tracks.seen(), slots))
            self._ended(slots, True)
            tracks.counts[slots], tracks.table["linked"][slots] = 0, True
            tracks.table["jumps"][slots], self._claimed, self._top_speed = 0, {}, math.nan
            for own in tracks.projections:
                own.noise, own.innovation = PositionNoise(), 0.0
            tracks.units.forget_speeds()
            tracks.extend(slots, stamp, seen)
        return seen.rows, slots

    def open(self, name: str, stamp: float) -> int:
        """Return the slot of a new track. There must be room."""
        slot = self.tracks.open(name, stamp, self.serves is None or self.serves(name))
        self._claimed.pop(slot, None)
        return slot

    def make_room(self, count: int, spared: Ints) -> None:
        """Push out the tracks that were silent longest, until `count` new ones fit."""
        if (excess := len(self.tracks.slots) + count - MAX_TRACKS) > 0:
            active = self.tracks.table["active"][: len(self.tracks.names)].copy()
            active[spared] = math.inf
            self._events["track pushed out"] += excess
            self.close(np.argsort(active, kind="stable")[:excess])

    def expire(self, now: float, after: Floats) -> None:
        """End each slot's track after its seconds of silence, or once it cannot be linked."""
        tracks, slots = self.tracks, np.arange(len(after))
        if (linked := tracks.table["linked"][slots]).any():
            after = np.where(linked, np.minimum(coasting_times(tracks, slots), after), after)
        self.close((now - tracks.table["active"][slots] > after).nonzero()[0])

    def close(self, slots: Ints) -> None:
        """End these tracks."""
        if len(slots):
            self._ended(slots, True)
            self.tracks.close(slots)

    def _only(self, seen: Observations, kept: Bools, reason: str) -> Observations:
        self._count(~kept, reason)
        return seen.only(kept)

    def _count(self, marked: Bools, reason: str) -> None:
        if marked.any():
            self._dropped[reason] += int(marked.sum())

    def _new_name(self, seen: Observations) -> str:
        while True:
            self._serial += 1
            name = f"#{self._serial}"
            if name not in self.tracks.slots and name not in seen.ids:
                return name

    def _by_id(self, stamp: float, seen: Observations, check: bool) -> tuple[Ints, Bools]:
        tracks = self.tracks
        slots = tracks.find(seen.ids)
        known = ((slots >= 0) & (tracks.counts[slots] > 0)).nonzero()[0]
        targets, elapsed = tracks.plane.expected(slots[known], stamp)
        misses, ahead = np.zeros(len(slots)), np.full(len(slots), math.inf)
        misses[known], ahead[known] = np.abs(seen.positions[known, 0] - targets), elapsed
        single = np.ones(len(slots), np.bool_)
        if len(set(seen.ids)) < len(slots):  # The row nearest to the track keeps the id.
            order = np.argsort(misses, kind="stable")[::-1].tolist()
            single[:] = False
            single[list({seen.ids[i]: i for i in order}.values())] = True
        self._count(~single, "repeated id")
        self._count(single & (ahead < -INSTANT), "late stamp")
        self._count(single & (np.abs(ahead) <= INSTANT), "repeated stamp")
        if check:
            fresh = (elapsed > INSTANT) & (elapsed <= tracks.gaps(slots[known])) & single[known]
            far = fresh & (
                misses[known]
                > _FAR * tracks.units.gate() + _FAR_INNOVATIONS * tracks.plane.innovation
            )
            wrong = repeats = len(slots) - int(single.sum())
            if far.any():
                others = tracks.plane.expected(tracks.seen(), stamp)[0]
                wrong += swapped_ids(
                    seen.positions[known[far], 0], targets[far], elapsed[far], others, tracks.units
                )
            self._check.note(int(fresh.sum()) + repeats, wrong)
        return slots, single & (ahead > INSTANT)

    def _by_place(
        self, stamp: float, seen: Observations, taken: Ints, check: bool
    ) -> tuple[Ints, Bools]:
        tracks = self.tracks
        free = tracks.table["linked"] & (tracks.counts > 0)
        free[taken[taken >= 0]] = False
        slots = free.nonzero()[0]
        stamps, kept = tracks.table["stamp"][slots], np.ones(len(seen.ids), np.bool_)
        if len(same := slots[np.abs(stamps - stamp) <= INSTANT]):
            kept = (
                nearest(seen.positions[:, 0], tracks.plane.motion["position"][same])[1][:, 0]
                > _SAME * tracks.units.gate() + tracks.plane.innovation
            )
            self._count(~kept, "repeated stamp")
        links = np.full(len(kept), -1)
        links[kept] = link(tracks, slots, stamp, seen.positions[kept, 0])
        if len(newer := slots[stamps > stamp + INSTANT]):
            # A late sensor's objects have tracks of their own, unless a quicker one follows them.
            then = tracks.positions_at(newer, np.full(len(newer), stamp))
            then = np.where(np.isnan(then), tracks.plane.expected(newer, stamp)[0], then)
            apart = nearest(seen.positions[:, 0], then)[1][:, 0]
            known = (
                kept
                & (links < 0)
                & (
                    apart
                    <= _SAME * tracks.units.gate() + _SAME_INNOVATIONS * tracks.plane.innovation
                )
            )
            self._count(known, "late stamp")
            kept &= ~known
        if check:
            pairs = zip(links.tolist(), seen.ids, strict=True)
            changed = [self._claimed[s] != name for s, name in pairs if name and s in self._claimed]
            repeats = len(seen.ids) - len(set(seen.ids))
            self._check.note(len(changed), min(sum(changed) + repeats, len(changed)))
        return links, kept

    def _follow_renumbering(
        self, stamp: float, seen: Observations, slots: Ints, by_id: Bools
    ) -> None:
        """Where the tracker keeps renumbering, put each new id's predecessor into `slots`."""
        tracks, new, known = self.tracks, (by_id & (slots < 0)).nonzero()[0], slots[slots >= 0]
        succeeded = tracks.table["succeeded"]
        returned, succeeded[known] = int(succeeded[known].sum()), False
        if not (len(new) or returned):
            return
        absent = np.setdiff1d(tracks.seen(), known)
        absent = absent[~(tracks.table["linked"][absent] | succeeded[absent])]
        found = link(tracks, absent, stamp, seen.positions[new, 0], leaps=False)
        new, found, count = new[found >= 0], found[found >= 0], len(new)
        apart = nearest(seen.positions[new, 0], tracks.plane.expected(absent, stamp)[0])[1]
        self._renumbering.note(count, int((apart[:, 1] > _CLEAR * apart[:, 0]).sum()), returned)
        succeeded[found] = not self._renumbering.renumbers
        if self._renumbering.renumbers and len(new):
            self._events["track continued under a new id"] += len(new)
            slots[new] = found
            for row, slot in zip(new.tolist(), found.tolist(), strict=True):
                name = seen.ids[row]
                tracks.rename(slot, name, self.serves is None or self.serves(name))

    def _recall_forgotten(self, stamp: float, new: Ints, nameless: Bools) -> None:
        """Learn the interval of input so rare that its tracks end between two reports."""
        tracks = self.tracks
        if len(new) and tracks.seen_once:
            before = [tracks.seen_once.pop(tracks.names[slot], math.inf) for slot in new.tolist()]
            elapsed = stamp - np.array(before)
            if math.isnan(tracks.interval) and len(tracks.seen()) == 0:  # A detection has no name.
                elapsed[nameless] = stamp - max(tracks.seen_once.values(), default=math.inf)
            if count := int((back := elapsed > tracks.gaps(new)).sum()):
                self._events["track ended by forget_after before its second report"] += count
            back |= math.isnan(tracks.interval) & (elapsed > 0)
            tracks.note_intervals(new[back], elapsed[back])

    def _recall_rare(self, stamp: float, new: Ints, positions: Points, message: Ints) -> None:
        """Give a slow sensor's interval to its new tracks: their own, or their message's."""
        tracks = self.tracks
        intervals = tracks.rare.intervals(
            new, stamp, positions, tracks.plane.innovation, tracks.units
        )
        rare = message[is_rare(tracks, message) & (tracks.plane.motion["age"][message] > 0)]
        usual = tracks.intervals["median"][rare]
        due = usual[stamp - tracks.table["stamp"][rare] > usual / 2]
        if len(due) >= len(new):  # Or one chance link in clutter would keep all of it alive.
            intervals[intervals == 0] = np.median(due)
        note_intervals(tracks.intervals, new[intervals > 0], intervals[intervals > 0])

    def _break_off(self, stamp: float, slots: Ints, seen: Observations) -> None:
        """Start anew the tracks that come back after a gap, or where they cannot have gone."""
        tracks = self.tracks
        known = tracks.counts[slots] > 0
        slots = slots[known]
        paused, jumped = gaps_and_jumps(tracks, slots, stamp, seen.positions[known])
        for event, marked in (("gap", paused), ("jump", jumped)):
            if marked.any():
                self._events[f"track started anew after a {event}"] += int(marked.sum())
                self._ended(slots[marked], False)
                tracks.counts[slots[marked]] = 0

    def _look_around(self, stamp: float, slots: Ints) -> None:
        """Note the neighbours of the tracks just seen, and the top speed of all."""
        tracks = self.tracks
        others = tracks.seen()
        motion = tracks.plane.motion[others]
        if math.isnan(self._top_speed) and len(others):
            apart = np.sort(nearest(motion["position"], motion["position"])[1][:, 1])
            self._guess = min(float(apart[3 * (len(apart) - 1) // 4]) / _HEADWAY, _UNKNOWN_SPEED)
        near = (motion["age"] > 0) & (np.abs(stamp - motion["stamp"]) <= motion["lag"])
        others, motion = others[near], motion[near]
        positions = motion["position"] + motion["long_velocity"] * (stamp - motion["stamp"])
        order = np.argsort(positions.real, kind="stable")
        speed, length = tracks.units.speed(), tracks.units.length()
        found = interactions_of(positions[order] / length, motion["long_velocity"][order] / speed)
        for name, values, unit in zip(
            ("pull", "push", "crowding"), found, (speed, speed, 1), strict=True
        ):
            column = np.zeros(len(tracks.names), values.dtype)
            column[others[order]] = values * unit
            tracks.plane.traits[name][slots] = column[slots]
        self._follow_top_speed(motion)

    def _follow_top_speed(self, motion: Records) -> None:
        units, speeds = self.tracks.units, np.abs(motion["long_velocity"])
        most_jitter = _SMOOTH * units.length() + _SMOOTH_SECONDS * units.time * speeds
        if len(
            speeds := speeds[
                (motion["age"] > _AGED * motion["lag"]) & (motion["jitter"] < most_jitter)
            ]
        ):
            fast = float(np.sort(speeds)[int(_TOP_SHARE * len(speeds))])
            fading = self._top_speed * math.exp(-self.tracks.interval / (_TOP_FADE * units.time))
            risen = max(min(fast, _TOP_RISE * self.top_speed), fading)
            self._top_speed = fast if math.isnan(fading) else risen


def _why(mode: str, distrusted: bool) -> str:
    if mode == "nearest":
        return "link is nearest"
    return "the input's ids do not follow objects" if distrusted else "the input has no ids"
