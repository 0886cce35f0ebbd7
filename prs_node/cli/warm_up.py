"""`prs warm-up`."""

import argparse

from prs_node.core.fitting import warm_up


def run(arguments: argparse.Namespace) -> None:
    """Compile every kernel into numba's cache."""
    warm_up(solver="descent")
