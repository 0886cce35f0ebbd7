"""The planner: from `reachable_sets` and `odom` to `cmd_vel`.

- `stale`: the set stays an obstacle, and grows by as far as a person can walk since its stamp.
- `few_samples`: the set is less sure than was asked for, so the robot goes at half speed.
- Silence: the node publishes on every tick, so without messages it is dead. The robot stops.
"""

from __future__ import annotations

import time
from functools import partial

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time

from examples.crossing import mpc
from examples.crossing.crowd import STEP
from examples.crossing.shards import Shards
from prs_node import from_msg, separate
from prs_node.arrays import Floats
from prs_node.msg import ReachableSet, ReachableSetArray

_SILENCE = 0.5  # Seconds; several of the node's ticks.
_WALKING = 1.5  # m/s


class PlannerNode(Node):
    """Plans when new sets arrive, and at least once a step."""

    def __init__(self, goal: Floats) -> None:
        super().__init__("planner")
        self.shards = Shards(_SILENCE)
        self.plan: mpc.Plan | None = None
        self._goal = goal
        self._state: tuple[Floats, Floats] | None = None
        self._planned_at = self._planned_for = 0.0
        self._command = self.create_publisher(Twist, "cmd_vel", 1)
        self.create_subscription(Odometry, "odom", self._on_odometry, 1)
        self.create_subscription(ReachableSetArray, "reachable_sets", self._on_sets, 10)
        self.create_timer(0.02, self._steer)

    def _on_odometry(self, message: Odometry) -> None:
        position, velocity = message.pose.pose.position, message.twist.twist.linear
        self._state = np.array([position.x, position.y]), np.array([velocity.x, velocity.y])

    def _on_sets(self, message: ReachableSetArray) -> None:
        self.shards.add(message, time.monotonic())

    def _steer(self) -> None:
        if self._state is None or self.shards.silent(time.monotonic()):
            self.plan = None
            self._command.publish(Twist())
            return
        now, sets = self.get_clock().now().nanoseconds / 1e9, self.shards.sets
        newest = max((_seconds(each, ahead=False) for each in sets), default=0.0)
        if newest <= self._planned_for and now - self._planned_at < 1.25 * STEP:
            return
        self._planned_at, self._planned_for = now, newest
        unsure = any(each.status == ReachableSet.STATUS_FEW_SAMPLES for each in sets)
        speed = mpc.TOP_SPEED / (2 if unsure else 1)
        obstacles = partial(_constraints, sets, now)
        self.plan = mpc.plan(*self._state, self._goal, obstacles, self.plan, speed)
        command = Twist()
        command.linear.x, command.linear.y = self.plan.velocity.tolist()
        self._command.publish(command)


def _constraints(
    sets: list[ReachableSet], now: float, step: int, guess: Floats
) -> list[tuple[Floats, Floats]]:
    """Return, for each track, the (A, b) of its set that is nearest in time to the step."""
    then = now + (step + 1) * STEP
    farthest_first = sorted(sets, key=lambda each: -abs(_seconds(each, ahead=True) - then))
    rows = []
    for each in {each.track_id: each for each in farthest_first}.values():
        radius = mpc.ROBOT_RADIUS
        if each.status == ReachableSet.STATUS_STALE:
            radius += _WALKING * max(now - _seconds(each, ahead=False), 0)
        rows.append(separate(from_msg(each), guess, radius))
    return rows


def _seconds(message: ReachableSet, *, ahead: bool) -> float:
    horizon = Duration.from_msg(message.horizon).nanoseconds if ahead else 0
    return (Time.from_msg(message.stamp).nanoseconds + horizon) / 1e9
