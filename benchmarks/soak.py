"""Twenty minutes of tracks that come and go, clock jumps and bad messages, on simulated time."""

from __future__ import annotations

import time

import numpy as np
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

from benchmarks.common import print_table
from benchmarks.rig import Rig, megabytes
from prs_node.cases import SHAPES
from prs_node.formats.messages.encode import encode_samples
from prs_node.records import SECOND, DecodedSamples
from prs_node.ros.child import child, node_command
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.run import running

_SECONDS = 1200
_WARM_UP = 120
_PERIOD = SECOND // 10
_SHAPES = list(SHAPES.values())


def run() -> None:
    """The clock moves on by one tick every 0.1 s, so each step is owed exactly one tick."""
    apart = keep_on_this_host()
    command = node_command(
        {"use_sim_time": True}, *apart, "-r", "/clock:=clock", "--log-level", "error"
    )
    with child(command) as process, running(apart):
        rig, rng = Rig(), np.random.default_rng(0)
        clock = rig.create_publisher(Clock, "clock", 1)
        rig.create_subscription(MarkerArray, "reachable_sets/markers", len, 1, raw=True)
        rig.until(lambda: rig.publisher.get_subscription_count() and clock.get_subscription_count())
        rig.listen(1)
        now, start = 10_000 * SECOND, time.monotonic()
        memory, ticks, backward, forward = [], 0, 0, 0
        for step in range(10 * _SECONDS):
            now += _PERIOD
            if step % 450 == 449:
                jump = int(rng.choice([-60, 60]))
                now, backward, forward = (
                    now + jump * SECOND,
                    backward + (jump < 0),
                    forward + (jump > 0),
                )
            message = Clock()
            message.clock.sec, message.clock.nanosec = divmod(now, SECOND)
            clock.publish(message)
            rig.publisher.publish(_message(step, now, rng))
            if step % 5 == 0:
                rig.publisher.publish(_spoiled(_message(step, now, rng), rng))
            rig.listen(start + (step + 1) / 10 - time.monotonic())
            ticks += len(rig.ticks)
            rig.ticks.clear()
            if step % 10 == 0 and step >= 10 * _WARM_UP:
                memory.append(megabytes(process.pid))
        alive = process.poll() is None
    first, last = np.median(memory[:60]), np.median(memory[-60:])
    dropped = sum(int(value) for key, value in rig.report.items() if key.startswith("dropped: "))
    rows = [
        ["the node", "alive" if alive else "dead", "no crash"],
        [
            "ticks published",
            f"{ticks:,} of {10 * _SECONDS:,}: {ticks / 10 / _SECONDS:.2%}",
            "≥ 99.9 %",
        ],
        [
            "memory, third minute to last",
            f"{first:.1f} to {last:.1f} MB: {last / first - 1:+.2%}",
            "< 2 %",
        ],
        ["clock jumps", f"{backward} back, {forward} forward", ""],
        ["messages and batches refused", f"{dropped:,}", ""],
        ["solver failures", rig.report["solver failures"], ""],
    ]
    print_table("The soak, at the defaults", ("what", "measured", "target"), rows)


def _message(step: int, now: int, rng: np.random.Generator) -> bytes:
    """Eight tracks live at a time, and one is new every two seconds. Every other accumulates."""
    batches = []
    for track in range(step // 20, step // 20 + 8):
        for horizon in range(1 if track % 2 else 5):
            samples = _SHAPES[track % len(_SHAPES)](20 if track % 2 else 400, rng) + track
            batches.append(
                DecodedSamples(f"track {track}", horizon * _PERIOD, not track % 2, samples.T)
            )
    return encode_samples(now, "map", batches)


def _spoiled(data: bytes, rng: np.random.Generator) -> bytes:
    spoiled = np.frombuffer(data, np.uint8).copy()
    kind = rng.integers(3)
    if kind == 0:
        return data[: rng.integers(8, len(data))]
    if kind == 1:
        return data.replace(b"map\0", b"odo\0", 1)
    spoiled[rng.integers(12, len(data), 200)] = rng.integers(256, size=200)
    return spoiled.tobytes()
