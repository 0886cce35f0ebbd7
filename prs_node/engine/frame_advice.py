"""Which `target_frame` suits a bag's topic, by the bag's own transforms."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import numpy as np

from prs_node.engine.recordings import transform_topics
from prs_node.errors import printable, quoted
from prs_node.formats.bags.reader import Bag, Topic
from prs_node.formats.messages.transforms import TransformDecoder
from prs_node.records.frames import is_fixed, is_optical
from prs_node.scene.frames.jumps import largest_jump

_LOOKED_AT = 2000  # Messages at the start of each topic of transforms.


def advise_frame(
    bag: Bag, topic: Topic, frames: Sequence[str], *, objects: bool
) -> tuple[str, list[str]]:
    """Return the target frame for a topic in these frames, or "", and what else to know.

    It is the nearest fixed frame above the topic's. By REP 105 that is odom, which never jumps.
    Jumps matter only for `objects`, whose motion is learned.
    """
    if not frames:
        return "", []
    parents, jumps = _links(bag, topic)
    above = [frames[0]]
    while (parent := parents.get(above[-1])) and parent not in above:
        above.append(parent)
    # Where the topic's frame first appears later in the bag, names must do.
    named = sorted(filter(is_fixed, parents.values()), key=lambda name: ("odom" not in name, name))
    target = next(filter(is_fixed, above), named[0] if named and len(above) == 1 else "")
    if not target:
        if is_optical(frames[0]):
            return "", [
                f"{quoted(frames[0])} is an optical frame, whose x and y are right and down. It "
                "needs --target-frame, but the bag's tf leads to no fixed frame"
            ]
        return "", ["the frame must stand still: the bag's tf names no fixed one"]
    notes = []
    for child, metres in jumps.items() if objects else ():
        jump = f"{quoted(parents[child])} jumps by up to {metres:.2f} m against {quoted(child)}"
        if child == target:
            notes.append(f"{jump}, so sets are smaller in {quoted(child)}")
        elif parents[child] == target and child in above:
            notes.append(f"{jump}, which looks like motion and enlarges the sets")
        elif parents[child] == target and is_fixed(child):
            flag = f"--target-frame {printable(child)}"
            notes.append(f"{jump}. If the robot's own sensors saw this, add {flag}")
    return "" if list(frames) == [target] else target, notes


def _links(bag: Bag, beside: Topic) -> tuple[dict[str, str], dict[str, float]]:
    """Return each frame's parent, and the largest jump of those that jump in a fixed one."""
    parents, jumps = {}, {}
    for topic in transform_topics(bag, beside):
        decoder = TransformDecoder(ros1=topic.ros1)
        for _, _, data in islice(bag.read([topic]), _LOOKED_AT):
            decoder.take(data)
        found, end = decoder.drain(), 0
        for parent, child, count in found.links:
            own, end = slice(end, end + count), end + count
            parents[child] = parent
            if is_fixed(parent):
                with np.errstate(all="ignore"):
                    metres = largest_jump(parent, child, found.stamps[own], found.poses[own])
                if metres:
                    jumps[child] = metres
    return parents, jumps
