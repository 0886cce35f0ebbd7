"""How soon the node answers, and what that and tf cost, beside bare rclpy nodes."""

from __future__ import annotations

import math
import time

import numpy as np

from benchmarks.common import print_table
from benchmarks.rig import Rig, cpu_seconds, node_under
from prs_node.cases import fan
from prs_node.formats.messages.encode import encode_samples
from prs_node.formats.messages.wire import Writer
from prs_node.records import DecodedSamples
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.run import running
from prs_node.ros.tf_type import transform_message_class

_BARE = """
import rclpy
from prs_node.msg import ReachableSet, ReachableSetArray, SampleBatchArray
from prs_node.ros.tf_type import transform_message_class
rclpy.init()
node = rclpy.create_node("bare")
out = node.create_publisher(ReachableSetArray, "reachable_sets", 10)
def echo(message):
    out.publish(ReachableSetArray(sets=[ReachableSet(stamp=message.header.stamp)]))
def greet():
    if out.get_subscription_count():
        out.publish(ReachableSetArray())
node.create_subscription(SampleBatchArray, "samples", echo, 10)
node.create_subscription(transform_message_class(), "/tf", len, 100, raw=True)
node.create_timer(1.0, greet)
try:
    rclpy.spin(node)
except BaseException:
    pass
"""
_WITH_EVENTS = """
import sys, time
from rclpy.experimental import EventsExecutor
from prs_node.cli.main import main
from prs_node.ros import compat, run
# It raises on a callback that takes the message's info.
compat.with_info = lambda take: lambda data: take(data, {"source_timestamp": time.time_ns()})
class Events:
    def __init__(self):
        self.executor = EventsExecutor()
        self.add_node = self.executor.add_node
    def spin_once(self):
        self.executor.spin_once(1.0)  # Without a timeout it never returns.
run.new_executor = Events
sys.exit(main())
"""
_PROGRAMS = {"at the defaults": (), "in `EventsExecutor`": ("-c", _WITH_EVENTS)}
_SECONDS = 20


def run() -> None:
    """Print the figures for one cloud of 1,000 at 10 Hz."""
    rng = np.random.default_rng(0)
    clouds = [[DecodedSamples("", 0, True, fan(1000, rng).T)] for _ in range(100)]
    in_map, in_sensor = (
        [encode_samples(0, frame, each) for each in clouds] for frame in ("map", "link_20")
    )
    with running(keep_on_this_host()):
        rig = Rig()
        with node_under(rig, "-c", _BARE) as pid:
            echo = _measure(rig, pid, in_map)
            bare_tf = _measure(rig, pid, in_map, tf=True)[1] - echo[1]
        rows = [_row("a bare rclpy node that echoes", echo, echo)]
        shares = []
        for name, program in _PROGRAMS.items():
            with node_under(rig, *program) as pid:
                rig.load(in_map, 10, 2)  # The solver's process starts.
                found = _measure(rig, pid, in_map)
            rows.append(_row(name, found, echo))
            shares.append(found[1])
        header = "node", "input to output", "over the echo", "99th percentile", "CPU, of a core"
        print_table("One cloud of 1,000 at 10 Hz", header, rows)
        with node_under(rig, target_frame="map") as pid:
            _measure(rig, pid, in_sensor, tf=True, seconds=2)
            delays, cpu = _measure(rig, pid, in_sensor, tf=True)
        own = shares[0]
        ratio = f"{(cpu - own) / bare_tf:.2f}"
        answered = len(delays) / (10 * _SECONDS - 10 * _SECONDS // 10)
        row = (
            f"{cpu - own:.1%}",
            f"{bare_tf:.1%}",
            ratio,
            f"{answered:.0%}",
            f"{rig.tick_rate():.1f} Hz",
        )
        header = "CPU that tf adds", "to a bare raw subscription", "ratio", "answered", "ticks"
        print_table("`/tf` at 200 Hz with 20 frames, and 10 Hz input", header, [row])


def _measure(
    rig: Rig, pid: int, messages: list[bytes], *, tf: bool = False, seconds: float = _SECONDS
) -> tuple[list[float], float]:
    """Return the delays, and the node's share of a core."""
    if tf:
        publisher = rig.create_publisher(transform_message_class(), "/tf", 100)
        timer = rig.create_timer(0.005, lambda: publisher.publish(_transforms()))
        rig.listen(1)
    before, begun = cpu_seconds(pid), time.monotonic()
    rig.load(messages, 10, seconds)
    share = (cpu_seconds(pid) - before) / (time.monotonic() - begun)
    if tf:
        rig.destroy_timer(timer)
        rig.destroy_publisher(publisher)
    return rig.delays(), share


def _transforms() -> bytes:
    writer, stamp, turn = Writer(), time.time_ns(), time.monotonic()
    writer.pack(4, "I", 20)
    for frame in range(1, 21):
        writer.header(stamp, f"link_{frame // 2}" if frame > 1 else "map")
        writer.text(f"link_{frame}")
        writer.pack(8, "7d", 0.1, 0, 0, 0, 0, math.sin(turn), math.cos(turn))
    return writer.finish()


def _row(name: str, found: tuple[list[float], float], echo: tuple[list[float], float]) -> list[str]:
    usual, slow = 1e3 * np.quantile(found[0], [0.5, 0.99])
    ratio = np.median(found[0]) / np.median(echo[0])
    return [name, f"{usual:.1f} ms", f"{ratio:.2f}", f"{slow:.1f} ms", f"{found[1]:.1%}"]
