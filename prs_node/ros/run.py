"""Starting and stopping ROS, and the node's main loop."""

from __future__ import annotations

import ctypes
import logging
import time
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from prs_node import interrupts
from prs_node.errors import PrsError
from prs_node.ros.parameter_files import warn_of_unused_files

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


@contextmanager
def running(arguments: Sequence[str] = ()) -> Iterator[None]:
    """Run ROS inside the block. Signals are left to Python, so ROS works during the clean-up."""
    try:
        rclpy.init(args=["prs", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise PrsError(f"ROS could not start: {str(error).split(', at ')[0]}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def run_node(arguments: Sequence[str], overrides: Mapping[str, object]) -> None:
    """Spin the node until it is interrupted. A fault in a callback is logged, not fatal."""
    with running(arguments):
        from prs_node.ros.node import PrsNode

        logger = logging.getLogger("prs_node")
        logger.handlers, logger.propagate = [_ToRos()], False
        keep_freed_memory()
        node = PrsNode(
            parameter_overrides=[Parameter(name, value=v) for name, v in overrides.items()]
        )
        warn_of_unused_files(node, arguments)
        executor = new_executor()
        executor.add_node(node)
        with interrupts.postponed() as stopped:
            while not stopped():
                try:
                    executor.spin_once()  # The node's report wakes it once a second at the least.
                except Exception:
                    node.get_logger().error(traceback.format_exc(), throttle_duration_sec=10)
                    time.sleep(0.001)
            node.on_shutdown(None)


def new_executor() -> Any:
    """Return the executor that spins the node."""
    return SingleThreadedExecutor()


def keep_freed_memory() -> None:
    """glibc would hand each tick's arrays back, and the next tick would fault them in again."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_TRIM_THRESHOLD, 64 * 2**20)
        mallopt(_MMAP_THRESHOLD, 16 * 2**20)


class _ToRos(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        get_logger("prs_node").warning(record.getMessage())
