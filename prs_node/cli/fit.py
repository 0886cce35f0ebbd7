"""`prs fit`."""

from __future__ import annotations

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from prs_node.cli.options import given_choices, given_settings
from prs_node.cli.report import check_picture, describe_set, for_json, line, tell_about
from prs_node.formats.tables.reader import read_table
from prs_node.settings import Origin, Settings


def run(arguments: argparse.Namespace) -> None:
    """Fit one set to a table, and print it."""
    given = given_settings(arguments)
    Origin.of(str(given.pop("origin", "")))
    settings = Settings.of(given)
    if arguments.plot:
        check_picture(arguments.plot, Path(arguments.file), force=arguments.force)
    table = read_table(arguments.file, given_choices(arguments))
    tell_about(table)

    # Loading the kernels takes a second, which a refusal above need not wait for.
    from prs_node.core.fitting import fit_patiently
    from prs_node.core.samples import as_rows, clean
    from prs_node.core.warm_up import warm_up_fit

    cloud = clean(*as_rows(table.samples, table.weights, settings.dimensions))
    warm_up_fit(settings)
    start = time.perf_counter()
    result = fit_patiently(cloud, settings)
    seconds = time.perf_counter() - start
    box = fit_patiently(cloud, replace(settings, solver="box"))
    if arguments.plot:
        from prs_node.plots.one_set import plot_set

        plot_set(arguments.plot, Path(arguments.file).name, cloud, result, box, settings.bandwidth)
    if arguments.json:
        print(json.dumps(for_json(result, table.origin), allow_nan=False))
        return
    held = np.average(result.contains(cloud.points.T), weights=cloud.weights)
    print(*describe_set(result, box, cloud), sep="\n")
    if table.origin:
        print(line("origin", f"{table.origin} (latitude, longitude); x is east, y north"))
    print(line("samples inside", f"{held:.1%}"))
    print(line("time", f"{1e3 * seconds:.2f} ms"))
