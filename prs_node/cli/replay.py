"""`prs replay`."""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from prs_node.cli.options import given_settings
from prs_node.cli.report import check_picture, figure, line
from prs_node.errors import PrsError, printable
from prs_node.formats.atomic import check_output
from prs_node.formats.bags.reader import Bag, Topic, open_bag
from prs_node.records import SECOND, Tick
from prs_node.settings import NodeSettings

if TYPE_CHECKING:
    from prs_node.engine.replay import Replay


def run(arguments: argparse.Namespace) -> None:
    """Replay a bag here, or play it to a running node."""
    settings = NodeSettings.of(given_settings(arguments))
    _check_flags(arguments)
    with open_bag(arguments.bag) as bag:
        topic = bag.choose(arguments.topic, settings.input_type)
        if arguments.live:
            _play(bag, topic, arguments)
        else:
            _replay(bag, topic, settings, arguments)


def _check_flags(arguments: argparse.Namespace) -> None:
    offline = [name for name in ("json", "output", "plot") if getattr(arguments, name)]
    offline += [name for name in given_settings(arguments) if name != "input_type"]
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


def _progress(messages: Any, total: int | None) -> Any:
    return tqdm(messages, total=total, unit=" messages", disable=None, leave=False)


def _play(bag: Bag, topic: Topic, arguments: argparse.Namespace) -> None:
    from prs_node.ros.player import play

    with _progress(None, None if arguments.loop else topic.messages) as bar:
        speed = arguments.speed or 1.0
        sent = play(bag, topic, speed, arguments.loop, arguments.ros_arguments, bar.update)
    print(f"Played {sent:,} messages of {printable(topic.name)}.")


def _replay(bag: Bag, topic: Topic, settings: NodeSettings, arguments: argparse.Namespace) -> None:
    from prs_node.engine.replay import Replay

    replay = Replay(settings)
    sinks: list[Callable[[Tick], None]] = [_print_json] if arguments.json else []
    with ExitStack() as stack:
        if arguments.output:
            from prs_node.formats.bags.writer import write_bag

            sinks.append(stack.enter_context(write_bag(arguments.output, settings)))
        if arguments.plot:
            from prs_node.plots.history import History

            history = History(replay, f"{arguments.bag.name}: {topic.name}")
            sinks.append(history.add)
        messages = stack.enter_context(_progress(bag.messages(topic), topic.messages))
        for tick in replay.ticks(messages, topic.type_name, ros1=bag.ros1):
            for sink in sinks:
                sink(tick)
    if arguments.plot:
        history.save(arguments.plot)
    print(*_summary(replay, topic), sep="\n", file=sys.stderr if arguments.json else sys.stdout)


def _print_json(tick: Tick) -> None:
    for tracked in tick.sets:
        members = {
            "time": tick.time / SECOND,
            "stamp": tracked.stamp / SECOND,
            "horizon": tracked.horizon / SECOND,
            "frame_id": tick.frame_id,
            "track_id": tracked.track_id,
        }
        print(json.dumps(members | tracked.result.to_dict(), allow_nan=False))


def _summary(replay: Replay, topic: Topic) -> list[str]:
    tally = replay.tally
    used = tally.messages - tally.messages_dropped
    low, middle, high = (figure(replay.areas.quantile(share)) for share in (0, 0.5, 1))
    usual, slow = (1e3 * tally.tick_seconds.quantile(share) for share in (0.5, 0.99))
    observed = f"{replay.observed:.3f} of recent new samples, at the end"
    if math.isnan(replay.observed):
        observed = "unknown: it needs samples that accumulate"
    lines = [
        line("topic", f"{printable(topic.name)} ({topic.type_name})"),
        line("messages", f"{used:,} used, {tally.messages_dropped:,} dropped"),
        *(
            line("  left out", f"{count:,} for {reason}: {tally.details[reason]}")
            for reason, count in tally.drops.most_common()
        ),
        *(
            line("  noted", f"{count:,} for {reason}: {tally.details[reason]}")
            for reason, count in tally.notes.most_common()
        ),
        line("samples", f"{tally.samples_taken:,} used, {tally.samples_not_finite:,} not finite"),
        line("ticks", f"{tally.ticks:,}"),
        line("fits", _counted(replay.statuses)),
        line("methods", _counted(replay.methods)),
        line("area", f"median {middle} m², from {low} to {high}"),
        line("observed coverage", observed),
        line(
            "tick time", f"median {usual:.2f} ms, 99th percentile {slow:.2f} ms, of ticks that fit"
        ),
    ]
    if not math.isnan(replay.mean_held):
        lines.insert(-1, line("own samples held", f"{replay.mean_held:.1%} on average"))
    return lines


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.most_common())
