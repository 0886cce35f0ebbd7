"""`prs demo`."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from prs_node.cases import fan
from prs_node.cli import demo_tracks
from prs_node.cli.options import given_settings
from prs_node.cli.publish import FAN_BATCH, TABLE_BATCH, table_batches
from prs_node.cli.report import check_picture, describe_set, line
from prs_node.core.fitting import fit_patiently
from prs_node.core.samples import as_rows, clean
from prs_node.errors import PrsError, printable
from prs_node.plots.one_set import plot_set
from prs_node.ros.demo import run_demo
from prs_node.settings import NodeSettings

_FAN_BATCHES = 30
_MOST_BATCHES = 2000
# A recording has hundreds of batches, and each waits for its set.
_FOR_TABLES = {"solver": "descent", "rate": 250.0}


def run(arguments: argparse.Namespace) -> None:
    """Stream samples through a live node, report, and save a picture."""
    if arguments.tracks is not None:
        if arguments.samples:
            raise PrsError("choose one of --samples and --tracks")
        demo_tracks.run(arguments)
        return
    if arguments.audit:
        raise PrsError("--audit needs --tracks, because only forecasts are audited")
    if arguments.probe_radius:
        raise PrsError("--probe-radius needs --tracks, because only forecasts are audited")
    given = {**(_FOR_TABLES if arguments.samples else {}), **given_settings(arguments)}
    settings = NodeSettings.of(given)
    if settings.dimensions == 3:
        raise PrsError(
            "--dimensions 3 needs --tracks, because the demo sends samples as a SampleBatch, which "
            "has no z; `prs fit --dimensions 3` fits a prism to a table"
        )
    picture = arguments.plot or Path("prs_demo.png")
    source = Path(arguments.samples) if arguments.samples else None
    check_picture(picture, source, force=arguments.force or not arguments.plot)
    rng = np.random.default_rng(settings.seed)
    batches = (
        table_batches(arguments) if source else [fan(FAN_BATCH, rng) for _ in range(_FAN_BATCHES)]
    )
    if len(batches) > _MOST_BATCHES:
        print(f"The demo takes the first {_MOST_BATCHES * TABLE_BATCH:,} rows.", file=sys.stderr)
        del batches[_MOST_BATCHES:]
    title = printable(source.name) if source else "The fan case"
    samples = np.concatenate(batches)
    print(f"{title}: {len(samples):,} samples go through a live node, {len(batches[0])} at a time.")
    sys.stdout.flush()

    outcome = run_demo(batches, given)
    result = outcome.result
    window = clean(*as_rows(samples[-result.sample_count :], None))
    box = fit_patiently(window, replace(settings, solver="box"))
    print("", *describe_set(result, box, window), sep="\n")
    if result.widening:
        print(line("widening", f"{result.widening:.3g} m on every side, which the box lacks"))
    if outcome.tested:
        share = f"{outcome.inside / outcome.tested:.1%} of {outcome.tested:,}"
        print(line("new samples", f"{share} fell inside the set issued before they arrived"))
    if not source:
        inside = result.contains(fan(100_000, rng)).mean()
        print(line("fresh samples", f"{inside:.1%} of 100,000 fall inside the last set"))
    uses_rest = settings.solver in ("anytime", "minlp") and outcome.backend != "none"
    budget = f"; the MINLP on {outcome.backend} uses up the budget" if uses_rest else ""
    print(line("tick time", f"{outcome.tick_milliseconds:.2f} ms (median){budget}"))
    plot_set(picture, title, window, result, box, settings.bandwidth)
    print(line("picture", printable(str(picture), 400)))
