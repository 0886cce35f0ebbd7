"""The planner: from `reachable_sets` and `odom` to `cmd_vel`.

- `stale`: the set stays an obstacle, and grows by as far as a person can walk since its stamp.
- `few_samples`: the node has seen few outcomes, and its set is generous. It is used as it is.
- Silence: the node publishes on every tick, so without messages it is dead. The robot stops.
"""

from __future__ import annotations

import time
from itertools import groupby

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time

from examples.crossing import mpc
from examples.crossing.crowd import STEP, Floats
from examples.crossing.shards import Shards
from prs_node import from_msg, separate
from prs_node.msg import ReachableSet, ReachableSetArray

_SILENCE = 0.5  # Seconds; several of the node's ticks.


class PlannerNode(Node):
    """Plans when new sets arrive, and at least once a step."""

    def __init__(self, goal: Floats) -> None:
        super().__init__("planner")
        self.shards = Shards(_SILENCE)
        self.plan: mpc.Plan | None = None
        self._planner = mpc.Planner(goal)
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
        self.plan = self._planner.plan(*self._state, obstacles_of(sets, now))
        command = Twist()
        command.linear.x, command.linear.y = self.plan.velocity.tolist()
        self._command.publish(command)


def obstacles_of(sets: list[ReachableSet], now: float) -> mpc.Obstacles:
    """Give each step of a plan, for each track, the set that is nearest to it in time.

    Each set is one polygon, as it is unless `max_polygons` is raised.
    """
    times = now + STEP * np.arange(1, mpc.HORIZON + 1)
    tracks = []
    for _, group in groupby(sets, lambda each: each.track_id):
        own = list(group)
        dues = np.array([_seconds(each, ahead=True) for each in own])
        nearest = [own[index] for index in abs(dues - times[:, None]).argmin(axis=1)]
        tracks.append([(from_msg(each), _radius(each, now)) for each in nearest])

    def obstacles(guess: Floats) -> tuple[Floats, Floats]:
        normals = np.empty((mpc.HORIZON, len(tracks), 2))
        offsets = np.empty((mpc.HORIZON, len(tracks)))
        for track, steps in enumerate(tracks):
            for step, (result, radius) in enumerate(steps):
                (normals[step, track],), (offsets[step, track],) = separate(
                    result, guess[step], radius
                )
        return normals, offsets

    return obstacles


def _radius(message: ReachableSet, now: float) -> float:
    if message.status != ReachableSet.STATUS_STALE:
        return mpc.CLEARANCE
    return mpc.CLEARANCE + mpc.WALKING * max(now - _seconds(message, ahead=False), 0)


def _seconds(message: ReachableSet, *, ahead: bool) -> float:
    horizon = Duration.from_msg(message.horizon).nanoseconds if ahead else 0
    return (Time.from_msg(message.stamp).nanoseconds + horizon) / 1e9
