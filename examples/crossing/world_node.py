"""The simulated world: it moves the crowd and the robot, and keeps a record for the animation."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node

from examples.crossing.crowd import STEP, Crowd, Floats
from examples.crossing.planner_node import PlannerNode
from prs_node import Obstacles
from prs_node.msg import Track, TrackArray

SUBSTEPS = 4


class Moment(NamedTuple):
    """What the animation shows in one frame."""

    time: float
    robot: Floats
    yaw: float
    people: Floats
    path: Floats
    obstacles: Obstacles | None


class WorldNode(Node):
    """Stands in for the robot's base and for its tracker."""

    def __init__(self, crowd: Crowd, start: Floats, yaw: float, planner: PlannerNode) -> None:
        super().__init__("world")
        self.position, self._yaw = start, yaw
        self.moments: list[Moment] = []
        self.closest = math.inf
        self._twist = Twist()
        self._crowd, self._planner = crowd, planner
        self.tracks = self.create_publisher(TrackArray, "samples", 10)
        self._odometry = self.create_publisher(Odometry, "odom", 1)
        self.create_subscription(Twist, "cmd_vel", self._on_command, 1)

    def begin(self) -> None:
        """Set the crowd and the robot moving."""
        self.create_timer(STEP / SUBSTEPS, self._advance)

    @property
    def ended(self) -> bool:
        """Whether the crowd's frames have run out."""
        return len(self.moments) // SUBSTEPS + 1 >= len(self._crowd)

    def _on_command(self, message: Twist) -> None:
        self._twist = message

    def _report(self, people: dict[str, Floats]) -> None:
        """Publish all that the node needs from a tracker."""
        message = TrackArray()
        message.header.stamp = self.get_clock().now().to_msg()
        message.header.frame_id = "map"
        message.tracks = [Track(track_id=name, x=x, y=y) for name, (x, y) in people.items()]
        self.tracks.publish(message)

    def _drive(self, seconds: float) -> None:
        """Move the robot as it was told to, and publish its odometry."""
        turn, linear = self._twist.angular.z * seconds, self._twist.linear
        move = complex(linear.x, linear.y) * cmath.rect(seconds, self._yaw + turn / 2)
        self.position, self._yaw = (
            self.position + np.array([move.real, move.imag]),
            self._yaw + turn,
        )
        odometry = Odometry()
        odometry.header.frame_id, odometry.twist.twist = "map", self._twist
        pose = odometry.pose.pose
        pose.position.x, pose.position.y = self.position.tolist()
        pose.orientation.z, pose.orientation.w = math.sin(self._yaw / 2), math.cos(self._yaw / 2)
        self._odometry.publish(odometry)

    def _advance(self) -> None:
        frame, part = divmod(len(self.moments), SUBSTEPS)
        now, after = self._crowd[frame : frame + 2]
        self._drive(STEP / SUBSTEPS)
        if part == 0:
            self._report(now)

        share = part / SUBSTEPS
        between = [(1 - share) * at + share * after.get(name, at) for name, at in now.items()]
        people = np.reshape(between, (-1, 2))
        self.closest = np.hypot(*(people - self.position).T).min(initial=self.closest)
        seconds, planner = self.get_clock().now().nanoseconds / 1e9, self._planner
        self.moments.append(
            Moment(seconds, self.position, self._yaw, people, planner.path, planner.obstacles)
        )
