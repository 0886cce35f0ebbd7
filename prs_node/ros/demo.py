"""The demo's three nodes. Publisher and subscriber run here, and the node in its own process."""

from __future__ import annotations

import math
import subprocess
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from prs_node.arrays import Floats
from prs_node.errors import PrsError
from prs_node.msg import ReachableSetArray
from prs_node.planning import from_msg
from prs_node.records import SECOND
from prs_node.ros.child import child, node_command
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.run import running
from prs_node.ros.source import Source
from prs_node.sets import ReachableSet

_START_SECONDS = 600.0  # The very first start compiles the kernels.
_REPLY_SECONDS = 20.0


class Outcome(NamedTuple):
    """The last set, how many samples were tested against the set before them, and the hits."""

    result: ReachableSet
    tested: int
    inside: int
    tick_milliseconds: float
    backend: str


class _Listener(Node):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("prs_listener")
        self.sets: Any = None
        self.report: dict[str, str] = {}
        self.create_subscription(ReachableSetArray, "reachable_sets", self._on_sets, 10)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_report, 10)

    def has_answered(self, stamp: int) -> bool:
        return any(each.stamp.sec * SECOND + each.stamp.nanosec == stamp for each in self.sets)

    def _on_sets(self, message: Any) -> None:
        self.sets = message.sets

    def _on_report(self, message: Any) -> None:
        for status in message.status:
            values = {each.key: each.value for each in status.values}
            ours = values.get("input topic") == self.resolve_topic_name("samples")
            if ours and values["live sets"] != "0":
                self.report = values


def run_demo(batches: Iterable[Floats], parameters: Mapping[str, object]) -> Outcome:
    """Stream the batches through a live node. Each waits for the set that the one before gave."""
    apart = keep_on_this_host()
    command = node_command(parameters, *apart, "--log-level", "warn")
    with child(command, stdout=subprocess.DEVNULL) as process, running(apart):
        source, listener, executor = Source(), _Listener(), SingleThreadedExecutor()
        executor.add_node(listener)

        def wait_until(condition: Callable[[], object], seconds: float) -> None:
            deadline = time.monotonic() + seconds
            while not condition():
                if process.poll() is not None:
                    raise PrsError(f"the node ended with the code {process.returncode}")
                if time.monotonic() > deadline:
                    raise PrsError("the node does not answer; is DDS blocked on loopback?")
                executor.spin_once(timeout_sec=0.05)

        wait_until(lambda: listener.sets is not None, _START_SECONDS)
        wait_until(source.publisher.get_subscription_count, _REPLY_SECONDS)
        result, tested, inside = None, 0, 0
        for samples in batches:
            if result is not None:
                tested += len(samples)
                inside += int(result.contains(samples).sum())
            stamp = source.send(samples)
            wait_until(lambda: listener.has_answered(stamp), _REPLY_SECONDS)  # noqa: B023
            result = from_msg(listener.sets[0])
        wait_until(lambda: listener.report, _REPLY_SECONDS)
    assert result is not None
    milliseconds = float(listener.report.get("tick time median (ms)", math.nan))
    return Outcome(result, tested, inside, milliseconds, listener.report["backend"])
