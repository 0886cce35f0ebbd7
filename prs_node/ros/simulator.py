"""The simulated robot and people on ROS topics: the clock, tf, odometry, a lidar and a tracker."""

from __future__ import annotations

import array
import math
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from prs_node.arrays import Points
from prs_node.msg import Track, TrackArray
from prs_node.records import SECOND
from prs_node.ros.compat import no_publisher_events
from prs_node.ros.tf_type import transform_message_class
from prs_node.simulation.robot import BEAMS, WALL, Robot
from prs_node.simulation.scenarios import PERSON_RADIUS

FRAME = "odom"
_LIDAR_HEIGHT = 0.2  # Metres. Nav2's stock monitor ignores what is below 0.15.


class Simulator:
    """It publishes what it is told to, at the time `now`, in nanoseconds."""

    def __init__(self, node: Node, now: int, noise: float, seed: int) -> None:
        def publisher(kind: Any, topic: str, qos: Any = 10) -> Any:
            return node.create_publisher(kind, topic, qos, event_callbacks=no_publisher_events())

        self.now, self.robot = now, Robot()
        self._noise, self._random = noise, np.random.default_rng(seed)
        links = transform_message_class()
        self._clock, self._tf = publisher(Clock, "/clock"), publisher(links, "/tf")
        self._odom, self._lidar = publisher(Odometry, "odom"), publisher(LaserScan, "scan")
        self.tracker = publisher(TrackArray, "samples")
        self._links = links(transforms=[_link(FRAME, "base_footprint")])
        self._odometry = Odometry(child_frame_id="base_footprint")
        self._scan = LaserScan(angle_increment=math.tau / BEAMS, range_max=2 * WALL)
        self._scan.angle_max = math.tau * (BEAMS - 1) / BEAMS
        self._scan.header.frame_id = "base_scan"
        fixed = [_link("map", FRAME), _link("base_footprint", "base_link")]
        fixed.append(_link("base_link", "base_scan", _LIDAR_HEIGHT))
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        publisher(links, "/tf_static", latched).publish(links(transforms=fixed))

    def show_robot(self) -> None:
        """Publish the robot's pose and velocity."""
        robot, link, odometry = self.robot, self._links.transforms[0], self._odometry
        link.header.stamp, odometry.header = self._stamp(), link.header
        pose, twist = odometry.pose.pose, odometry.twist.twist
        for place in (link.transform.translation, pose.position):
            place.x, place.y = float(robot.place.real), float(robot.place.imag)
        pose.orientation.z, pose.orientation.w = math.sin(robot.yaw / 2), math.cos(robot.yaw / 2)
        link.transform.rotation = pose.orientation
        twist.linear.x, twist.linear.y = robot.velocity.real, robot.velocity.imag
        twist.angular.z = robot.turn
        self._tf.publish(self._links)
        self._odom.publish(odometry)

    def show_time(self) -> None:
        """Publish `now`."""
        self._clock.publish(Clock(clock=self._stamp()))

    def scan(self, places: Points) -> None:
        """Publish what the lidar sees of people at these places."""
        self._scan.header.stamp = self._stamp()
        self._scan.ranges = array.array("f", self.robot.scan(places).astype(np.float32).tobytes())
        self._lidar.publish(self._scan)

    def track(self, ids: list[str], places: Points) -> None:
        """Publish all people, with noise and without velocities."""
        message, size = TrackArray(), 2 * PERSON_RADIUS
        message.header.stamp, message.header.frame_id = self._stamp(), FRAME
        seen = places + self._random.normal(0, self._noise, 2 * len(ids)).view(np.complex128)
        message.tracks = [
            Track(track_id=name, label="person", x=at.real, y=at.imag, length=size, width=size)
            for name, at in zip(ids, seen.tolist(), strict=True)
        ]
        self.tracker.publish(message)

    def _stamp(self) -> Time:
        return Time(sec=self.now // SECOND, nanosec=self.now % SECOND)


def _link(parent: str, child: str, height: float = 0.0) -> TransformStamped:
    link = TransformStamped(child_frame_id=child)
    link.header.frame_id, link.transform.translation.z = parent, height
    return link
