"""Robots cross crowds, on our risk and on its rivals. Start reading at `drive.py`."""

from benchmarks.closed_loop.report import report
from benchmarks.closed_loop.runs import Runs
from benchmarks.common import have_recordings


def run() -> None:
    """Print the tables, and draw the curves."""
    if have_recordings("the closed loop"):
        report(Runs())
