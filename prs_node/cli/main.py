"""The `prs` command: its arguments, and what becomes of errors. Each command loads on demand."""

from __future__ import annotations

import argparse
import importlib
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from prs_node import __version__, interrupts
from prs_node.cli import options, terminal
from prs_node.errors import PrsError, quoted_path

_RUN_UNTIL_STOPPED = ("node", "publish")
_LARGEST_RADIUS = 1_000_000  # Metres, as for `margin`.


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. A refusal prints its cause on standard error and gives 2."""
    terminal.tolerate_any_encoding()
    words = list(sys.argv[1:] if argv is None else argv)
    cut = words.index("--ros-args") if "--ros-args" in words else len(words)
    arguments = _parser().parse_args(options.with_plain_switches(words[:cut]))
    arguments.ros_arguments = words[cut:]
    logging.basicConfig(format="prs: warning: %(message)s")

    def command() -> None:
        module = importlib.import_module("prs_node.cli." + arguments.command.replace("-", "_"))
        module.run(arguments)
        sys.stdout.flush()

    try:
        if interrupts.run_interruptibly(command, at_once=arguments.command == "node"):
            endless = arguments.command in _RUN_UNTIL_STOPPED or vars(arguments).get("live")
            return 0 if endless else 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except PrsError as error:
        return _refuse(str(error))
    except OSError as error:
        return _refuse(
            f"{quoted_path(error.filename)}: {error.strerror}" if error.filename else error
        )
    except ModuleNotFoundError as error:
        return _refuse(
            f"this command needs the Python package {error.name}, which is not installed"
        )
    return 0


def _refuse(cause: object) -> int:
    print(f"prs: error: {cause}", file=sys.stderr)
    return 2


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{quoted_path(text)} is no folder")
    return Path(text)


def _radius(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) <= _LARGEST_RADIUS:
            return float(text)
    raise argparse.ArgumentTypeError(f"give metres above 0, up to {_LARGEST_RADIUS:,}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="prs", description="Convex polygons that hold an uncertain position."
    )
    parser.add_argument("--version", action="version", version=f"prs_node {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=text, description=text, allow_abbrev=False)

    demo = command("demo", "Run a publisher, the node and a subscriber on this host, and report.")
    publish = command("publish", "Publish samples on `samples` until stopped. Takes --ros-args.")
    for each in (demo, publish):
        each.add_argument("--samples", metavar="FILE", help="A table's rows, not the fan case.")
        options.add_table_options(each, weights=False, heights=each is demo)
    text = "Forecast a simulated crowd, drones with --dimensions 3, or the tracks in a table."
    demo.add_argument("--tracks", nargs="?", const="", metavar="TABLE", help=text)
    options.add_track_options(demo)
    demo.add_argument("--plot", type=Path, metavar="FILE", help="Default: prs_demo.png.")
    for_tracks = ["horizon", "step", "min_growth", "link", "origin", "rate"]
    options.add_settings(demo, [*options.FOR_FITS, *for_tracks])
    options.add_settings(publish, ["origin", "rate"])
    options.add_settings(command("node", "Run the node. Takes --ros-args."), options.FOR_NODES)

    fit = command("fit", "Fit one set to the samples in a table.")
    fit.add_argument(
        "file",
        metavar="FILE",
        help="Text, JSON, NumPy, Parquet or a workbook; - is standard input.",
    )
    options.add_table_options(fit, weights=True)
    options.add_settings(fit, [*options.FOR_FITS, "origin"])

    replay = command("replay", "Run a bag through the node's engine, or play it to a live node.")
    replay.add_argument(
        "bag",
        type=Path,
        metavar="BAG",
        help="A ROS 2 folder or file, a .bag, or a table of tracks.",
    )
    replay.add_argument("--topic", metavar="T", help="Needed when several topics fit.")
    replay.add_argument("--observations", metavar="T", help="Calibrate against this topic.")
    replay.add_argument("--output", type=Path, metavar="BAG", help="A .mcap file, or a folder.")
    replay.add_argument("--live", action="store_true", help="Publish on `samples` and /clock.")
    replay.add_argument("--speed", type=float, metavar="N", help="With --live. Default: 1.")
    replay.add_argument("--loop", action="store_true", help="With --live: repeat until stopped.")
    options.add_table_options(replay, weights=False)
    options.add_track_options(replay)
    options.add_settings(replay, options.FOR_NODES)
    inspect = command("inspect", "List a bag's usable topics, and the commands that replay them.")
    inspect.add_argument("bag", type=Path, metavar="BAG", help="A ROS 2 folder or file, or a .bag.")
    options.add_settings(inspect, ["fields", "dimensions"])
    for each in (replay, inspect):
        text = "Take definitions that the bag lacks from the .msg files here. May be repeated."
        each.add_argument(
            "--msg-path", type=_folder, action="append", default=[], metavar="FOLDER", help=text
        )
    for each, kinds in ((fit, ".png, .svg or .pdf"), (replay, ".png, .svg, .pdf or .gif")):
        each.add_argument("--json", action="store_true", help="Print JSON only.")
        each.add_argument("--plot", type=Path, metavar="FILE", help=f"Save a picture: {kinds}.")
    for each in (demo, replay):
        each.add_argument("--audit", type=Path, metavar="FILE", help="Write the audit as JSON.")
        text = "Check the risk for a robot of this radius. Default: half the sets' mean radius."
        each.add_argument("--probe-radius", type=_radius, metavar="M", help=text)
    for each in (demo, fit, replay):
        each.add_argument("--force", action="store_true", help="Replace an existing output.")
    _add_scenario_options(
        command("scenarios", "Drive a running Nav2 controller among people. Takes --ros-args.")
    )
    command("warm-up", "Compile the kernels now, so that the first real start is quick.")
    return parser


def _add_scenario_options(parser: argparse.ArgumentParser) -> None:
    text = "alone, crossing, head-on, overtaking, standing, newcomer or crowd. Default: all but "
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"{text}crowd, or with --tracks it."
    )
    parser.add_argument("--tracks", type=Path, metavar="TABLE", help="A recorded crowd.")
    for flag, default, text in (
        ("--runs", 5, "Runs of each scenario."),
        ("--seed", 0, "Chooses the runs."),
        ("--rate", 20.0, "Nav2's controller_frequency."),
        ("--speed", 0.5, "The robot's top speed in m/s, by which meetings are timed."),
        ("--radius", 0.22, "The robot's radius in metres, by which contacts are judged."),
        ("--noise", 0.03, "The deviation of the tracker's positions in metres."),
        ("--warm-up", 60.0, "Seconds of the crowd from which the node first learns."),
        ("--wait", 120.0, "Seconds to wait for Nav2."),
    ):
        described = f"{text} Default: {default:g}."
        parser.add_argument(flag, type=type(default), default=default, metavar="N", help=described)
    parser.add_argument("--json", action="store_true", help="Print each run, as JSON.")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="A .gif of each one's first run.")
    parser.add_argument("--force", action="store_true", help="Replace an existing output.")
    options.add_table_options(parser, weights=False)
    options.add_track_options(parser)
