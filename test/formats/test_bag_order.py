import random
import tracemalloc
from functools import partial

import pytest
from bags import numbered, read_all, steady, write_mcap, write_ros1, write_sqlite

from prs_node.formats.bags import order
from prs_node.formats.bags.reader import open_bag

WRITERS = [
    write_mcap,
    partial(write_mcap, chunk_size=1),
    partial(write_mcap, use_chunking=False),
    write_ros1,
    write_sqlite,
]


def by_time(records):
    return sorted(records, key=lambda record: record[1])


def both(count, start, first=0):
    return by_time(steady(count, start, "/a", first) + steady(count, start + 0.03, "/b", first))


def shuffled(records, size):
    parts = [records[at : at + size] for at in range(0, len(records), size)]
    random.Random(0).shuffle(parts)
    return [record for part in parts for record in part]


DISORDERED = {
    "topic by topic": steady(100) + steady(100, 100.03, "/b"),
    "halves swapped": both(100, 100)[100:] + both(100, 100)[:100],
    "parts shuffled": shuffled(both(100, 100), 14),
    "all shuffled": shuffled(both(100, 100), 1),
    "backwards": steady(30)[::-1],
    "jitter": numbered(100 + i / 10 + random.Random(i).random() / 2 for i in range(100)),
}
JUMPING = {
    "restart": both(80, 0) + both(60, 0, 80) + both(30, 0.01, 140),
    "restart that overlaps in part": both(70, 3) + both(50, 0, 70),
    "restart far below": both(50, 1000) + both(50, 0, 50),
    "a new topic opens the run": both(50, 1) + steady(1, 0, "/static") + both(50, 1, 50),
    "one at zero": both(30, 100) + numbered([0], first=99) + both(30, 103, 30),
    "one far ahead": both(30, 100) + numbered([4e9], first=99) + both(30, 103, 30),
}


@pytest.mark.parametrize("write", WRITERS)
def test_disorder_is_sorted_and_a_clock_that_jumps_is_kept(write, tmp_path):
    for name, records in DISORDERED.items():
        assert read_all(write(tmp_path / name, records)) == (by_time(records), ""), name
    for name, records in JUMPING.items():
        assert read_all(write(tmp_path / name, records)) == (records, ""), name


def test_runs_and_overlaps_across_splits(tmp_path):
    first, second = both(50, 0), both(50, 0, 50)
    write_ros1(tmp_path / "run_0.bag", first[:48] + first[50:52])
    write_ros1(tmp_path / "run_1.bag", first[48:50] + first[52:])
    write_ros1(tmp_path / "run_2.bag", second)
    assert read_all(tmp_path) == (first + second, "")
    with open_bag(tmp_path) as bag:
        times = [time for time, _ in bag.messages(bag.choose("a"))]
    assert (len(times), times) == (100, sorted(times))


def test_what_cannot_be_sorted_in_memory_is_still_read(tmp_path, monkeypatch):
    monkeypatch.setattr(order, "_MOST_HELD", 3000)
    found, notices = read_all(write_mcap(tmp_path / "a", DISORDERED["all shuffled"]))
    assert by_time(found) == both(100, 100)
    assert "out of time order" in notices


@pytest.mark.parametrize("write", [WRITERS[0], *WRITERS[2:]])
def test_topics_written_one_after_the_other_are_merged_in_little_memory(write, tmp_path):
    size, records = 10**5, DISORDERED["topic by topic"]
    path = write(tmp_path / "a", [(topic, time, bytes(size)) for topic, time, _ in records])
    tracemalloc.start()
    with open_bag(path) as bag:
        count = sum(1 for _ in bag.read(bag.topics))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == len(records)
    assert peak < count * size / 3
