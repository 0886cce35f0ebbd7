"""For work on the forecast: reruns only the risk, and lists its contacts. Or retunes the rivals."""

from __future__ import annotations

import argparse
from itertools import product
from pathlib import Path

from benchmarks.closed_loop import contacts, curves, scenes, tuning
from benchmarks.closed_loop.drive import CONDITIONS
from benchmarks.closed_loop.runs import BELL, CACHE, MARGIN, RISK, Runs
from benchmarks.common import have_recordings, print_table
from examples.crossing.sampling import WEIGHT


def main() -> None:
    """Print the tables. The manual is left as it is."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.closed_loop", description=__doc__)
    add = parser.add_argument
    add("--cache", type=Path, default=CACHE, metavar="FOLDER", help="Default: PRS_RIVALS.")
    add("--weights", type=float, nargs="+", default=[WEIGHT], metavar="W")
    add("--tracks", nargs="+", choices=CONDITIONS, default=["exact", "noisy"])
    add("--crowds", choices=["recorded", *scenes.RECORDED, scenes.REACTING], default="recorded")
    add("--retune", action="store_true", help=f"Rewrites {tuning.FILE.name} for these tracks.")
    arguments = parser.parse_args()
    crowds, conditions = arguments.crowds, tuple(arguments.tracks)
    if not have_recordings("the closed loop"):
        return
    if arguments.retune:
        searches = {search for each in conditions for search in tuning.SEARCHES[each]}
        for rival, search in product(tuning.RIVALS, sorted(searches)):
            tuning.retune(rival, search)

    runs, left, rows = Runs(arguments.cache, tuple(arguments.weights)), [], []
    for condition in conditions:
        for name in scenes.RECORDED:
            left += contacts.rows(runs, name, condition) if crowds in ("recorded", name) else []
        times, rates = runs.points(RISK, crowds, condition)
        others = [
            curves.rates_at(times, runs.points(each, crowds, condition)) for each in (MARGIN, BELL)
        ]
        for at, weight in enumerate(runs.weights):
            shares = (f"{each[0, at]:.2%}" for each in (rates, *others))
            rows.append([condition, f"{weight:g}", f"{times[0, at]:.2f}", *shares])
    print_table("Contacts that are left", contacts.HEADER, left)
    print_table("At equal time", ("tracks", "weight", "time to goal, s", RISK, MARGIN, BELL), rows)
    for rival in (MARGIN, BELL):
        print(f"Over the {rival}: {curves.with_interval(runs.ratio(rival, crowds, conditions))}")


main()
