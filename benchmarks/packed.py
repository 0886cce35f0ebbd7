"""What `PackedSets` and `Obstacles` cost a planner, and the node that serves a large crowd."""

from __future__ import annotations

import argparse
import struct
import time

import numpy as np
from rclpy.serialization import deserialize_message

from benchmarks.common import RATIO_HEADER, median_seconds, print_table, ratio_row
from benchmarks.rig import Rig, cpu_seconds, megabytes, node_under
from prs_node import Obstacles, from_msg, separate
from prs_node.engine.engine import Engine, open_channel
from prs_node.formats.messages.encode import encode_sets
from prs_node.formats.messages.packed import encode_packed
from prs_node.formats.messages.tracks import TRACK_ARRAY, encode_tracks
from prs_node.formats.messages.wire import Reader
from prs_node.msg import PackedSets, ReachableSetArray, TrackArray
from prs_node.records import SECOND, Tick
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.run import running
from prs_node.settings import NodeSettings
from prs_node.simulation.crowd import Crowd

_STEPS = {"horizon": 3.0, "step": 0.1, "margin": 0.25}
_RADIUS, _RATE, _TRACKS = 0.3, 20, 1000


def run(seconds: float = 30.0) -> None:
    """Print the figures. The live node runs for so long."""
    tick = _learned_tick()
    print_table("A planner's cycle, among 100 tracks", RATIO_HEADER, [_reading(tick), *_risk(tick)])
    if seconds:
        with running(keep_on_this_host()):
            row = _live(Rig(kind=TrackArray, packed=True), seconds)
        header = "answered", "input to output", "CPU for a message", "message", "memory", "target"
        print_table("The live node, 1,000 packed tracks of 30 steps at 20 Hz", header, [row])


def _learned_tick() -> Tick:
    engine = Engine(NodeSettings.of(_STEPS), patient=True)
    channel = open_channel("samples", engine.settings, TRACK_ARRAY)
    for frame in Crowd(100, rate=5, noise=0.02).frames(12.0):
        now = round(frame.stamp * SECOND)
        engine.take(channel, encode_tracks(now, "map", frame.ids, frame.positions), now)
    return engine.tick(now)


def _reading(tick: Tick) -> list[str]:
    """Both routes start from the serialised bytes, and must give the same rows."""
    packed, plain, ahead = encode_packed(tick), encode_sets(tick), 0.1 * np.arange(1, 31)
    path, times = np.outer(ahead, [1.0, 0.3]), tick.time / SECOND + ahead

    def by_obstacles() -> tuple[np.ndarray, np.ndarray]:
        obstacles = Obstacles.from_msg(deserialize_message(packed, PackedSets))
        return obstacles.constraints(path, times, _RADIUS)

    def by_separate() -> list[tuple[np.ndarray, np.ndarray]]:
        results = map(from_msg, deserialize_message(plain, ReachableSetArray).sets)
        return [
            separate(each, path[round(10 * each.horizon) - 1], _RADIUS)
            for each in results
            if each.horizon
        ]

    for ours, theirs in zip(by_obstacles(), zip(*by_separate(), strict=True), strict=True):
        by_track = ours.swapaxes(0, 1).reshape(-1, *ours.shape[2:])
        np.testing.assert_allclose(by_track, np.concatenate(theirs), rtol=0, atol=1e-6)
    ours, theirs = median_seconds(by_obstacles, by_separate, rounds=5)
    what = "reading 30 steps, and all `constraints`"
    return ratio_row(what, ours, "`from_msg` and `separate`", theirs, "0.02")


def _risk(tick: Tick) -> list[list[str]]:
    """The points are a sampling planner's arcs from the crowd's middle, or lie all over it."""
    obstacles = Obstacles.from_msg(deserialize_message(encode_packed(tick), PackedSets))
    rng, ahead = np.random.default_rng(0), 0.05 * np.arange(1, 57)
    centres = tick.sets.parts["centre"][tick.sets.sets["horizon"] == 0, 0]
    speeds, turns = rng.uniform((0, -1.5), (1.2, 1.5), (2000, 2)).T[..., None]
    arcs = np.cumsum(0.05 * speeds * np.exp(1j * turns * ahead), axis=1)
    spread = rng.uniform(centres.min(0), centres.max(0), (2000, 56, 2))
    rows = []
    for name, points in (("arcs", np.stack([arcs.real, arcs.imag], -1)), ("spread", spread)):

        def distances(points: np.ndarray = points) -> np.ndarray:
            dx, dy = points[..., :1] - centres[:, 0], points[..., 1:] - centres[:, 1]
            return np.sqrt(dx * dx + dy * dy)

        def risk(points: np.ndarray = points) -> np.ndarray:
            return obstacles.risk(points, obstacles.stamp + ahead, _RADIUS)

        ours, theirs = median_seconds(risk, distances, rounds=7)
        what = f"`risk` of 2,000 by 56 points, {name}"
        rows.append(ratio_row(what, ours, "numpy's distances to the centres", theirs, "0.1"))
    return rows


def _live(rig: Rig, seconds: float) -> list[str]:
    """Each message is sent at its time, whether or not the last one was answered."""
    frames = Crowd(_TRACKS, rate=_RATE, noise=0.02).frames(seconds)
    bodies = [encode_tracks(0, "map", each.ids, each.positions) for each in frames]
    delays: dict[int, float] = {}
    period, size = SECOND // _RATE, 0
    with node_under(rig, rate=float(_RATE), **_STEPS) as pid:
        start, before = time.time_ns(), cpu_seconds(pid)
        for number, body in enumerate(bodies):
            stamp = start + number * period
            rig.publisher.publish(body[:4] + struct.pack("<iI", *divmod(stamp, SECOND)) + body[12:])
            last = number + 1 == len(bodies)
            rig.listen((stamp + period - time.time_ns()) / SECOND + 0.5 * last)
            for arrival, data in rig.ticks:
                if answered := _first_stamp(data):
                    delays.setdefault(
                        round((answered - start) / period), arrival - answered / SECOND
                    )
                    size = len(data)
            rig.ticks.clear()
        cost, memory = (cpu_seconds(pid) - before) / len(bodies), megabytes(pid)
    return [
        f"{len(delays) / len(bodies):.1%}",
        f"{1e3 * np.median(list(delays.values())):.0f} ms",
        f"{1e3 * cost:.1f} ms",
        f"{size / 1e6:.1f} MB",
        f"{memory:.0f} MB",
        "95 %, 550 MB",
    ]


def _first_stamp(data: bytes) -> int:
    """Return that of a serialised `PackedSets`' first set, or 0. Reading it all would cost more."""
    reader = Reader(data)
    reader.header()
    reader.count(), reader.count(), reader.byte(), reader.skip_doubles()
    if not (tracks := reader.count()):
        return 0
    for _ in range(tracks):
        reader.blob()
    place = reader.place + -reader.place % 4 + 4 * (3 + 5 * tracks)  # Three lengths, two arrays.
    return struct.unpack_from("<q", data, place + (4 - place) % 8)[0]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", nargs="?", type=float, default=30.0, help="Of the live node.")
    run(parser.parse_args().seconds)
