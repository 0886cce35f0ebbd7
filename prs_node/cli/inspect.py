"""`prs inspect`."""

from __future__ import annotations

import argparse
import shlex
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from prs_node.cli.options import given_settings
from prs_node.cli.report import line
from prs_node.engine.engine import Channel
from prs_node.engine.frame_advice import advise_frame
from prs_node.engine.recordings import channel_of
from prs_node.errors import InputError, PrsError, printable
from prs_node.formats.bags.reader import Bag, Topic, open_bag
from prs_node.formats.messages.decode import OPTICAL_FRAME
from prs_node.formats.messages.objects.placeholders import PLACEHOLDER
from prs_node.formats.messages.objects.presets import SINGLE_OBSERVATIONS
from prs_node.formats.messages.transforms import TRANSFORM_TYPES
from prs_node.records import SECOND
from prs_node.settings import NodeSettings

_LOOKED_AT = 200  # Messages at the start of each topic.
_AS_OBJECT = "with --fields objects=. it is forecast as one moving object"


def run(arguments: argparse.Namespace) -> None:
    """List a bag's usable topics, each with the command that replays it, and then the others."""
    settings = NodeSettings.of(given_settings(arguments))
    usable, others = 0, []
    with open_bag(arguments.bag) as bag:
        for topic in bag.topics:
            title = f"{printable(topic.name, 200)}  {printable(topic.type_name, 200)}"
            try:
                if topic.type_name in TRANSFORM_TYPES:
                    raise InputError("", "transforms, which --target-frame reads")
                if not (topic.ros and topic.messages):
                    raise InputError("", "no messages" if topic.ros else "not in a ROS format")
                facts, flags = _describe(bag, topic, settings, arguments.msg_path)
            except InputError as error:
                others.append(f"  {title}: {error.detail}")
                continue
            flags += ["--fields", settings.fields] * bool(settings.fields)
            flags += ["--dimensions", "3"] * (settings.dimensions == 3)
            flags += [word for each in arguments.msg_path for word in ("--msg-path", str(each))]
            command = ["prs", "replay", str(arguments.bag), "--topic", topic.name, *flags]
            facts.append(line("  run", printable(shlex.join(command), 4000)))
            print(title, *facts, "", sep="\n")
            usable += 1
    if others:
        print("Not usable as input:", *others, sep="\n")
    if not usable:
        raise PrsError("the bag has no usable topic")


def _describe(
    bag: Bag, topic: Topic, settings: NodeSettings, msg_path: list[Path]
) -> tuple[list[str], list[str]]:
    """Return lines about a topic and the flags that it needs, or raise why it is unusable."""
    try:
        return _look_at(bag, topic, channel_of(topic, "samples", settings, msg_path))
    except InputError as error:
        if error.reason == "no covariance":
            raise InputError(error.reason, f"{error.detail}; {_AS_OBJECT}") from None
        if error.reason != OPTICAL_FRAME:
            raise
        moved = replace(settings, target_frame=settings.default_frame)
        facts, flags = _look_at(bag, topic, channel_of(topic, "samples", moved, msg_path))
        if not flags:
            lack = "The bag's tf leads from it to no fixed frame"
            raise InputError(error.reason, f"{error.detail}. {lack}") from None
        return facts, flags


def _look_at(bag: Bag, topic: Topic, channel: Channel) -> tuple[list[str], list[str]]:
    """Return lines about a topic's first messages, and the flags that it needs."""
    assert channel.decoder
    frames: dict[str, None] = {}
    times, sizes, refusal, in_degrees = [], [], None, False
    for _, time, data in islice(bag.read([topic]), _LOOKED_AT):
        times.append(time)
        try:
            message = channel.decoder.decode(data)
        except InputError as error:
            refusal = error
            continue
        frames[message.frame_id], in_degrees = None, message.in_degrees
        points = (batch.points.shape[1] for batch in message.batches)
        sizes.append(len(message.objects.ids) if message.objects else sum(points))
        refusal = next(iter(message.refused), refusal)
    if refusal and not (any(sizes) if refusal.reason == PLACEHOLDER else sizes):
        raise refusal
    gap = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    rate = f", about {SECOND / gap:.3g} a second" if gap > 0 else ""
    things = "objects" if channel.decoder.gives_objects else "samples"
    things = things[:-1] if set(sizes) == {1} else things
    counts = " to ".join(map(str, sorted({min(sizes), max(sizes)})))
    facts = [
        line("  messages", f"{topic.messages:,}{rate}, with {counts} {things}"),
        line("  frame", ", ".join(printable(name) or "none" for name in islice(frames, 5))),
        line("  taken", channel.decoder.takes),
    ]
    if refusal:
        facts.append(line("  some are refused", refusal))
    target, notes = advise_frame(
        bag,
        topic,
        [name for name in frames if name and not in_degrees],
        objects=channel.decoder.gives_objects,
    )
    if topic.type_name in SINGLE_OBSERVATIONS and not channel.decoder.gives_objects:
        notes.append(_AS_OBJECT)
    facts += [line("  note", note) for note in notes]
    return facts, ["--target-frame", target] if target else []
