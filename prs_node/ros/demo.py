"""The demo's three nodes. Publisher and subscriber run here, and the node in its own process."""

from __future__ import annotations

import math
import struct
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, TypeVar

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import MarkerArray

from prs_node.arrays import Floats
from prs_node.errors import PrsError
from prs_node.msg import PackedSets, ReachableSetArray, TrackArray
from prs_node.planning import from_msg
from prs_node.records import SECOND
from prs_node.ros.child import child, node_command
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.run import running
from prs_node.ros.source import Source
from prs_node.sets import ReachableSet

Found = TypeVar("Found")
_START_SECONDS = 600.0  # The very first start compiles the kernels.
_REPLY_SECONDS = 20.0
_MATCH_SECONDS = 0.3  # The node may learn of a publisher a little later than that of it.


class Outcome(NamedTuple):
    """The last set, how many samples were tested against the set before them, and the hits."""

    result: ReachableSet
    tested: int
    inside: int
    tick_milliseconds: float
    backend: str


class _Listener(Node):  # type: ignore[misc]
    """Ticks stay bytes until one is wanted."""

    def __init__(self, process: subprocess.Popen[Any]) -> None:
        super().__init__("prs_listener")
        self.report: dict[str, str] = {}
        self._tick = self._packed = b""
        self._process = process
        self.create_subscription(ReachableSetArray, "reachable_sets", self._on_tick, 1, raw=True)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_report, 10)
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)
        self.wait_until(lambda: self._tick, _START_SECONDS)

    def wait_until(self, condition: Callable[[], Found], seconds: float = _REPLY_SECONDS) -> Found:
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            if self._process.poll() is not None:
                raise PrsError(f"the node ended with the code {self._process.returncode}")
            if time.monotonic() > deadline:
                raise PrsError("the node does not answer; is DDS blocked on loopback?")
            self._spinner.spin_once(timeout_sec=0.05)
        return found

    def answer_to(self, stamp: int, seconds: float = _REPLY_SECONDS) -> list[Any]:
        """Wait for sets with this stamp, and return them."""
        time_of = divmod(stamp, SECOND)
        mark = struct.pack("<iI", *time_of)

        def answer() -> list[Any]:
            if self._tick.find(mark, 12) < 0:  # A horizon may have the same bytes, too.
                return []
            sets = deserialize_message(self._tick, ReachableSetArray).sets
            return [each for each in sets if (each.stamp.sec, each.stamp.nanosec) == time_of]

        return self.wait_until(answer, seconds)

    def subscribe_to_packed(self) -> None:
        """Return once the node sends that topic too."""
        self.create_subscription(PackedSets, "reachable_sets/packed", self._on_packed, 1, raw=True)
        self.wait_until(lambda: self._packed)

    def packed_answer_to(self, stamp: int) -> Any:
        """Wait for a `PackedSets` that has sets with this stamp, and return it."""

        def answer() -> Any:
            if struct.pack("<q", stamp) not in self._packed:
                return None
            packed = deserialize_message(self._packed, PackedSets)
            return packed if stamp in packed.stamps else None

        return self.wait_until(answer)

    def _on_packed(self, data: bytes) -> None:
        self._packed = data

    def _on_tick(self, data: bytes) -> None:
        self._tick = data

    def _on_report(self, message: Any) -> None:
        for status in message.status:
            values = {each.key: each.value for each in status.values}
            ours = values.get("input topic") == self.resolve_topic_name("samples")
            if ours and values["live sets"] != "0":
                self.report = values


@contextmanager
def _live_node(parameters: Mapping[str, object]) -> Iterator[_Listener]:
    apart = keep_on_this_host()
    command = node_command(parameters, *apart, "--log-level", "warn")
    with child(command, stdout=subprocess.DEVNULL) as process, running(apart):
        yield _Listener(process)


def run_demo(batches: Iterable[Floats], parameters: Mapping[str, object]) -> Outcome:
    """Stream the batches through a live node. Each waits for the set that the one before gave."""
    with _live_node(parameters) as listener:
        source = Source()
        listener.wait_until(source.publisher.get_subscription_count)
        result, tested, inside = None, 0, 0
        for samples in batches:
            if result is not None:
                tested += len(samples)
                inside += int(result.contains(samples).sum())
            result = from_msg(listener.answer_to(source.send(samples))[0])
        listener.wait_until(lambda: listener.report)
    assert result is not None
    milliseconds = float(listener.report.get("tick time median (ms)", math.nan))
    return Outcome(result, tested, inside, milliseconds, listener.report["backend"])


def run_tracks(
    messages: Iterable[tuple[int, bytes]],
    parameters: Mapping[str, object],
    on_sets: Callable[[int, list[Any], Callable[[], Any]], None],
) -> dict[str, str]:
    """Send each `TrackArray` once the last is answered. Return the node's last diagnostics.

    With `dimensions` 3 the messages are a `MarkerArray` each, which has a z.
    `on_sets` gets the stamp, its sets, and a function that returns the `PackedSets` with them.
    """
    with _live_node(parameters) as listener:
        listener.subscribe_to_packed()
        kind = MarkerArray if parameters.get("dimensions") == 3 else TrackArray
        publisher = Node("prs_source").create_publisher(kind, "samples", 10)
        listener.wait_until(publisher.get_subscription_count)
        time.sleep(_MATCH_SECONDS)
        for stamp, data in messages:
            publisher.publish(data)
            on_sets(stamp, listener.answer_to(stamp), partial(listener.packed_answer_to, stamp))
        listener.report = {}
        listener.wait_until(lambda: listener.report)
        return listener.report
