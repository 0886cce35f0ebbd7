"""`prs warm-up`."""

import argparse

from prs_node.engine.warm_up import warm_up


def run(arguments: argparse.Namespace) -> None:
    """Compile every kernel into numba's cache."""
    warm_up()
