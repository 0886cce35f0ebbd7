"""Runs the benchmarks, prints their tables, and writes them into the manual."""

import argparse
import importlib
import os
import platform
import sys
import time

QUICK = (
    "speed",
    "areas",
    "steadiness",
    "budget",
    "forecasts",
    "odd_tracks",
    "air",
    "risk",
    "files",
    "neighbours",
    "node",
    "answers",
    "crowds",
    "live_tracks",
    "packed",
    "nav2",
    "shards",
)
SLOW = ("closed_loop", "soundness", "paper", "tuning", "soak", "strain")


def main() -> None:
    """Run those that are named, or all quick ones."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(QUICK + SLOW))
    parser.add_argument("--slow", action="store_true", help="Run " + ", ".join(SLOW) + ".")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - {*QUICK, *SLOW}:
        parser.error(f"no benchmark is named {', '.join(unknown)}; see --help")
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    start = time.monotonic()
    for name in arguments.names or (SLOW if arguments.slow else QUICK):
        begun = time.monotonic()
        importlib.import_module(f"benchmarks.{name}").run()
        print(f"`{name}` took {time.monotonic() - begun:.0f} s", file=sys.stderr)
    print(f"\nThat took {(time.monotonic() - start) / 60:.1f} minutes.")


main()
