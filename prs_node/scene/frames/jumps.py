"""Jumps of a frame, as a localiser makes when it corrects the robot's pose.

Every object then seems to jump too, and the forecaster learns that as motion.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.errors import InputError, quoted
from prs_node.records.frames import is_fixed

SMALLEST_JUMP = 0.05
"""Metres. Less is lost in a tracker's own noise."""

_SUDDEN = 3.0  # Times the steps before and after. Driving changes far more gradually.
_RANGE = 5.0  # Metres from the sensor at which a turn is measured: where objects usually are.


def largest_jump(
    parent: str, child: str, stamps: Ints, poses: Floats, sensor: Sequence[float] = (0, 0, 0)
) -> float:
    """Return the largest jump in metres among a link's (T, 7) poses, or 0.

    A step is how far a point at or near `sensor`, in the child frame, moves from pose to pose.
    Between two frames that should both stand still, any step is a jump. Otherwise it must be far
    longer and faster than both of its neighbours. The first step and the last are not judged.
    """
    if len(stamps) < 4:
        return 0.0
    points = (np.array(sensor) + np.array([[0, 0, 0], [_RANGE, 0, 0]]))[:, None]
    twice = 2 * np.cross(poses[:, 3:6], points)
    placed = points + poses[:, 6:] * twice + np.cross(poses[:, 3:6], twice) + poses[:, :3]
    steps = np.linalg.norm(np.diff(placed, axis=1), axis=2).max(axis=0)
    jumps = steps[1:-1] > SMALLEST_JUMP
    if not (is_fixed(parent) and is_fixed(child)):
        for each in (steps, steps / np.maximum(np.diff(stamps), 1)):
            jumps &= each[1:-1] > _SUDDEN * np.maximum(each[:-2], each[2:])
    return float(steps[1:-1][jumps].max(initial=0))


def jump_note(target: str, parent: str, child: str, metres: float) -> InputError:
    """Return the warning that `target` jumps, with the frame to use in its place."""
    better = quoted(child) if is_fixed(child) else "a frame that does not jump, such as odom"
    return InputError(
        "frame jumps",
        f"the pose of {quoted(child)} in {quoted(parent)} jumps, by up to {metres:.2f} m. In "
        f"{quoted(target)} that looks like motion, and enlarges the sets; set target_frame to "
        + better,
    )
