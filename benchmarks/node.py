"""The live node over DDS: start, idle, streams and floods. The load shares its cores."""

from __future__ import annotations

import subprocess
import sys
import time

import numpy as np

from benchmarks.common import print_table
from benchmarks.rig import Rig, cpu_seconds, megabytes, node_under
from prs_node.cases import fan
from prs_node.formats.messages.encode import encode_samples
from prs_node.records import DecodedSamples
from prs_node.ros.child import child, node_command
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.run import running

_EMPTY_NODE = """
import rclpy
rclpy.init()
node = rclpy.create_node("empty")
node.create_timer(0.1, lambda: None)
print("Ready", flush=True)
try:
    rclpy.spin(node)
except BaseException:
    pass
"""


def run() -> None:
    """Print the figures."""
    apart = keep_on_this_host()
    rows = _start_and_idle(apart)
    with running(apart):
        rig = Rig(depth=2000)
        rows += _streams(rig)
        rig.destroy_node()
        rig = Rig()
        print_table("The node at its defaults", ("what", "measured", "target"), rows + _floods(rig))


def _stream(count: int) -> list[bytes]:
    rng = np.random.default_rng(0)
    return [
        encode_samples(0, "map", [DecodedSamples("a", 0, False, fan(count, rng).T)])
        for _ in range(500)
    ]


def _start_and_idle(apart: list[str]) -> list[list[str]]:
    starts, shares = [], []
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    for round_ in range(3):
        for command in (node_command({}, *apart), [sys.executable, "-c", _EMPTY_NODE]):
            begun = time.monotonic()
            with child(command, **piped) as process:
                next(line for line in process.stdout if b"Ready" in line)
                starts.append(time.monotonic() - begun)
                if round_:
                    time.sleep(1)
                    before = cpu_seconds(process.pid)
                    time.sleep(5)
                    shares.append((cpu_seconds(process.pid) - before) / 5)
    ours, empty = np.mean(shares[::2]), np.mean(shares[1::2])
    return [
        [
            "ready after",
            f"{np.median(starts[::2]):.2f} s; an empty node {np.median(starts[1::2]):.2f} s",
            "≤ 3 s",
        ],
        [
            "idle CPU",
            f"{ours:.2%} of a core, {ours / empty:.2f} times an empty node's",
            "≤ 2 times",
        ],
    ]


def _streams(rig: Rig) -> list[list[str]]:
    rows = []
    with node_under(rig) as pid:
        sent = 0
        for count, rate in ((100, 10), (1000, 100), (50, 2000)):
            sent += count * rig.load(_stream(count), rate, 6)
            ticks = rig.tick_rate()
            late = np.quantile([arrival - _tick_time(data) for arrival, data in rig.ticks], 0.99)
            rig.listen(2.1)
            lost = sent - int(rig.report["samples taken"])
            text = f"{ticks:.1f} Hz, {lost} lost, {megabytes(pid):.0f} MB"
            text += f", 99 % of ticks delivered in {1e3 * late:.0f} ms"
            rows.append(
                [
                    f"{count * rate:,} samples a second, {count:,} a message",
                    text,
                    "10 Hz, 0 lost, ≤ 400 MB, ≤ 60 ms",
                ]
            )
    return rows


def _tick_time(data: bytes) -> float:
    seconds, nanoseconds = np.frombuffer(data, "<u4", 2, 4)
    return seconds + nanoseconds / 1e9


def _floods(rig: Rig) -> list[list[str]]:
    rows = []
    for what, messages in (
        ("single samples", _stream(1)),
        ("100 accumulating tracks", _many_tracks()),
    ):
        with node_under(rig) as pid:
            rig.load(messages, 1e9, 4)
            before, taken = megabytes(pid), int(rig.report["messages received"])
            sent = rig.load(messages, 1e9, 8)
            overload = sent / (int(rig.report["messages received"]) - taken)
            lost = int(rig.report.get("dropped: messages lost", 0))
            text = f"{overload:.1f} times what it took: {rig.tick_rate():.1f} Hz"
            text += f", {before:.0f} then {megabytes(pid):.0f} MB, {lost:,} reported lost"
            rows.append([f"a flood of {what}", text, "ticks go on, flat memory, loss reported"])
    return rows


def _many_tracks() -> list[bytes]:
    rng = np.random.default_rng(0)
    return [
        encode_samples(
            0, "map", [DecodedSamples(str(i), 0, False, fan(5, rng).T) for i in range(100)]
        )
        for _ in range(200)
    ]
