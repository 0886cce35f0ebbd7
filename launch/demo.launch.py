"""Starts the node and a publisher of the fan case. Takes the arguments of node.launch.py."""

from pathlib import Path

from ament_index_python import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import IncludeLaunchDescription, OpaqueFunction, SetEnvironmentVariable
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from prs_node.ros.launch_actions import declare, process


def generate_launch_description() -> LaunchDescription:
    """Return the description that `ros2 launch` runs."""
    view = Path(get_package_share_directory("prs_node"), "config", "demo.rviz")
    return LaunchDescription(
        [
            SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
            *declare({"rviz_file": (str(view), "RViz's configuration.")}),
            IncludeLaunchDescription(str(Path(__file__).with_name("node.launch.py"))),
            OpaqueFunction(function=_publisher),
        ]
    )


def _publisher(context: LaunchContext) -> list[Node]:
    clock = {"use_sim_time": LaunchConfiguration("use_sim_time")}
    return [process(context, "the publisher", "prs", arguments=["publish"], parameters=[clock])]
