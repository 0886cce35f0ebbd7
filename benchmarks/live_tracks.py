"""A crowd of tracks through the live node: 30 steps at 20 Hz."""

from __future__ import annotations

import struct
import time

import numpy as np
from rclpy.serialization import deserialize_message

from benchmarks.common import print_table
from benchmarks.rig import Rig, cpu_seconds, megabytes, node_under, stamp_of_first_set
from prs_node.engine.audit import Judge
from prs_node.formats.messages.tracks import encode_tracks
from prs_node.msg import ReachableSetArray, TrackArray
from prs_node.records import SECOND
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.run import running
from prs_node.simulation.crowd import Crowd

_SECONDS, _JUDGED = 25, 10


def run() -> None:
    """Print the figures. A thousand tracks are sent no faster than they are answered."""
    with running(keep_on_this_host()):
        rig = Rig(kind=TrackArray)
        rows = [_row(rig, tracks, paced=tracks <= 100) for tracks in (10, 100, 1000)]
    header = "tracks", "answered", "input to output", "CPU for a message", "held", "memory"
    print_table("The live node, 30 steps at 20 Hz", header, rows)


def _row(rig: Rig, tracks: int, *, paced: bool) -> list[str]:
    frames = list(Crowd(tracks, rate=20, noise=0.02).frames(_SECONDS if paced else 8))
    bodies = [encode_tracks(0, "map", each.ids, each.positions) for each in frames]
    answers: dict[float, tuple[float, bytes]] = {}
    every, stamps, sent = len(frames) // _JUDGED, [], {}
    with node_under(rig, rate=20.0, horizon=3.0, step=0.1) as pid:
        start, before = time.time_ns(), cpu_seconds(pid)
        for number, body in enumerate(bodies):
            stamps.append(start + number * SECOND // 20)
            sent[stamps[-1] / SECOND] = time.time()
            rig.publisher.publish(
                body[:4] + struct.pack("<iI", *divmod(stamps[-1], SECOND)) + body[12:]
            )
            if paced:
                rig.listen((stamps[-1] + SECOND // 20 - time.time_ns()) / SECOND)
            else:
                rig.until(
                    lambda: (
                        rig.ticks and stamp_of_first_set(rig.ticks[-1][1]) == stamps[-1] / SECOND
                    )
                )
            for arrival, data in rig.ticks:
                judged = paced and number % every == 0 and number > 0
                answers.setdefault(stamp_of_first_set(data), (arrival, data if judged else b""))
            rig.ticks.clear()
        cost, memory = (cpu_seconds(pid) - before) / len(frames), megabytes(pid)
    delays = [answers[stamp][0] - at for stamp, at in sent.items() if stamp in answers]
    ids = [name for each in frames for name in each.ids]
    judge = Judge(
        np.repeat(stamps, tracks).tolist(), ids, np.vstack([each.positions for each in frames])
    )
    for _, data in answers.values():
        for each in deserialize_message(data, ReachableSetArray).sets if data else ():
            judge.add(each)
    rows = judge.rows()
    held = rows and np.average([row.held for row in rows], weights=[row.outcomes for row in rows])
    return [
        f"{tracks:,}",
        f"{len(delays) / len(sent):.1%}" if paced else "",
        f"{1e3 * np.median(delays):.0f} ms",
        f"{1e3 * cost:.1f} ms",
        f"{held:.3f}" if rows else "",
        f"{memory:.0f} MB",
    ]
