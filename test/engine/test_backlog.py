"""The age of sets, and what an engine that is behind skips."""

import numpy as np
import pytest
from robots import MOUNTING, START, in_lidar, in_map, odometry

from prs_node.engine.backlog import Queued
from prs_node.engine.engine import Channel, Engine, open_channel
from prs_node.formats.messages.encode import encode_samples
from prs_node.formats.messages.tracks import TRACK_ARRAY
from prs_node.records import SECOND, DecodedSamples
from prs_node.settings import NodeSettings

TENTH = SECOND // 10


def make(type_name=TRACK_ARRAY, **settings):
    engine = Engine(NodeSettings(horizon=3.0, step=3.0, **settings))
    return engine, open_channel("samples", engine.settings, type_name)


def stale(engine, now):
    (verdict,) = set(engine.tick(now).sets.stale)
    return verdict


def test_age_counts_from_the_arrival_also_through_a_wait_for_a_transform():
    engine, channel = make(target_frame="map", transform_timeout=5)
    engine.take(Channel("tf_static"), MOUNTING, START)
    engine.take(channel, in_lidar(START, ["a"], np.ones((1, 2))), START + 4 * TENTH, START)
    engine.take(Channel("tf"), odometry(START), START + 9 * TENTH)
    assert not stale(engine, START + 9 * TENTH)
    assert stale(engine, START + 11 * TENTH)


def test_a_stamp_of_zero_means_the_arrival():
    engine, channel = make()
    engine.take(channel, in_map(0, ["a"], np.ones((1, 2))), START + 3 * SECOND, START)
    sets = engine.tick(START + 3 * SECOND).sets
    assert (set(sets.sets["stamp"]), set(sets.stale)) == ({START}, {True})


@pytest.mark.parametrize(("lag", "old"), [(-5, False), (0.9, False), (8, True), (86_400, False)])
def test_lagging_stamps_are_stale_unless_they_are_on_another_clock(lag, old):
    engine, channel = make()
    now = START + round(lag * SECOND)
    engine.take(channel, in_map(START, ["a"], np.ones((1, 2))), now)
    assert stale(engine, now) == old
    assert ("old data" in engine.tally.notes) == old


def test_a_rarely_reported_track_is_stale_too_when_its_stamps_lag():
    engine, channel = make()
    for stamp in range(START, START + 10 * SECOND, 2 * SECOND):
        engine.take(channel, in_map(stamp, ["a"], np.ones((1, 2))), stamp + 8 * SECOND)
    assert stale(engine, stamp + 8 * SECOND)


def catch_up(lists, newest, expired=()):
    """Each list is ids and a place. Return how many were skipped, and each track's last list."""
    engine, channel = make()
    queue = []
    for number, (ids, x) in enumerate(lists):
        stamp = START + number * SECOND // 100
        positions = np.c_[np.full(len(ids), x), 5.0 * np.arange(len(ids))]
        queue.append(
            Queued(in_map(stamp, ids, positions), stamp, number in newest, number in expired)
        )
    skipped = engine.catch_up(channel, queue, stamp)
    assert (engine.tally.messages, engine.tally.drops["messages skipped"]) == (len(lists), skipped)
    tick = engine.tick(stamp)
    return skipped, dict(
        zip(tick.track_ids, (tick.sets.sets["stamp"] - START) * 100 // SECOND, strict=True)
    )


def test_only_the_newest_list_is_taken_though_ids_come_and_go():
    lists = [(["a", "b", str(number)], 0) for number in range(9)]
    assert catch_up(lists, newest={8}) == (8, {"a": 8, "b": 8, "8": 8})


def test_each_publishers_newest_is_taken():
    lists = [(["a", "b", "c"], 0)] * 2 + [(["a", "b"], 0)] * 4
    assert catch_up(lists, newest={1, 5}) == (4, {"a": 5, "b": 5, "c": 1})


def test_tracks_in_messages_of_their_own_are_all_taken():
    lists = [([name], 9 * "abc".index(name)) for name in "abc" * 3]
    assert catch_up(lists, newest={8}) == (6, {"a": 6, "b": 7, "c": 8})


def test_objects_without_ids_are_told_apart_by_their_places():
    skipped, tracks = catch_up([([""], 50.5)] * 2 + [([""], 0.5)] * 4, newest={5})
    assert (skipped, sorted(tracks.values())) == (4, [1, 5])


def test_what_has_expired_is_skipped_unless_nothing_newer_came_from_there():
    lists = [([name], 9 * number) for number, name in enumerate("abc")]
    assert catch_up(lists, newest={0, 2}, expired={0, 1}) == (1, {"a": 0, "c": 2})


@pytest.mark.parametrize(
    ("replace", "update", "count"),
    [(False, "auto", 50), (True, "auto", 10), (True, "accumulate", 50), (False, "replace", 10)],
)
def test_samples_that_accumulate_are_never_skipped(replace, update, count):
    engine, channel = make("prs_node/msg/SampleBatchArray", update=update)
    batch = DecodedSamples("a", 0, replace, np.random.default_rng(0).random((2, 10)))
    data = encode_samples(0, "map", [batch])
    queue = [Queued(each, START, False, True) for each in [data] * 4 + [b"garbage"]]
    engine.catch_up(channel, [*queue, Queued(data, START, True, False)], START)
    assert (engine.tally.samples_taken, engine.tally.drops["corrupt message"]) == (count, 1)
