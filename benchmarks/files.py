"""Bags and tables: speed against real time and numpy, and growth with their length."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from benchmarks.common import (
    RATIO_HEADER,
    RECORDINGS,
    have_recordings,
    median_seconds,
    memory_row,
    print_table,
    ratio_row,
)
from prs_node.cases import fan
from prs_node.engine.recordings import bag_events, choose_topics
from prs_node.engine.replay import Replay
from prs_node.formats.bags.definitions import typestore
from prs_node.formats.bags.reader import open_bag
from prs_node.formats.messages.decode import INPUT_TYPES
from prs_node.formats.messages.encode import encode_samples
from prs_node.formats.tables.reader import parse_table, read_table
from prs_node.formats.tables.table import Choices
from prs_node.records import SECOND, DecodedSamples
from prs_node.settings import NodeSettings

_PEAK = """
import sys
from prs_node.cli.main import main
assert main(sys.argv[1:]) == 0
print(*[line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")])
"""


def run() -> None:
    """Print the ratios. Times leave out the interpreter's start."""
    rng, rows = np.random.default_rng(0), []
    if have_recordings("the real bag"):
        replay = partial(_replay, RECORDINGS / "bags" / "particles_ros1.bag", "particlecloud")
        rows.append(
            ratio_row(
                "replay `particles_ros1.bag`",
                *median_seconds(replay, rounds=5),
                "real time",
                replay(),
                "≤ 0.1",
            )
        )
    with tempfile.TemporaryDirectory() as folder:
        long, short = (_write_bag(Path(folder, str(count)), count) for count in (6000, 600))
        times = median_seconds(partial(_replay, long), partial(_replay, short), rounds=3)
        rows.append(
            ratio_row("replay 6,000 clouds of 1,000", times[0], "600 clouds", times[1], "≤ 12")
        )
        peaks = [_peak_megabytes(bag) for bag in (long, short)]
        rows.append(
            memory_row(
                "its peak memory, with `--output`", peaks[0], "600 clouds", peaks[1], "≤ 1.1"
            )
        )

        long, short = Path(folder, "long.csv"), Path(folder, "short.csv")
        for path, count in ((long, 1_000_000), (short, 100_000)):
            np.savetxt(path, fan(count, rng), "%.6f", ",", header="x,y", comments="")
        whole, tenth, numpy = median_seconds(
            *(partial(read_table, str(path), Choices()) for path in (long, short)),
            partial(np.loadtxt, long, delimiter=",", skiprows=1),
            rounds=7,
        )
    rows.append(ratio_row("read 1,000,000 rows", whole, "100,000 rows", tenth, "≤ 12"))
    rows.append(ratio_row("read 1,000,000 rows", whole, "`numpy.loadtxt`", numpy, "≤ 3"))
    rows += untidy_tables()
    print_table("Bags and tables", RATIO_HEADER, rows)


def untidy_tables(count: int = 1_000_000, rounds: int = 5) -> list[list[str]]:
    """Return the rows for tables with gaps, and for JSON lines, against the clean table."""
    pairs = [(f"{x:.6f}", f"{y:.6f}") for x, y in fan(count, np.random.default_rng(0)).tolist()]

    def table(header: str, usual: str, rare: str, every: int) -> bytes:
        layouts = [usual] * (every - 1) + [rare]
        lines = (layouts[i % every].format(x=x, y=y, t=i / 100) for i, (x, y) in enumerate(pairs))
        return "\n".join([header, *lines, ""]).encode()

    record = '{{"x": {x}, "y": {y}}}'
    tables = {
        "clean": table("x,y", "", "{x},{y}", 1),
        "an empty cell in one of 1,000": table("x,y", "{x},{y}", "{x},", 1000),
        "five in six without a position, 12 columns": table(
            "time,gyro_x,gyro_y,gyro_z,qw,qx,qy,qz,x,y,z,speed",
            "{t:.6f},0.010000,0.020000,0.030000,,,,,,,,",
            "{t:.6f},,,,1.0,0.0,0.0,0.0,{x},{y},0.0,0.1",
            6,
        ),
        "as JSON lines": table("", "", record, 1),
        "as JSON lines, with a null in one of 1,000": table(
            "", record, '{{"x": {x}, "y": null}}', 1000
        ),
    }
    jobs = (partial(parse_table, data, Choices()) for data in tables.values())
    clean, *others = median_seconds(*jobs, rounds=rounds)
    return [
        ratio_row(f"read {count:,} rows, {name}", seconds, "the clean table", clean, "≤ 10")
        for name, seconds in zip(list(tables)[1:], others, strict=True)
    ]


def _replay(path: Path, name: str | None = None) -> float:
    """Replay the bag, and return its length in seconds."""
    with open_bag(path) as bag:
        channels = choose_topics(bag, NodeSettings(), name, None, "--topic")
        replay = Replay(NodeSettings())
        times = [tick.time for tick in replay.ticks(bag_events(bag, channels))]
    return (times[-1] - times[0]) / SECOND


def _write_bag(path: Path, count: int) -> Path:
    rng, now = np.random.default_rng(0), time.time_ns()
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        connection = writer.add_connection("/samples", INPUT_TYPES[0], typestore=typestore())
        for stamp in range(now, now + count * SECOND // 10, SECOND // 10):
            batch = DecodedSamples("a", 0, True, fan(1000, rng).T)
            writer.write(connection, stamp, encode_samples(stamp, "map", [batch]))
    return path


def _peak_megabytes(bag: Path) -> float:
    command = [
        sys.executable,
        "-c",
        _PEAK,
        "replay",
        bag,
        "--solver",
        "descent",
        "--output",
        f"{bag}.mcap",
    ]
    return int(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1]) / 1000
