"""`prs publish`."""

from __future__ import annotations

import argparse
import itertools

import numpy as np

from prs_node.arrays import Floats
from prs_node.cases import fan
from prs_node.cli.options import given_choices, given_settings
from prs_node.cli.report import tell_about
from prs_node.errors import PrsError
from prs_node.formats.tables.reader import read_table
from prs_node.limits import MAX_COORDINATE
from prs_node.ros.source import publish
from prs_node.settings import NodeSettings

FAN_BATCH = 100
TABLE_BATCH = 10


def run(arguments: argparse.Namespace) -> None:
    """Publish the fan case, or a table's rows again and again."""
    rate, rng = NodeSettings.of(given_settings(arguments)).rate, np.random.default_rng(0)
    if arguments.samples:
        publish(itertools.cycle(table_batches(arguments)), rate, arguments.ros_arguments)
    else:
        publish((fan(FAN_BATCH, rng) for _ in itertools.count()), rate, arguments.ros_arguments)


def table_batches(arguments: argparse.Namespace) -> list[Floats]:
    """Return the finite rows of the `--samples` table, a few at a time."""
    table = read_table(arguments.samples, given_choices(arguments))
    tell_about(table)
    rows = table.samples[(np.abs(table.samples) <= MAX_COORDINATE).all(axis=1)]
    if not len(rows):
        raise PrsError("no samples: no row is finite")
    return [rows[start : start + TABLE_BATCH] for start in range(0, len(rows), TABLE_BATCH)]
