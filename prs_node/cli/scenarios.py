"""`prs scenarios`."""

from __future__ import annotations

import argparse
import importlib.util
import json
import math
import os
import statistics
import sys
from pathlib import Path
from typing import Any

from prs_node.cli.options import given_choices
from prs_node.cli.report import columns, tell_about
from prs_node.errors import PrsError, quoted, quoted_path
from prs_node.formats.tables.tracks import read_tracks
from prs_node.simulation.robot import Run
from prs_node.simulation.scenarios import (
    LONGEST,
    MEETINGS,
    Person,
    Scenario,
    crossings,
    meetings,
    people_of,
    simulated_people,
)

_OUTCOMES = ("reached", "contact", "abort", "timeout")
_MOST_LATE = 0.05  # Of the steps. Beyond this the user is told.


def run(arguments: argparse.Namespace) -> None:
    """Drive a running Nav2 controller among people, and report contacts, aborts and times."""
    _check(arguments)
    people, scenarios = _cast(arguments)
    if importlib.util.find_spec("nav2_msgs") is None:
        print("Skipped: Nav2 is not installed or not sourced (no nav2_msgs).", file=sys.stderr)
        return
    from prs_node.ros.compat import LOCAL_ONLY
    from prs_node.ros.run import running
    from prs_node.ros.scenario_runner import ScenarioRunner

    os.environ.update(LOCAL_ONLY)  # No robot on the network may hear these goals.
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    runs: list[Run] = []
    with running(arguments.ros_arguments):
        runner = ScenarioRunner(arguments.rate, arguments.radius, arguments.noise, arguments.seed)
        print("Waiting for Nav2's controller.", file=sys.stderr)
        runner.connect(arguments.wait)
        if not runner.has_node:
            print("No prs_node listens, so Nav2 has only its lidar.", file=sys.stderr)
        runner.warm_up(people, arguments.warm_up)
        try:
            for number, each in enumerate(scenarios, 1):
                first = not runs or runs[-1].scenario.name != each.name
                runs.append(runner.run(each, filmed=first and bool(arguments.plot)))
                told = f"{each.name}: {runs[-1].outcome} after {runs[-1].seconds:.1f} s"
                print(f"Run {number} of {len(scenarios)}, {told}", file=sys.stderr)
        finally:  # Runs take long, so those that were done are reported whatever happens.
            print(json.dumps(list(map(_record, runs))) if arguments.json else table_of(runs))
    late = sum(each.late_steps for each in runs) / max(sum(each.steps for each in runs), 1)
    if late > _MOST_LATE:
        print(f"The machine was busy: {late:.0%} of the steps came late.", file=sys.stderr)
    if arguments.plot:
        _film([each for each in runs if each.moments], arguments.radius, arguments.plot)


def table_of(runs: list[Run]) -> str:
    """Return one row for each kind of scenario. Times and gaps are of the runs that arrived."""
    rows = [["scenario", "runs", *_OUTCOMES, "mean time", "least gap"]]
    for name in dict.fromkeys(each.scenario.name for each in runs):
        own = [each for each in runs if each.scenario.name == name]
        counts = [sum(each.outcome == outcome for each in own) for outcome in _OUTCOMES]
        good = [each for each in own if each.outcome == "reached"]
        mean = f"{statistics.fmean(each.seconds for each in good):.2f} s" if good else "-"
        gap = min((each.gap for each in good), default=math.inf)
        least = f"{gap:.2f} m" if gap < math.inf else "-"
        rows.append([name, *map(str, [len(own), *counts]), mean, least])
    return "\n".join(columns(rows, names=1))


def _record(run: Run) -> dict[str, Any]:
    return {
        "scenario": run.scenario.name,
        "outcome": run.outcome,
        "seconds": round(run.seconds, 3),
        "gap": round(run.gap, 3) if run.gap < math.inf else None,
        "steps": run.steps,
        "late_steps": run.late_steps,
    }


def _check(arguments: argparse.Namespace) -> None:
    for name in arguments.names:
        if name not in (*MEETINGS, "crowd"):
            raise PrsError(f"{quoted(name)} is none of the scenarios {', '.join(MEETINGS)}, crowd")
    for name in ("runs", "rate", "speed", "radius", "wait", "noise", "warm_up", "seed"):
        value, may_be_zero = getattr(arguments, name), name in ("noise", "warm_up", "seed")
        if not (0 < value < math.inf or (may_be_zero and value == 0)):
            wanted = "0 or more" if may_be_zero else "above 0"
            raise PrsError(f"--{name.replace('_', '-')} must be {wanted}, not {value}")
    if picture := arguments.plot:
        from prs_node.cli.report import check_picture
        from prs_node.plots.figures import check_picture_name

        check_picture_name(picture, [".gif"])
        check_picture(picture, arguments.tracks, force=arguments.force, animated=True)


def _cast(arguments: argparse.Namespace) -> tuple[list[Person], list[Scenario]]:
    """Return the crowd from which the node first learns, and the scenarios."""
    names = arguments.names or (["crowd"] if arguments.tracks else MEETINGS)
    runs, seed, warm_up = arguments.runs, arguments.seed, arguments.warm_up
    if arguments.tracks:
        table = read_tracks(arguments.tracks, given_choices(arguments))
        tell_about(table)
        if not table.ids:
            raise PrsError(f"{quoted_path(arguments.tracks)} has no ids; name them with --id")
        people = people_of(table.times, table.ids, table.positions)
    else:
        people = simulated_people(warm_up + LONGEST * (1 + runs / 2 * ("crowd" in names)), seed)
    scenarios: list[Scenario] = []
    for name in dict.fromkeys(names):
        if name == "crowd":
            scenarios += crossings(people, runs, warm_up, seed)
        else:
            scenarios += meetings(name, runs, arguments.speed, seed)
    return people, scenarios


def _film(runs: list[Run], radius: float, path: Path) -> None:
    from prs_node.plots.scenarios import save_runs

    if not runs:
        raise PrsError("no run lasted long enough to be drawn")
    save_runs(runs, radius, path)
