"""Plays a bag through the node on the bag's time. Takes the arguments of node.launch.py too."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def generate_launch_description() -> LaunchDescription:
    """Return the description that `ros2 launch` runs."""
    arguments = {
        "bag": (None, "A ROS 2 bag's folder or file, or a ROS 1 bag."),
        "topic": ("samples", "The bag's topic. It is needed when several fit."),
        "speed": ("1.0", "Times as fast as it was recorded."),
        "loop": ("false", "Repeat. Otherwise everything stops at the bag's end."),
        "use_sim_time": ("true", "Follow the bag's clock."),
    }
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    node = IncludeLaunchDescription(str(Path(__file__).with_name("node.launch.py")))
    return LaunchDescription([*declared, node, OpaqueFunction(function=_player)])


def _player(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    arguments = ["replay", given["bag"], "--live", "--speed", given["speed"]]
    if given["topic"] != "samples":
        arguments += ["--topic", given["topic"]]
    if IfCondition(LaunchConfiguration("loop")).evaluate(context):
        arguments.append("--loop")
    player = Node(
        package="prs_node",
        executable="prs",
        arguments=arguments,
        namespace=given["namespace"],
        remappings=[("samples", given["topic"])],
        output="screen",
        on_exit=Shutdown(reason="the bag has ended"),
    )
    return [player]
