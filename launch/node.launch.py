"""Starts the node, and RViz if asked to."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare


def generate_launch_description() -> LaunchDescription:
    """Return the description that `ros2 launch` runs."""
    config = PathJoinSubstitution([FindPackageShare("prs_node"), "config"])
    arguments = {
        "namespace": ("", "Namespace of the node and its topics."),
        "topic": ("samples", "The input topic."),
        "params_file": (PathJoinSubstitution([config, "prs_node.yaml"]), "The parameter file."),
        "use_sim_time": ("false", "Follow /clock."),
        "rviz": ("false", "Also start RViz."),
        "fixed_frame": ("map", "RViz's fixed frame."),
    }
    namespace = LaunchConfiguration("namespace")
    clock = {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)}
    node = Node(
        package="prs_node",
        executable="prs_node",
        name="prs_node",
        namespace=namespace,
        parameters=[LaunchConfiguration("params_file"), clock],
        remappings=[("samples", LaunchConfiguration("topic"))],
        output="screen",
    )
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=[
            *("-d", PathJoinSubstitution([config, "prs_node.rviz"])),
            *("-f", LaunchConfiguration("fixed_frame")),
        ],
        parameters=[clock],
        condition=IfCondition(LaunchConfiguration("rviz")),
    )
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([*declared, node, rviz])
