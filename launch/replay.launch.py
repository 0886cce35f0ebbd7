"""Plays a bag through the node on the bag's time. Takes the arguments of node.launch.py too."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import IncludeLaunchDescription, OpaqueFunction
from launch_ros.actions import Node

from prs_node.ros.launch_actions import NODE_ARGUMENTS, declare, is_set, process
from prs_node.ros.launching import player_arguments


def generate_launch_description() -> LaunchDescription:
    """Return the description that `ros2 launch` runs."""
    arguments = {
        "bag": (None, "A ROS 2 bag's folder or file, or a ROS 1 bag."),
        "topic": ("samples", "The bag's topic. It is needed when several fit."),
        "speed": ("1.0", "Times as fast as it was recorded."),
        "loop": ("false", "Repeat. Otherwise everything stops at the bag's end."),
        "use_sim_time": ("true", "Follow the bag's clock."),
    }
    node = IncludeLaunchDescription(str(Path(__file__).with_name("node.launch.py")))
    declared = declare(NODE_ARGUMENTS | arguments)
    return LaunchDescription([*declared, node, OpaqueFunction(function=_player)])


def _player(context: LaunchContext) -> list[Node]:
    words = player_arguments(context.launch_configurations, loop=is_set(context, "loop"))
    hints = {"PRS_TOPIC_FLAG": "topic:="}
    return [process(context, "the player", "prs", arguments=words, additional_env=hints)]
