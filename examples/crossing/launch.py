"""Starts ROS and prs_node, on this host only."""

from __future__ import annotations

import ctypes
import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import rclpy
from rclpy.signals import SignalHandlerOptions

_SET_PARENT_DEATH_SIGNAL = 1


@contextmanager
def ros_with_node(parameters: Mapping[str, object]) -> Iterator[subprocess.Popen[bytes]]:
    """Run both for the length of the block. The node ends even if this process is killed."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    # A real robot on this host may use that domain, and must not get our `cmd_vel`.
    apart = ["--ros-args", "-r", f"__ns:=/crossing_{os.getpid()}"]
    command = [sys.executable, "-m", "prs_node", "node", *apart, "--log-level", "warn"]
    for name, value in parameters.items():
        command += ["-p", f"{name}:={json.dumps(value)}"]

    prctl = ctypes.CDLL(None).prctl
    with subprocess.Popen(
        command, preexec_fn=lambda: prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM)
    ) as node:
        try:
            rclpy.init(args=["crossing", *apart], signal_handler_options=SignalHandlerOptions.NO)
            yield node
        finally:
            node.send_signal(signal.SIGINT)
            rclpy.try_shutdown()
