"""What Nav2's topics cost the live node, and how many grids it sends."""

from __future__ import annotations

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import PointCloud2

from benchmarks.common import print_table
from benchmarks.rig import Rig, cpu_seconds, node_under
from prs_node.formats.messages.tracks import encode_tracks
from prs_node.msg import TrackArray
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.run import running

_PEOPLE, _RATE, _SECONDS, _ROUNDS = 50, 10, 4, 3


def run() -> None:
    """Print the figures. Rounds with and without the monitor take turns."""
    with running(keep_on_this_host()):
        rig = Rig(kind=TrackArray)
        with node_under(rig, forget_after=0.0) as pid:
            rows = [_monitor_row(rig, pid), *_grid_rows(rig)]
    print_table("Serving Nav2, with 50 people at 10 Hz", ("what", "measured", "target"), rows)


def _walkers() -> list[bytes]:
    """Each walks once round a circle in a round, so the messages can be repeated."""
    rng, ids = np.random.default_rng(0), [str(number) for number in range(_PEOPLE)]
    centres, phases = rng.uniform(0, 20, (_PEOPLE, 2)), rng.uniform(0, 2 * np.pi, _PEOPLE)
    boxes = np.tile([0.0, 0.5, 0.5], (_PEOPLE, 1))
    return [
        encode_tracks(0, "map", ids, centres + np.c_[np.cos(at), np.sin(at)] / 2, footprints=boxes)
        for at in phases + np.linspace(0, 2 * np.pi, _RATE * _SECONDS, endpoint=False)[:, None]
    ]


def _monitor_row(rig: Rig, pid: int) -> list[str]:
    messages, clouds = _walkers(), []

    def cost() -> float:
        before = cpu_seconds(pid)
        rig.load(messages, _RATE, _SECONDS)
        return (cpu_seconds(pid) - before) / _SECONDS / _ROUNDS

    rig.load(messages, _RATE, 2 * _SECONDS)
    alone = served = 0.0
    for _ in range(_ROUNDS):
        alone += cost()
        monitor = rig.create_subscription(
            PointCloud2, "reachable_sets/points", clouds.append, qos_profile_sensor_data, raw=True
        )
        served += cost()
        rig.destroy_subscription(monitor)
    text = f"{served:.1%} of a core, {served / alone:.2f} times that without it"
    text += f"; {len(clouds[-1]) / 1000:.0f} kB a cloud"
    return ["CPU while the collision monitor subscribes", text, "≤ 1.5 times"]


def _grid_rows(rig: Rig) -> list[list[str]]:
    grids: list[bytes] = []
    rig.create_subscription(OccupancyGrid, "reachable_sets/keepout", grids.append, 10, raw=True)
    rig.load(_walkers(), _RATE, 2 * _SECONDS)
    moving = len(grids) / (2 * _SECONDS)
    rig.listen(2)
    grids.clear()
    rig.listen(2 * _SECONDS)
    return [
        ["grids a second while people move", f"{moving:.1f}", "≤ 5"],
        ["grids a second while nothing changes", f"{len(grids) / (2 * _SECONDS):.1f}", "≤ 1"],
    ]
