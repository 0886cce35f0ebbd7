"""A load generator and a listener around a node in another process."""

from __future__ import annotations

import os
import struct
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from prs_node.cases import fan
from prs_node.formats.messages.encode import encode_samples
from prs_node.formats.messages.wire import Reader
from prs_node.msg import PackedSets, ReachableSetArray, SampleBatchArray
from prs_node.records import SECOND, DecodedSamples
from prs_node.ros.child import child, node_command
from prs_node.ros.run import keep_freed_memory

_PATIENCE = 60  # Seconds. `make install` has compiled the kernels.


class Rig(Node):
    """Ticks are kept as bytes and read afterwards, so that listening costs the node no core."""

    def __init__(
        self,
        depth: int = 10,
        kind: type = SampleBatchArray,
        namespace: str = "",
        *,
        packed: bool = False,
    ) -> None:
        super().__init__("rig", namespace=namespace)
        keep_freed_memory()
        self.ticks: list[tuple[float, bytes]] = []
        self.report: dict[str, str] = {}
        self.publisher = self.create_publisher(kind, "samples", depth)
        sets = (
            (PackedSets, "reachable_sets/packed")
            if packed
            else (ReachableSetArray, "reachable_sets")
        )
        self.create_subscription(*sets, self._on_tick, 100, raw=True)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_report, 10)
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)

    def _on_tick(self, data: bytes) -> None:
        self.ticks.append((time.time(), data))

    def _on_report(self, message: DiagnosticArray) -> None:
        values = {each.key: each.value for each in message.status[0].values}
        if values.get("input topic") == self.publisher.topic_name:
            self.report = values

    def until(self, condition: Callable[[], object]) -> None:
        """Listen until the condition holds."""
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError("the node does not answer")
            self._spinner.spin_once(timeout_sec=0.005)

    def listen(self, seconds: float) -> None:
        """Listen for this long, and at least once."""
        end = time.monotonic() + seconds
        self._spinner.spin_once(timeout_sec=0)
        while (left := end - time.monotonic()) > 0:
            self._spinner.spin_once(timeout_sec=left)

    def load(self, messages: Sequence[bytes], rate: float, seconds: float) -> int:
        """Forget earlier ticks, and publish the messages in turn, stamped. Return how many went."""
        self.ticks.clear()
        start, sent = time.monotonic(), 0
        while time.monotonic() - start < seconds:
            due = min(int((time.monotonic() - start) * rate) + 1, sent + 50)
            for number in range(sent, due):
                data = messages[number % len(messages)]
                stamp = struct.pack("<iI", *divmod(time.time_ns(), SECOND))
                self.publisher.publish(b"".join([data[:4], stamp, memoryview(data)[12:]]))
            sent = max(sent, due)
            self.listen(start + sent / rate - time.monotonic())
        return sent

    def delays(self) -> list[float]:
        """Return seconds from each input's stamp to its first tick, without the first tenth."""
        first: dict[float, float] = {}
        for arrival, data in self.ticks:
            first.setdefault(stamp_of_first_set(data), arrival)
        first.pop(0.0, None)
        return [arrival - stamp for stamp, arrival in first.items()][len(first) // 10 :]

    def tick_rate(self) -> float:
        """Return the ticks a second since the last `load` began."""
        return (len(self.ticks) - 1) / (self.ticks[-1][0] - self.ticks[0][0])

    def crowd_figures(self, shards: int = 1) -> list[str]:
        """Return the rate of ticks with new sets, their share past the box, and the delay."""
        seen, delays, methods = set(), [], []
        ticks = self.ticks[len(self.ticks) // 10 :]
        for arrival, data in ticks:
            message = deserialize_message(data, ReachableSetArray)
            stamps = [each.stamp.sec + each.stamp.nanosec / 1e9 for each in message.sets]
            if stamps and (key := (message.shard, max(stamps))) not in seen:
                seen.add(key)
                delays.append(1e3 * (arrival - key[1]))
                methods += [each.method > 0 for each in message.sets]
        rate = (len(seen) - shards) / shards / (ticks[-1][0] - ticks[0][0])
        middle, slow = np.quantile(delays, [0.5, 0.99])
        return [f"{rate:.1f} Hz", f"{np.mean(methods):.1%}", f"{middle:.0f} ms", f"{slow:.0f} ms"]


def stamp_of_first_set(data: bytes) -> float:
    """Return it in seconds, or 0 for a tick without sets."""
    reader = Reader(data)
    reader.header()
    if not reader.count():
        return 0.0
    reader.text()
    return reader.time() / SECOND


@contextmanager
def node_under(rig: Rig, *program: str, **parameters: object) -> Iterator[int]:
    """Run a node that hears the rig, and yield its process id. `program` replaces `-m prs_node`."""
    command = node_command(parameters, "-r", f"__ns:={rig.get_namespace()}", "--log-level", "error")
    command[1:3] = program or command[1:3]
    with child(command) as process:
        rig.ticks.clear()
        rig.until(lambda: rig.ticks and rig.publisher.get_subscription_count())
        rig.listen(0.5)
        yield process.pid
    rig.until(lambda: not rig.publisher.get_subscription_count())
    rig.listen(0.2)


def crowd_messages(tracks: int = 12, steps: int = 30, count: int = 400) -> list[bytes]:
    """Return a few different messages with one replacing batch for each track and step."""
    rng = np.random.default_rng(0)
    keys = [(f"person {track}", step) for track in range(tracks) for step in range(1, steps + 1)]
    return [
        encode_samples(
            0,
            "map",
            [
                DecodedSamples(name, step * SECOND // 10, True, fan(count, rng).T * step / 400)
                for name, step in keys
            ],
        )
        for _ in range(3)
    ]


def _family(pid: int) -> list[int]:
    return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


def megabytes(pid: int) -> float:
    """Return the resident memory of a process and its solver."""
    pages = sum(int(Path(f"/proc/{each}/statm").read_text().split()[1]) for each in _family(pid))
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def cpu_seconds(pid: int) -> float:
    """Return the CPU time of all threads of a process and its solver."""
    files = [
        file for each in _family(pid) for file in Path(f"/proc/{each}/task").glob("*/schedstat")
    ]
    return sum(int(file.read_text().split()[0]) for file in files) / 1e9
