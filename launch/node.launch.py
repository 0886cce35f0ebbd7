"""Starts the node, and RViz if asked to."""

from launch import LaunchContext, LaunchDescription
from launch.actions import GroupAction, OpaqueFunction
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import Parameter, ParameterValue
from launch_ros.utilities import make_namespace_absolute, prefix_namespace

from prs_node.ros.launch_actions import CONFIG, NODE_ARGUMENTS, declare, is_set, placed, process
from prs_node.ros.launching import OVERRIDES, parameter_file, unused_file_warning


def generate_launch_description() -> LaunchDescription:
    """Return the description that `ros2 launch` runs."""
    # In a group of their own, our defaults do not become those of the next included file.
    actions = [*declare(NODE_ARGUMENTS), OpaqueFunction(function=_processes)]
    return LaunchDescription([GroupAction(actions)])


def _processes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    file = parameter_file(given["params_file"], CONFIG)
    namespace = prefix_namespace(given.get("ros_namespace"), given["namespace"])
    name = prefix_namespace(make_namespace_absolute(namespace) or "/", "prs_node")
    if warning := unused_file_warning(file, name):
        get_logger("prs_node").warning(warning)

    kinds = {"use_sim_time": bool} | {key: str for key in OVERRIDES if given[key]}
    values = {key: ParameterValue(LaunchConfiguration(key), value_type=kinds[key]) for key in kinds}
    rules = [Parameter(key, LaunchConfiguration(key), value_type=kinds[key]) for key in kinds]
    # ROS applies sections in the order in which their names first came. A dictionary goes under
    # the node's name and a Parameter under /**, so together they win in either order.
    parameters = [file, values, *rules]
    node = process(context, "the node", "prs_node", name="prs_node", parameters=parameters)
    if not is_set(context, "rviz"):
        return [node]
    view = ["-d", given["rviz_file"], "-f", given["fixed_frame"]]
    clock = {"use_sim_time": values["use_sim_time"]}
    rviz = Node(
        package="rviz2", executable="rviz2", arguments=view, parameters=[clock], **placed(context)
    )
    return [rviz, node]  # Where RViz is not installed, nothing starts.
