"""What the launch tests share. They need upstream `launch_testing` and a colcon install."""

import time
import unittest
from pathlib import Path

import rclpy
from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_testing.actions import ReadyToTest

from prs_node.msg import ReachableSetArray
from prs_node.ros.local import keep_on_this_host

keep_on_this_host()
SHARE = Path(get_package_share_directory("prs_node"))


def describe(name, **arguments):
    include = IncludeLaunchDescription(
        str(SHARE / "launch" / name), launch_arguments=arguments.items()
    )
    return LaunchDescription([include, ReadyToTest()])


class Listening(unittest.TestCase):
    def setUp(self):
        rclpy.init()
        self.addCleanup(rclpy.shutdown)
        self.node = rclpy.create_node("listener")

    def first_tick_with_sets(self, topic, meanwhile=lambda: None):
        ticks, deadline = [], time.monotonic() + 240
        self.node.create_subscription(ReachableSetArray, topic, ticks.append, 10)
        while not (ticks and ticks[-1].sets):
            assert time.monotonic() < deadline, f"no sets on {topic}"
            meanwhile()
            rclpy.spin_once(self.node, timeout_sec=0.1)
        return ticks[-1]
