"""Twenty minutes of tracks that come and go, clock jumps and bad messages, on simulated time.

One node gets samples. Another forecasts a crowd that a turning sensor sees, through tf, for Nav2.
A third forecasts drones in three dimensions. A planner reads each node's packed sets.
"""

from __future__ import annotations

import math
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from benchmarks.common import print_table
from benchmarks.rig import Rig, megabytes
from prs_node import Obstacles, PrsError
from prs_node.cases import SHAPES
from prs_node.formats.messages.encode import encode_samples
from prs_node.formats.messages.markers import OBJECT_FIELDS, encode_objects
from prs_node.formats.messages.tracks import encode_tracks
from prs_node.formats.messages.wire import Writer
from prs_node.msg import PackedSets, SampleBatchArray, TrackArray
from prs_node.records import SECOND, DecodedSamples
from prs_node.ros.child import child, node_command
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.run import running
from prs_node.ros.tf_type import transform_message_class
from prs_node.simulation.crowd import Crowd
from prs_node.simulation.drones import Drones

_STEPS = 12_000
_WARM_UP = 1200
_PERIOD = SECOND // 10
_SHAPES = list(SHAPES.values())


@dataclass
class _Watched:
    rig: Rig
    process: Any
    ticked: int = 0
    """Steps of the clock that got a tick."""
    last_time: bytes = b""
    memory: list[float] = field(default_factory=list)
    read: int = 0
    """Packed messages with tracks, for which the risk was a chance."""
    refusals: Counter[str] = field(default_factory=Counter)

    def plan(self, message: PackedSets) -> None:
        try:
            obstacles = Obstacles.from_msg(message)
        except PrsError as error:
            self.refusals[str(error)] += 1
            return
        risk = obstacles.risk(np.zeros((1, obstacles.dimensions)), [obstacles.stamp + 1], 0.3)
        assert 0 <= risk[0] <= 1
        self.read += bool(obstacles.track_ids)

    def note(self, step: int) -> None:
        for _, data in self.rig.ticks:
            self.ticked += data[4:12] != self.last_time
            self.last_time = data[4:12]
        self.rig.ticks.clear()
        if step % 10 == 0 and step >= _WARM_UP:
            self.memory.append(megabytes(self.process.pid))

    def column(self) -> list[str]:
        report, middle = self.rig.report, len(self.memory) // 2
        sizes = (np.median(self.memory[at:][:60]) for at in (0, middle, -60))
        dropped = sum(int(value) for key, value in report.items() if key.startswith("dropped: "))
        return [
            "alive" if self.process.poll() is None else "dead",
            f"{self.ticked:,} of {_STEPS:,}",
            f"{self.read:,}",
            "; ".join(f"{count:,}: {why}" for why, count in self.refusals.items()) or "0",
            ", ".join(f"{size:.1f}" for size in sizes) + " MB",
            f"{dropped:,}",
            report["solver failures"],
            report["unsound results replaced"],
            report.get("outcomes held", ""),
        ]


def run() -> None:
    """The clock moves on by one period every 0.1 s, so each step is owed a tick."""
    keep_on_this_host()
    with ExitStack() as stack:
        kept = Path(stack.enter_context(tempfile.TemporaryDirectory()), "learned")
        stack.enter_context(running())
        samples = _start(stack, "samples", SampleBatchArray)
        tracks = _start(stack, "tracks", TrackArray, target_frame="map", calibration_file=kept)
        tracks.rig.create_subscription(OccupancyGrid, "reachable_sets/keepout", len, 1, raw=True)
        tracks.rig.create_subscription(PointCloud2, "reachable_sets/points", len, 1, raw=True)
        drones = _start(stack, "drones", MarkerArray, dimensions=3, fields=OBJECT_FIELDS)
        nodes, flights = (samples, tracks, drones), Drones(rate=10).frames(_STEPS / 10 + 1)
        clock = tracks.rig.create_publisher(Clock, "/soak/clock", 1)
        tf = tracks.rig.create_publisher(transform_message_class(), "/soak/tf", 100)
        tracks.rig.until(lambda: clock.get_subscription_count() == len(nodes))
        tracks.rig.listen(1)
        rng, crowd = np.random.default_rng(0), Crowd(40, rate=10, noise=0.03, lifetime=30.0)
        start = time.monotonic()
        for step, now in enumerate(_times(rng)):
            message = Clock()
            message.clock.sec, message.clock.nanosec = divmod(now, SECOND)
            clock.publish(message)
            flying = next(flights)
            inputs = _samples(step, now, rng), _seen(crowd, now)
            inputs += (encode_objects(now, "map", flying.ids, flying.positions),)
            for node, data in zip(nodes, inputs, strict=True):
                node.rig.publisher.publish(data)
                if step % 5 == 0:
                    node.rig.publisher.publish(_spoiled(data, rng))
            if step % 300 >= 10:  # tf is out for one second in thirty.
                tf.publish(_transform(now))
            if step % 7 == 0:
                tf.publish(_spoiled(_transform(now, "arm"), rng))
            for turn, node in enumerate(nodes, 1):
                node.rig.listen(start + (step + turn / len(nodes)) / 10 - time.monotonic())
                node.note(step)
        names = ["the node", "steps with a tick", "packed messages with tracks, read", "refused"]
        names += ["memory in minutes 3, 12 and 20", "input refused"]
        names += ["solver failures", "unsound results", "outcomes held"]
        rows = list(zip(names, *(node.column() for node in nodes), strict=True))
    print_table("The soak", ("what", "samples", "forecasts through tf", "drones in 3-D"), rows)


def _start(stack: ExitStack, name: str, kind: type, **parameters: object) -> _Watched:
    names = [f"__ns:=/soak/{name}", "/clock:=/soak/clock", "/tf:=/soak/tf"]
    remaps = [word for each in names for word in ("-r", each)]
    command = node_command({"use_sim_time": True, **parameters}, *remaps, "--log-level", "error")
    process, rig = stack.enter_context(child(command)), Rig(kind=kind, namespace=f"/soak/{name}")
    rig.create_subscription(MarkerArray, "reachable_sets/markers", len, 1, raw=True)
    rig.until(rig.publisher.get_subscription_count)
    watched = _Watched(rig, process)
    rig.create_subscription(PackedSets, "reachable_sets/packed", watched.plan, 10)
    return watched


def _times(rng: np.random.Generator) -> Iterator[int]:
    """The clock jumps by a minute, one way or the other, every 45 s."""
    now = 10_000 * SECOND
    for step in range(_STEPS):
        now += _PERIOD + (step % 450 == 449) * int(rng.choice([-60, 60])) * SECOND
        yield now


def _samples(step: int, now: int, rng: np.random.Generator) -> bytes:
    """Eight tracks live at a time, and one is new every two seconds. Every other accumulates."""
    batches = []
    for track in range(step // 20, step // 20 + 8):
        for horizon in range(1 if track % 2 else 5):
            samples = _SHAPES[track % len(_SHAPES)](20 if track % 2 else 400, rng) + track
            batches.append(
                DecodedSamples(f"track {track}", horizon * _PERIOD, not track % 2, samples.T)
            )
    return encode_samples(now, "map", batches)


def _yaw(now: int) -> float:
    return now / SECOND % math.tau


def _seen(crowd: Crowd, now: int) -> bytes:
    frame, cos, sin = crowd.step(), math.cos(_yaw(now)), math.sin(_yaw(now))
    return encode_tracks(now, "cam", frame.ids, frame.positions @ [[cos, -sin], [sin, cos]])


def _transform(now: int, frame: str = "cam") -> bytes:
    writer, half = Writer(), _yaw(now) / 2
    writer.pack(4, "I", 1)
    writer.header(now, "map")
    writer.text(frame)
    writer.pack(8, "7d", 0, 0, 0, 0, 0, math.sin(half), math.cos(half))
    return writer.finish()


def _spoiled(data: bytes, rng: np.random.Generator) -> bytes:
    spoiled = np.frombuffer(data, np.uint8).copy()
    kind, count = rng.integers(3), min(200, 1 + len(data) // 200)
    if kind == 0:
        return data[: rng.integers(8, len(data))]
    if kind == 1:
        return data.replace(b"map\0", b"odo\0", 1).replace(b"cam\0", b"odo\0", 1)
    spoiled[rng.integers(12, len(data), count)] = rng.integers(256, size=count)
    return spoiled.tobytes()
