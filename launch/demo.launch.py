"""Starts the node and a publisher of the fan case. Takes the arguments of node.launch.py."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import IncludeLaunchDescription, OpaqueFunction, SetEnvironmentVariable
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from prs_node.ros.compat import LOCAL_ONLY
from prs_node.ros.launch_actions import CONFIG, NODE_ARGUMENTS, declare, process


def generate_launch_description() -> LaunchDescription:
    """Return the description that `ros2 launch` runs."""
    view = {"rviz_file": (str(CONFIG / "demo.rviz"), "RViz's configuration.")}
    return LaunchDescription(
        [
            # ROS_AUTOMATIC_DISCOVERY_RANGE, and on Humble ROS_LOCALHOST_ONLY.
            *(SetEnvironmentVariable(name, value) for name, value in LOCAL_ONLY.items()),
            *declare(NODE_ARGUMENTS | view),
            IncludeLaunchDescription(str(Path(__file__).with_name("node.launch.py"))),
            OpaqueFunction(function=_publisher),
        ]
    )


def _publisher(context: LaunchContext) -> list[Node]:
    clock = {"use_sim_time": LaunchConfiguration("use_sim_time")}
    return [process(context, "the publisher", "prs", arguments=["publish"], parameters=[clock])]
