"""Bags and tables of tracks, as the events that a replay takes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from prs_node.engine.engine import Channel, Role, open_channel
from prs_node.errors import InputError, PrsError, printable, quoted
from prs_node.formats.bags.definitions import find_definition
from prs_node.formats.bags.reader import Bag, Topic
from prs_node.formats.messages.decode import PLANAR_TYPES, SAMPLE_TYPES, needs_definition
from prs_node.formats.messages.objects.presets import SINGLE_OBSERVATIONS
from prs_node.formats.messages.samples.fixes import NAV_SAT_FIX
from prs_node.formats.messages.tracks import (
    SPATIAL_ROWS,
    SPATIAL_ROWS_DEFINITION,
    SPATIAL_ROWS_FIELDS,
    TRACK_ARRAY,
    encode_spatial_rows,
    encode_tracks,
)
from prs_node.formats.messages.transforms import TRANSFORM_TYPES
from prs_node.formats.tables.table import TrackTable
from prs_node.records import SECOND
from prs_node.settings import NodeSettings

Event = tuple[Channel, int, bytes]
_LAST_SECOND = 2**31 - 7200  # Of a ROS stamp, with room for the horizons.
_PLAIN_TYPES = {*SAMPLE_TYPES, TRACK_ARRAY} - {NAV_SAT_FIX}


def channel_of(
    topic: Topic, role: Role, settings: NodeSettings, msg_path: Sequence[Path] = ()
) -> Channel:
    """Return a topic's channel, or raise an `InputError` that says why it is unusable.

    `msg_path` has the folders of `.msg` files, for a type that the bag does not define.
    """
    text, kind = topic.definition, topic.definition_format
    if not text and needs_definition(topic.type_name, settings.fields):
        text, kind = find_definition(topic.type_name, msg_path), "msg"
    return open_channel(role, settings, topic.type_name, text, kind, ros1=topic.ros1)


def choose_topics(
    bag: Bag,
    settings: NodeSettings,
    name: str | None,
    observations: str | None,
    flag: str,
    msg_path: Sequence[Path] = (),
) -> dict[Topic, Channel]:
    """Return the topics to read, that of the samples first. `flag` is how the user names that."""
    observed = {}
    if observations:
        observed = _chosen(bag, "observations", settings, observations, "--observations", msg_path)
    found = _chosen(bag, "samples", settings, name, flag, msg_path, set(observed))
    ((topic, channel),) = found.items()
    if observed and topic.type_name in SINGLE_OBSERVATIONS:  # `fields` is the observations'.
        return {topic: channel_of(topic, "samples", replace(settings, fields=""))} | observed
    if observed and channel.decoder and channel.decoder.gives_objects:
        raise PrsError(f"{quoted(topic.name)} lists objects, which are their own observations")
    return found | observed


def transform_topics(bag: Bag, beside: Topic) -> dict[Topic, Channel]:
    """Return the bag's `/tf` and `/tf_static`: those of the topic's namespace, if it has any."""
    spaces: dict[str, dict[Topic, Channel]] = {}
    for topic in bag.topics:
        space, _, name = topic.name.rpartition("/")
        if topic.ros and topic.type_name in TRANSFORM_TYPES and name in ("tf", "tf_static"):
            channel = Channel("tf" if name == "tf" else "tf_static", ros1=topic.ros1)
            spaces.setdefault(space, {})[topic] = channel
    around = [space for space in spaces if beside.name.startswith(space + "/")]
    if around:
        return spaces[max(around, key=len)]
    return {topic: channel for own in spaces.values() for topic, channel in own.items()}


def bag_events(bag: Bag, channels: dict[Topic, Channel]) -> Iterator[Event]:
    """Yield the messages of these topics."""
    by_key = {topic.key: channel for topic, channel in channels.items()}
    return ((by_key[topic.key], time, data) for topic, time, data in bag.read(channels))


def table_messages(
    table: TrackTable, frame_id: str, encode: Callable[..., bytes] = encode_tracks
) -> Iterator[tuple[int, bytes]]:
    """Yield a stamp and a message for each time. Times that no stamp holds start at 1 s."""
    times = table.times
    if times[0] < 0 or times[-1] > _LAST_SECOND:
        times = times - times[0] + 1
    if times[-1] > _LAST_SECOND:
        raise PrsError(f"the table spans {times[-1]:.3g} s; give its unit with --time-scale")
    stamps = np.rint(times * SECOND).astype(np.int64)
    for start, end in pairwise([0, *(np.flatnonzero(np.diff(stamps)) + 1).tolist(), len(stamps)]):
        ids = table.ids[start:end] if table.ids else [""] * (end - start)
        labels, stamp = table.labels and table.labels[start:end], int(stamps[start])
        yield stamp, encode(stamp, frame_id, ids, table.positions[start:end], labels=labels)


def table_events(table: TrackTable, settings: NodeSettings) -> Iterator[Event]:
    """Yield a table's rows, which are in the frame that the sets are wanted in."""
    frame_id = settings.target_frame or settings.default_frame
    if settings.dimensions == 3:
        own = replace(settings, fields=SPATIAL_ROWS_FIELDS)
        channel = open_channel("samples", own, SPATIAL_ROWS, SPATIAL_ROWS_DEFINITION)
        messages = table_messages(table, frame_id, encode_spatial_rows)
    else:
        channel = open_channel("samples", settings, TRACK_ARRAY)
        messages = table_messages(table, frame_id)
    return ((channel, stamp, data) for stamp, data in messages)


def _has_axes(topic: Topic, settings: NodeSettings) -> bool:
    return settings.dimensions == 2 or topic.type_name not in PLANAR_TYPES


def _chosen(
    bag: Bag,
    role: Role,
    settings: NodeSettings,
    name: str | None,
    flag: str,
    msg_path: Sequence[Path],
    taken: Set[Topic] = frozenset(),
) -> dict[Topic, Channel]:
    """Unless a topic is named, the one topic of samples or tracks beats others' lists.

    Markers, bare polygons and raw fixes come last.
    """
    wanted = settings.input_type if role == "samples" else "auto"
    free = [each for each in bag.topics if each.ros and each.messages and each not in taken]
    if name is not None:
        free = [each for each in free if each.name == "/" + name.lstrip("/")]
    free = [each for each in free if wanted in ("auto", each.type_name)]
    plain = [each for each in free if each.type_name in _PLAIN_TYPES]
    channels, cause = {}, ""
    for topic in (
        plain if len(plain) == 1 and not settings.fields and _has_axes(plain[0], settings) else free
    ):
        try:
            channels[topic] = channel_of(topic, role, settings, msg_path)
        except InputError as error:
            if name:
                cause = f"\nWhy not: {error}"
            elif (
                error.reason in ("no definition", "ambiguous type", "bad fields", "no z")
                and not cause
            ):
                cause = f"\nWhy not {printable(topic.name, 200)}: {error}"
    lists = {
        key: each for key, each in channels.items() if each.decoder and not each.decoder.secondary
    }
    channels = lists or channels
    types = {each.type_name for each in channels} or {*SAMPLE_TYPES, TRACK_ARRAY}

    def usable(topic: Topic) -> bool:
        return topic in channels if topic.messages else topic.type_name in types

    try:
        topic = bag.choose(name, wanted, usable, flag)
    except PrsError as error:
        usable_types = f"\nUsable types: lists of objects, {', '.join(SAMPLE_TYPES)}"
        hint = (cause or usable_types) * (not channels) + "\n`prs inspect BAG` says more."
        raise PrsError(f"{error}{hint}") from None
    return {topic: channels[topic]}
