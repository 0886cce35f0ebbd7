"""The planner's node: from `reachable_sets/packed` and `odom` to `cmd_vel`.

`Obstacles` deals with latency, and with tracks that were not seen lately. The node's own job is
to stop the robot whenever it cannot know what is around it.
"""

from __future__ import annotations

import cmath
import math
import time

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node

from examples.crossing import mpc, sampling
from examples.crossing.crowd import Floats
from examples.crossing.shards import Shards
from prs_node import Obstacles, PrsError
from prs_node.msg import PackedSets

PLANNERS = ("sampling", "linear")
_SILENCE = 0.5  # Seconds; several ticks of prs_node, which publishes on every one.


class PlannerNode(Node):
    """Plans once a step. The goal and the odometry must be in the frame of the sets."""

    def __init__(self, goal: Floats, planner: str = "sampling") -> None:
        super().__init__("planner")
        self.shards = Shards(_SILENCE)
        self.obstacles: Obstacles | None = None
        self.path = np.empty((0, 2))
        self._goal, self._program = goal, mpc.Planner(goal) if planner == "linear" else None
        self._odometry, self._heard = Odometry(), -math.inf
        self._plan(Obstacles.from_msg(PackedSets()))  # Compiles now, and not while driving.
        self._command = self.create_publisher(Twist, "cmd_vel", 1)
        self.create_subscription(Odometry, "odom", self._on_odometry, 1)
        self.create_subscription(PackedSets, "reachable_sets/packed", self._on_sets, 10)
        self.create_timer(sampling.STEP if self._program is None else mpc.STEP, self._steer)

    def _on_odometry(self, message: Odometry) -> None:
        self._odometry, self._heard = message, time.monotonic()

    def _on_sets(self, message: PackedSets) -> None:
        self.shards.add(message, time.monotonic())

    def _steer(self) -> None:
        try:
            self.obstacles = self._read()
            command, self.path = self._plan(self.obstacles)
        except PrsError as error:
            if len(self.path):
                self.get_logger().warning(f"Stopping: {error}.")
            command, self.path = Twist(), np.empty((0, 2))
        self._command.publish(command)

    def _read(self) -> Obstacles:
        if self.shards.silent(time.monotonic()):
            raise PrsError("no sets arrive on reachable_sets/packed")
        if time.monotonic() - self._heard > _SILENCE:
            raise PrsError("no odometry arrives")
        obstacles, frame = Obstacles.from_msg(*self.shards.messages), self._odometry.header.frame_id
        if obstacles.track_ids and obstacles.frame_id != frame:
            raise PrsError(f"the sets are in {obstacles.frame_id!r}, and the odometry in {frame!r}")
        return obstacles

    def _plan(self, obstacles: Obstacles) -> tuple[Twist, Floats]:
        pose, moving = self._odometry.pose.pose, self._odometry.twist.twist.linear
        now, command = self.get_clock().now().nanoseconds / 1e9, Twist()
        position = complex(pose.position.x, pose.position.y)
        yaw = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
        if self._program is None:
            plan = sampling.plan(obstacles, now, position, yaw, moving.x, complex(*self._goal))
            command.linear.x, command.angular.z = plan.speed, plan.turn_rate
            return command, plan.path
        heading = cmath.rect(
            1, yaw
        )  # A twist is in the robot's frame, and the program in the map's.
        state = np.array([position, complex(moving.x, moving.y) * heading])
        solved = self._program.plan(obstacles, now, *sampling.as_xy(state))
        velocity = complex(*solved.velocity) / heading
        command.linear.x, command.linear.y = velocity.real, velocity.imag
        return command, solved.path
