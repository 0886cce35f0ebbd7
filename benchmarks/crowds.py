"""A crowd of samples through the live node, beside what DDS alone takes to carry it."""

from __future__ import annotations

import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.common import ROOT, print_table
from benchmarks.rig import Rig, crowd_messages, megabytes, node_under
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.run import running

_ECHO = """
import struct, rclpy
from builtin_interfaces.msg import Time
from prs_node.msg import ReachableSet, ReachableSetArray, SampleBatchArray
rclpy.init()
node = rclpy.create_node("echo")
out = node.create_publisher(ReachableSetArray, "reachable_sets", 10)
def echo(data):
    sec, nanosec = struct.unpack_from("<iI", data, 4)
    out.publish(ReachableSetArray(sets=[ReachableSet(stamp=Time(sec=sec, nanosec=nanosec))]))
node.create_subscription(SampleBatchArray, "samples", echo, 10, raw=True)
node.create_timer(1.0, lambda: out.publish(ReachableSetArray()))
try:
    rclpy.spin(node)
except BaseException:
    pass
"""
_PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_RUNS = {
    "defaults": ({}, False),
    "`rate: 20`": ({"rate": 20.0}, False),
    "`rate: 20`, `joint`": ({"rate": 20.0, "joint": True}, False),
    "`rate: 20`, sent with `large_messages.xml`": ({"rate": 20.0}, True),
}


def run() -> None:
    """Print the figures. Fast DDS reads its profile once, so each row has a process."""
    rows = []
    for name, arguments in _RUNS.items():
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows.append([name, *pool.submit(_row, *arguments).result()])
    header = ["parameters", "ticks with new sets", "past the box", "input to output"]
    header += ["99th percentile", "tick", "a bare echo", "memory"]
    print_table("12 tracks of 30 steps of 400 samples", header, rows)


def _row(parameters: dict[str, float], profile: bool) -> list[str]:
    messages, rate = crowd_messages(), parameters.get("rate", 10.0)
    if profile:
        os.environ[_PROFILE] = str(ROOT / "config" / "large_messages.xml")
    with running(keep_on_this_host()):
        rig = Rig()
        os.environ.pop(_PROFILE, None)  # Only the publisher gets it.
        with node_under(rig, "-c", _ECHO):
            rig.load(messages, rate, 5)
            echo = np.median(rig.delays())
        with node_under(rig, **parameters) as pid:
            rig.load(messages, rate, 15)
            tick, memory = float(rig.report["tick time median (ms)"]), megabytes(pid)
            return [
                *rig.crowd_figures(),
                f"{tick:.0f} ms",
                f"{1e3 * echo:.0f} ms",
                f"{memory:.0f} MB",
            ]
