"""`prs replay`."""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple

from tqdm import tqdm

from prs_node.cli.audit_file import check_audit_file, write_audit
from prs_node.cli.options import given_choices, given_settings
from prs_node.cli.report import check_picture, for_json, line, tell_about
from prs_node.cli.summary import summary
from prs_node.engine.engine import Channel
from prs_node.engine.recordings import (
    Event,
    bag_events,
    choose_topics,
    table_events,
    transform_topics,
)
from prs_node.engine.replay import Replay
from prs_node.errors import PrsError, printable, quoted_path
from prs_node.formats.atomic import check_output
from prs_node.formats.bags.reader import Bag, Topic, open_bag
from prs_node.formats.messages.samples.fixes import NAV_SAT_FIX
from prs_node.formats.tables.reader import looks_like_table
from prs_node.formats.tables.tracks import read_tracks
from prs_node.records import SECOND, Tick
from prs_node.settings import NodeSettings, Origin, rules

_SHORT_HORIZON = 60.0  # Seconds. Longer forecasts are of input that is far slower than `rate`.
_FOR_BAGS_TOO = "dimensions", "origin"


class _Source(NamedTuple):
    title: str
    events: Iterable[Event]
    total: int | None
    learns: bool
    """Whether the sets are calibrated against what happens."""
    describe: Callable[[], list[str]]
    """The summary's first lines. Reading may add warnings to them."""
    in_degrees: bool
    origin: Origin | None = None
    """That of a table, which is projected before it is replayed."""


def run(arguments: argparse.Namespace) -> None:
    """Replay a bag or a table of tracks here, or play a bag to a running node."""
    settings = NodeSettings.of(given_settings(arguments))
    _check_flags(arguments)
    if looks_like_table(arguments.bag):
        _replay_table(settings, arguments)
        return
    choices = vars(given_choices(arguments))
    if given := [name for name, value in choices.items() if value and name not in _FOR_BAGS_TOO]:
        raise PrsError(f"--{given[0].replace('_', '-')} is for tables, and this is a bag")
    with open_bag(arguments.bag) as bag:
        flag = os.environ.get("PRS_TOPIC_FLAG", "--topic")  # A launch file names its own.
        channels = choose_topics(
            bag, settings, arguments.topic, arguments.observations, flag, arguments.msg_path
        )
        topic, channel = next(iter(channels.items()))
        transforms = transform_topics(bag, topic) if settings.target_frame or arguments.live else {}
        if arguments.live:
            _play(bag, channels | transforms, arguments)
            return
        assert channel.decoder
        channels |= transforms
        front = [
            line(
                each.role if each.role != "samples" else "topic",
                f"{printable(own.name)} ({printable(own.type_name)})",
            )
            for own, each in channels.items()
        ]
        front.insert(1, line("taken", channel.decoder.takes))
        source = _Source(
            f"{arguments.bag.name}: {topic.name}",
            bag_events(bag, channels),
            sum(each.messages for each in channels),
            channel.decoder.gives_objects or bool(arguments.observations),
            lambda: front + [line("  warning", notice) for notice in bag.notices],
            topic.type_name == NAV_SAT_FIX,
        )
        _replay(source, settings, arguments)


def _replay_table(settings: NodeSettings, arguments: argparse.Namespace) -> None:
    for name in ("live", "topic", "observations", "msg_path"):
        if getattr(arguments, name):
            raise PrsError(
                f"--{name.replace('_', '-')} is for bags, and {quoted_path(arguments.bag)} is none"
            )
    try:
        table = read_tracks(str(arguments.bag), given_choices(arguments))
    except PrsError as error:
        raise PrsError(
            f"{error}\n{quoted_path(arguments.bag)} is no bag, so it was read as a table."
        ) from None
    tell_about(table)
    front = [line("table", f"{printable(arguments.bag.name)}, {len(table.times):,} rows")]
    events = table_events(table, settings)
    degrees = bool(table.origin), table.origin
    source = _Source(arguments.bag.name, events, None, True, lambda: front, *degrees)
    _replay(source, settings, arguments)


def _check_flags(arguments: argparse.Namespace) -> None:
    offline = [name for name in ("json", "output", "plot", "audit") if getattr(arguments, name)]
    offline += ["probe_radius"] * bool(arguments.probe_radius)
    offline += [name for name in given_settings(arguments) if name not in ("input_type", "fields")]
    if arguments.live and offline:
        flag = "--" + offline[0].replace("_", "-")
        raise PrsError(f"{flag} does nothing with --live, where the running node does the work")
    if not arguments.live and (arguments.loop or arguments.speed is not None):
        raise PrsError(
            "--speed and --loop need --live; without it a replay is as fast as it can be"
        )
    if arguments.speed is not None and not 0.001 <= arguments.speed <= 1e6:
        raise PrsError(f"--speed must be a number from 0.001 to 1000000, not {arguments.speed}")
    if arguments.output:
        check_output(arguments.output, force=arguments.force, source=arguments.bag)
        if arguments.plot and arguments.plot.resolve() == arguments.output.resolve():
            raise PrsError("--output and --plot must have different names")
    if arguments.plot:
        check_picture(arguments.plot, arguments.bag, force=arguments.force, animated=True)
    others = arguments.output, arguments.plot, arguments.calibration_file
    check_audit_file(arguments.audit, arguments.bag, others, force=arguments.force)


def _progress(messages: Any, total: int | None) -> Any:
    return tqdm(messages, total=total, unit=" messages", disable=None, leave=False)


def _play(bag: Bag, channels: dict[Topic, Channel], arguments: argparse.Namespace) -> None:
    from prs_node.ros.player import play

    total = None if arguments.loop else sum(topic.messages for topic in channels)
    with _progress(None, total) as bar:
        speed = arguments.speed or 1.0
        sent = play(bag, channels, speed, arguments.loop, arguments.ros_arguments, bar.update)
    print(f"Played {sent:,} messages of {printable(next(iter(channels)).name)}.")


def _replay(source: _Source, settings: NodeSettings, arguments: argparse.Namespace) -> None:
    if (arguments.audit or arguments.probe_radius) and not source.learns:
        flag = "--audit" if arguments.audit else "--probe-radius"
        raise PrsError(f"{flag} needs true positions: a topic of objects, or --observations")
    replay = Replay(
        settings, observed=bool(arguments.observations), probe_radius=arguments.probe_radius
    )
    replay.scene.origin = source.origin
    # Hours of flight at the default rate would be millions of equal sets.
    slow = source.in_degrees or settings.dimensions == 3 or settings.horizon > _SHORT_HORIZON
    shows_ticks = arguments.json or arguments.output or (arguments.plot and not source.learns)
    repeats = bool(shows_ticks) and not (slow and arguments.rate is None)
    sinks: list[Callable[[Tick], None]] = [_print_json] if arguments.json else []
    with ExitStack() as stack:
        if arguments.output:
            from prs_node.formats.bags.writer import write_bag

            # Markers last for a few periods, and must outlast the ticks that are left out.
            paced = settings if repeats else replace(settings, rate=rules(NodeSettings)["rate"].low)
            sinks.append(stack.enter_context(write_bag(arguments.output, paced)))
        if arguments.plot:
            from prs_node.plots.history import ForecastHistory, History

            history = (ForecastHistory if source.learns else History)(replay, source.title)
            sinks.append(history.add)
        events = stack.enter_context(_progress(source.events, source.total))
        for tick in replay.ticks(events, repeats=repeats):
            for sink in sinks:
                sink(tick)
    if arguments.audit:
        audit = replay.scene.forecasts.forecaster.audit()
        write_audit(
            arguments.audit,
            audit,
            source.title,
            replace(settings, origin=str(replay.scene.origin or "")),
            judged_by="forecaster",
            risk=replay.risk.report(),
        )
    if arguments.plot:
        history.save(arguments.plot)
    lines = source.describe() + summary(replay, learns=source.learns)
    print(*lines, sep="\n", file=sys.stderr if arguments.json else sys.stdout)


def _print_json(tick: Tick) -> None:
    for result in tick.results():
        members = {
            "time": tick.time / SECOND,
            "stamp": result.stamp,
            "horizon": result.horizon,
            "frame_id": tick.frame_id,
            "track_id": result.track_id,
        }
        print(json.dumps(members | for_json(result, tick.origin), allow_nan=False))
