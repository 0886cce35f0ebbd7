"""What differs in Humble's rclpy. Jazzy's and Kilted's are alike in all that we use."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

HUMBLE = not hasattr(Node, "add_post_set_parameters_callback")

if HUMBLE:
    from rclpy import qos_event as events
else:
    from rclpy import event_handler as events

LOCAL_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"} | (
    {"ROS_LOCALHOST_ONLY": "1"} if HUMBLE else {}
)
"""The environment that keeps DDS on this host."""

Info = dict[str, Any]


def no_publisher_events() -> Any:
    """Return `event_callbacks` without handlers, each of which slows the executor."""
    return events.PublisherEventCallbacks(use_default_callbacks=False)


def no_subscription_events() -> Any:
    """Return the same for a subscription."""
    return events.SubscriptionEventCallbacks(use_default_callbacks=False)


def with_info(callback: Callable[[bytes, Info], None]) -> Callable[..., None]:
    """Return it as a subscription's callback. Humble's executor keeps the info to itself."""
    return (lambda data: callback(data, {})) if HUMBLE else callback


def identity(data: bytes, info: Info, *, doubled: bool) -> tuple[int, int | None]:
    """Return what two deliveries of one message share, and then its number if it has one.

    On Humble only the bytes can tell, so equal ones count as one while a topic is heard `doubled`.
    """
    if HUMBLE:
        return hash(data) if doubled else time.monotonic_ns(), None
    return info["source_timestamp"], info.get("publication_sequence_number")


def timestamps(info: Info) -> tuple[int, int]:
    """Return when DDS sent and received a message, in nanoseconds. Each is 0 if it is unknown."""
    return info.get("source_timestamp", 0), info.get("received_timestamp", 0)


def watch_parameters(
    node: Node,
    convert: Callable[[list[Parameter]], list[Parameter]],
    check: Callable[[list[Parameter]], SetParametersResult],
    apply: Callable[[list[Parameter]], None],
) -> None:
    """Have each change of parameters converted, then checked, and applied if it is good."""
    if not HUMBLE:
        node.add_pre_set_parameters_callback(convert)
        node.add_on_set_parameters_callback(check)
        node.add_post_set_parameters_callback(apply)
        return

    def all_three(parameters: list[Parameter]) -> SetParametersResult:
        parameters[:] = convert(parameters)  # Humble stores this very list.
        result = check(parameters)
        if result.successful:
            apply(parameters)
        return result

    node.add_on_set_parameters_callback(all_three)
