"""The tree of frames over the last seconds. It follows tf2's rules, and needs no ROS."""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from prs_node.errors import InputError, quoted
from prs_node.limits import MAX_COORDINATE, MAX_FRAMES
from prs_node.records import SECOND, DecodedTransforms
from prs_node.records.frames import is_fixed
from prs_node.scene.frames.jumps import jump_note, largest_jump
from prs_node.scene.frames.link import HISTORY, Link
from prs_node.scene.frames.rigid import RigidTransform

_MOST_POSES = 2**19  # Shared evenly among the frames. 72 bytes each.
_MOST_FOR_ONE = 2**15
_NORM_TOLERANCE = 0.01  # Of a quaternion's squared length, as in tf2.
_NEWEST = 2**63 - 1


class TransformError(InputError):
    """A look-up that failed. The text names both frames and the cause."""

    def __init__(self, reason: str, detail: str, may_wait: bool = False) -> None:
        super().__init__(reason, detail)
        self.cause = detail
        """The detail without the two frames."""
        self.may_wait = may_wait
        """Transforms that are still on their way may mend it."""


class TransformBuffer:
    """Takes transforms in any order, and gives the one between two frames at a time."""

    def __init__(self) -> None:
        self._links: dict[str, Link] = {}
        self._names: set[str] = set()
        self._most = _MOST_FOR_ONE

    def add(self, transforms: DecodedTransforms, *, static: bool = False) -> list[InputError]:
        """Take transforms, and return why any were left out. O(1) for each that comes in order."""
        errors = list(transforms.refused)
        if not transforms.links:
            return errors
        poses = transforms.poses.copy()
        with np.errstate(all="ignore"):
            norms = np.einsum("ij,ij->i", poses[:, 3:], poses[:, 3:])
            poses[:, 3:] /= np.sqrt(norms)[:, None]
        invalid = ~(abs(norms - 1) < _NORM_TOLERANCE)
        if not abs(poses).max() < MAX_COORDINATE:
            invalid |= ~(abs(poses).max(axis=1) < MAX_COORDINATE)
        all_valid = not invalid.any()
        # Rows that are not newer than the row before, as each link's first may well be.
        falls = (np.flatnonzero(transforms.stamps[1:] <= transforms.stamps[:-1]) + 1).tolist()
        stamps, numbers = array("q", transforms.stamps.tobytes()), array("d", poses.tobytes())
        if len(self._links) + len(transforms.links) > MAX_FRAMES:
            self._forget_ended(max(stamps), {child for _, child, _ in transforms.links})
        end = 0
        for parent, child, count in transforms.links:
            start, end = end, end + count
            link = self._links.get(child)
            if (
                all_valid
                and link
                and not (static or link.static)
                and parent == link.parents[-1]
                and stamps[start] > link.stamps[-1]
                and bisect_left(falls, start + 1) == bisect_left(falls, end)
            ):
                link.extend(parent, stamps[start:end], numbers[7 * start : 7 * end])
                link.trim(self._most)
                continue
            for row in range(start, end):
                pose = None if invalid[row] else numbers[7 * row : 7 * row + 7]
                if error := self._insert(parent, child, stamps[row], pose, static):
                    errors.append(error)
        return errors

    def clear_moving(self) -> None:
        """Forget all but the static transforms. For a clock that has jumped back."""
        self._keep({child: link for child, link in self._links.items() if link.static})

    def lookup(self, target: str, source: str, stamp: int) -> RigidTransform:
        """Return what takes points in `source` into `target`, or raise a `TransformError`.

        A stamp of 0 means the newest time that all links between the two cover.
        """
        target, source = target.removeprefix("/"), source.removeprefix("/")
        if not source:
            raise _failure("no frame", target, source, "the message names no frame", False)
        if target == source:
            return RigidTransform()
        if not stamp:
            up, down = self._route(target, source, None)
            links = (self._links[frame] for frame in up + down)
            stamp = min((link.stamps[-1] for link in links if not link.static), default=0)
        up, down = self._route(target, source, stamp)
        result, back = RigidTransform(), RigidTransform()
        for frame in up:
            result = self._links[frame].transform_at(stamp).after(result)
        for frame in down:
            back = self._links[frame].transform_at(stamp).after(back)
        return back.inverse().after(result) if down else result

    def find_jump(self, target: str, source: str, stamp: int) -> InputError | None:
        """Return a warning if `target` has jumped against `source` since the last call.

        Only links up from `source` into a fixed frame count: joints may move abruptly.
        """
        target, source = target.removeprefix("/"), source.removeprefix("/")
        try:
            up, _ = self._route(target, source, stamp or None)
        except TransformError:
            return None
        sensor = RigidTransform()
        for child in up:
            link = self._links[child]
            parent = link.parents[-1]
            if not link.static and is_fixed(parent, target):
                metres = largest_jump(parent, child, *link.unchecked(), sensor.translation)
                if metres:
                    link.largest_jump = max(link.largest_jump, metres)
                    return jump_note(target, parent, child, link.largest_jump)
            sensor = link.transform_at(stamp or link.stamps[-1]).after(sensor)
        return None

    def _insert(
        self, parent: str, child: str, stamp: int, pose: array[float] | None, static: bool
    ) -> InputError | None:
        link = self._links.get(child)
        if not parent or not child or parent == child:
            reason, cause = "bad transform", "needs two different frames, each with a name"
        elif pose is None:
            reason, cause = "bad transform", "is not finite, or its quaternion's length is not 1"
        elif link is None and len(self._links) >= MAX_FRAMES:
            reason, cause = "too many frames", f"would pass the limit of {MAX_FRAMES:,} frames"
        else:
            if link is None or static or link.static:
                link = self._links[child] = Link(static)
            if link.insert(parent, stamp, pose):
                self._names.update((parent, child))
                if len(self._names) > 4 * MAX_FRAMES:
                    self._keep(self._links)
                while self._most * len(self._links) > _MOST_POSES:
                    self._most //= 2
                    for each in self._links.values():
                        each.trim(self._most)
                link.trim(self._most)
                return None
            behind = (link.stamps[-1] - stamp) / SECOND
            reason, cause = "old transform", f"is {behind:.3f} s behind that frame's newest"
        return InputError(reason, f"the pose of {quoted(child)} in {quoted(parent)} {cause}")

    def _forget_ended(self, now: int, wanted: set[str]) -> None:
        """Make room. Trackers that give each object a frame leave old ones behind for ever."""
        live = {
            child: link
            for child, link in self._links.items()
            if link.static or child in wanted or link.stamps[-1] >= now - HISTORY
        }
        if len(live) < len(self._links):
            self._keep(live)

    def _keep(self, links: dict[str, Link]) -> None:
        self._links = links
        self._names = {*links, *(link.parents[-1] for link in links.values())}

    def _climb(self, frame: str, stamp: int | None) -> Iterator[str]:
        """Yield a frame and its ancestors, as far as they are known at a time. It may not end."""
        yield frame
        while (link := self._links.get(frame)) and (stamp is None or link.covers(stamp)):
            frame = link.parent_at(_NEWEST if stamp is None else stamp)
            yield frame

    def _route(self, target: str, source: str, stamp: int | None) -> tuple[list[str], list[str]]:
        """Return the frames from each up to below their common ancestor, the source's first."""
        chains: list[dict[str, None]] = []
        goals = {target: None}
        for start in (source, target):
            chain: dict[str, None] = {}
            for frame in self._climb(start, stamp):
                if frame in chain:
                    cause = f"the tree has a loop through {quoted(frame)}"
                    raise _failure("transform loop", target, source, cause, False)
                chain[frame] = None
                if frame in goals:
                    break
            chains.append(goals := chain)
        up, down = map(list, chains)
        if down[-1] not in chains[0]:
            raise self._why_apart(target, source, (down[-1], up[-1]), stamp)
        return up[: up.index(down[-1])], down[:-1]

    def _why_apart(
        self, target: str, source: str, tops: tuple[str, str], stamp: int | None
    ) -> TransformError:
        """`tops` are where the climbs from the two frames ended."""
        for frame in (target, source):
            if frame not in self._names:
                known = sorted(self._names)
                listed = ", ".join(map(quoted, known[:12])) + ", ..." * (len(known) > 12)
                heard = f"there are {listed}" if known else "no transform has come"
                cause = f"the frame {quoted(frame)} is unknown; {heard}"
                return _failure("unknown frame", target, source, cause, True)
        links, also = self._links, ""
        stuck = [top for top in tops if top in links]
        if stamp is None or not stuck:
            cause = f"they are in separate trees, under {quoted(tops[1])} and {quoted(tops[0])}"
            return _failure("unconnected frames", target, source, cause, True)
        try:  # A climb may have ended above the common ancestor, at a link that is not to blame.
            up, down = self._route(target, source, None)
            stuck = [frame for frame in up + down if not links[frame].covers(stamp)] or stuck
        except TransformError as error:
            also = f"; besides, {error.cause}"
        frame = max(stuck, key=lambda each: stamp < links[each].oldest)
        link = links[frame]
        late = stamp > link.stamps[-1]
        gap = abs(stamp - (link.stamps[-1] if late else link.oldest)) / SECOND
        pose = f"pose of {quoted(frame)} in {quoted(link.parents[-1])}"
        if late:
            cause = f"the newest {pose} is {gap:.6g} s older than the message{also}"
            return _failure("late transform", target, source, cause, True)
        cause = f"the message is {gap:.6g} s older than the oldest {pose}{also}"
        return _failure("stamp before transforms", target, source, cause, False)


def _failure(reason: str, target: str, source: str, cause: str, may_wait: bool) -> TransformError:
    detail = f"no transform from {quoted(source)} to {quoted(target)}: {cause}"
    error = TransformError(reason, detail, may_wait)
    error.cause = cause
    return error
