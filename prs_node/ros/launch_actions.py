"""What the launch files share. Only they import it, because it needs `launch`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ament_index_python import get_package_share_directory
from launch.actions import DeclareLaunchArgument, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from prs_node.ros.launching import OVERRIDES, check_exit, remappings

CONFIG = Path(get_package_share_directory("prs_node"), "config")
NODE_ARGUMENTS = {
    "namespace": ("", "Namespace of the node and its topics."),
    "topic": ("samples", "The input topic."),
    "observations": ("", "The topic that says where the predicted things really are."),
    "params_file": (str(CONFIG / "prs_node.yaml"), "The parameter file."),
    **{name: ("", f"{text} Default: as in params_file.") for name, text in OVERRIDES.items()},
    "namespaced_tf": ("false", "Use tf and tf_static in the namespace, as Nav2 does."),
    "use_sim_time": ("false", "Follow /clock."),
    "required": ("true", "End the whole launch when one of our processes ends."),
    "rviz": ("false", "Also start RViz."),
    "rviz_file": (str(CONFIG / "prs_node.rviz"), "RViz's configuration."),
    "fixed_frame": ("map", "RViz's fixed frame."),
}


def declare(arguments: Mapping[str, tuple[object, str]]) -> list[Any]:
    """Return the declarations of launch arguments, given as name: (default, description)."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]


def is_set(context: Any, name: str) -> bool:
    """Return the value of a launch argument that is true or false."""
    return bool(IfCondition(LaunchConfiguration(name)).evaluate(context))


def placed(context: Any) -> dict[str, Any]:
    """Return the namespace and the remappings that every process of a launch gets."""
    given = context.launch_configurations
    rules = remappings(given, namespaced_tf=is_set(context, "namespaced_tf"))
    return {"namespace": given["namespace"], "remappings": rules}


def process(context: Any, role: str, executable: str, **options: Any) -> Any:
    """Return one of our processes. If `required`, the launch ends with it, and fails with it."""

    def on_exit(event: Any, context: Any) -> Any:
        if context.is_shutdown:
            return None
        check_exit(role, event.returncode)
        return Shutdown(reason=f"{role} has ended")

    return Node(
        package="prs_node",
        executable=executable,
        output="screen",
        on_exit=on_exit if is_set(context, "required") else None,
        **placed(context),
        **options,
    )
