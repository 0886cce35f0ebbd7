"""Starts the node and a publisher of the fan case. Takes the arguments of node.launch.py."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def generate_launch_description() -> LaunchDescription:
    """Return the description that `ros2 launch` runs."""
    return LaunchDescription(
        [
            SetEnvironmentVariable("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
            IncludeLaunchDescription(str(Path(__file__).with_name("node.launch.py"))),
            Node(
                package="prs_node",
                executable="prs",
                arguments=["publish"],
                namespace=LaunchConfiguration("namespace"),
                parameters=[{"use_sim_time": LaunchConfiguration("use_sim_time")}],
                remappings=[("samples", LaunchConfiguration("topic"))],
                output="screen",
            ),
        ]
    )
