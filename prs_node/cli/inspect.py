"""`prs inspect`."""

from __future__ import annotations

import argparse
import shlex
from itertools import islice

import numpy as np

from prs_node.cli.options import given_settings
from prs_node.cli.report import line
from prs_node.engine.engine import Channel
from prs_node.engine.recordings import channel_of, transform_topics
from prs_node.errors import InputError, PrsError, printable
from prs_node.formats.bags.reader import Bag, Topic, open_bag
from prs_node.formats.messages.transforms import TRANSFORM_TYPES, TransformDecoder
from prs_node.records import SECOND
from prs_node.records.frames import is_fixed
from prs_node.settings import NodeSettings

_LOOKED_AT = 200  # Messages at the start of each topic.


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
                facts, flags = _look_at(bag, topic, channel_of(topic, "samples", settings))
            except InputError as error:
                others.append(f"  {title}: {error.detail}")
                continue
            flags += ["--fields", settings.fields] * bool(settings.fields)
            command = ["prs", "replay", str(arguments.bag), "--topic", topic.name, *flags]
            facts.append(line("  run", printable(shlex.join(command), 4000)))
            print(title, *facts, "", sep="\n")
            usable += 1
    if others:
        print("Not usable as input:", *others, sep="\n")
    if not usable:
        raise PrsError("the bag has no usable topic")


def _look_at(bag: Bag, topic: Topic, channel: Channel) -> tuple[list[str], list[str]]:
    """Return lines about a topic's first messages, and the flags that it needs."""
    assert channel.decoder
    frames: dict[str, None] = {}
    times, sizes, refusal = [], [], None
    for _, time, data in islice(bag.read([topic]), _LOOKED_AT):
        times.append(time)
        try:
            message = channel.decoder.decode(data)
        except InputError as error:
            refusal = error
            continue
        frames[message.frame_id] = None
        points = (batch.points.shape[1] for batch in message.batches)
        sizes.append(len(message.objects.ids) if message.objects else sum(points))
    if refusal and not sizes:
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
    moving = len(frames.keys() - {""}) > 1 or not all(is_fixed(name, "") for name in frames)
    target = _fixed_frame(bag, topic) if moving else None
    if moving and not target:
        facts.append(line("  note", "the frame must stand still: the bag's tf names no fixed one"))
    return facts, ["--target-frame", target] if target else []


def _fixed_frame(bag: Bag, beside: Topic) -> str | None:
    names = set()
    for topic in transform_topics(bag, beside):
        decoder = TransformDecoder(ros1=topic.ros1)
        for _, _, data in islice(bag.read([topic]), 10 * _LOOKED_AT):
            decoder.take(data)
        names |= {parent for parent, _, _ in decoder.drain().links if is_fixed(parent)}
    return min(names, key=lambda name: ("map" not in name, "odom" not in name, name), default=None)
