"""The node as a child process."""

from __future__ import annotations

import ctypes
import json
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

_SET_PARENT_DEATH_SIGNAL = 1


def parameter_arguments(parameters: Mapping[str, object]) -> list[str]:
    """Return the ROS arguments that set these parameters."""
    pairs = [
        ("-p", f"{name}:={json.dumps(value, default=str)}") for name, value in parameters.items()
    ]
    return [word for pair in pairs for word in pair]


def node_command(parameters: Mapping[str, object], *ros_arguments: str) -> list[str]:
    """Return the command that runs the node with these parameters."""
    command = [sys.executable, "-m", "prs_node", "node", "--ros-args"]
    return [*command, *ros_arguments, *parameter_arguments(parameters)]


@contextmanager
def child(command: Sequence[str], **options: Any) -> Iterator[subprocess.Popen[Any]]:
    """Run a command for the length of the block. It is ended even if this process is killed."""
    prctl = ctypes.CDLL(None).prctl
    process = subprocess.Popen(
        command, preexec_fn=lambda: prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM), **options
    )
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
