"""`prs node`."""

import argparse

from prs_node.cli.options import given_settings
from prs_node.ros.run import run_node
from prs_node.settings import NodeSettings, rules


def run(arguments: argparse.Namespace) -> None:
    """Run the node. Flags win over the parameters in `--ros-args`."""
    known = rules(NodeSettings)
    given = {name: known[name].check(name, v) for name, v in given_settings(arguments).items()}
    run_node(arguments.ros_arguments, given)
