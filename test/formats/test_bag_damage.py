import random
import re
import struct
from functools import partial

import pytest
from bags import read_all, steady, write_mcap, write_ros1, write_sqlite
from mcap.reader import make_reader
from mcap.writer import IndexType

from prs_node import PrsError

RECORDS = steady(300)
WRITERS = {
    "zstd.mcap": write_mcap,
    "lz4.mcap": partial(write_mcap, compression="LZ4", index_types=IndexType.NONE),
    "plain.mcap": partial(write_mcap, compression="NONE"),
    "loose.mcap": partial(write_mcap, use_chunking=False),
    "plain.bag": write_ros1,
    "bz2.bag": partial(write_ros1, compression="BZ2"),
    "lz4.bag": partial(write_ros1, compression="LZ4"),
    "plain.db3": write_sqlite,
}
CHECKSUMMED = ("zstd.mcap", "lz4.mcap", "plain.mcap", "bz2.bag")


def read_changed(path, data):
    path.write_bytes(data)
    try:
        return read_all(path)
    except PrsError as error:
        return [], str(error)


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_anywhere_gives_the_messages_before_it(name, tmp_path):
    path = WRITERS[name](tmp_path / name, RECORDS)
    whole = path.read_bytes()
    for size in [*random.Random(0).sample(range(len(whole)), 20), 9, 20, len(whole) - 1]:
        found, notices = read_changed(path, whole[:size])
        assert found == RECORDS[: len(found)]
        assert notices
        if name.startswith(("plain.m", "plain.b", "loose")):
            assert len(found) == sum(data in whole[:size] for *_, data in RECORDS)
    assert len(found) > 0.9 * len(RECORDS)


@pytest.mark.parametrize("name", WRITERS)
def test_damage_anywhere_costs_only_the_messages_near_it(name, tmp_path):
    path, rng = WRITERS[name](tmp_path / name, RECORDS), random.Random(0)
    whole, ruined = path.read_bytes(), 0
    for _ in range(40):
        at, size = rng.randrange(len(whole)), rng.choice([1, 8, 300])
        junk = rng.choice([bytes(size), b"\xff" * size, rng.randbytes(size)])[: len(whole) - at]
        found, notices = read_changed(path, whole[:at] + junk + whole[at + len(junk) :])
        assert len(found) >= len(RECORDS) or notices, (at, size)
        stamped = {record[1:] for record in found}
        intact = stamped & {record[1:] for record in RECORDS}
        assert len(stamped) == len(found)
        assert len(intact) == len(found) or name not in CHECKSUMMED, (at, size)
        ruined += len(intact) < len(RECORDS) - 40
    # SQLite keeps its schema and the root of each table once only.
    assert ruined <= (4 if name.endswith(".db3") else 0)


@pytest.mark.parametrize("summary", [True, False])
@pytest.mark.parametrize("place", [0, 2, 60])  # The opcode, the length and the content.
def test_a_bad_mcap_chunk_costs_exactly_its_messages(place, summary, tmp_path):
    path = write_mcap(tmp_path / "a.mcap", RECORDS)
    with path.open("rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    data = bytearray(path.read_bytes()[: None if summary else -30])
    data[chunks[2].chunk_start_offset + place] ^= 6
    first, last = chunks[2].message_start_time, chunks[2].message_end_time
    found, notices = read_changed(path, data)
    assert found == [record for record in RECORDS if not first <= record[1] <= last]
    assert f"{len(found)} of" in notices


@pytest.mark.parametrize("pages", [1, 30])
def test_bad_sqlite_pages_cost_exactly_their_messages(pages, tmp_path):
    records = steady(1500)
    path = write_sqlite(tmp_path / "a.db3", records)
    data = bytearray(path.read_bytes())
    start = data.index(records[150][2]) // 4096 * 4096
    data[start : start + 4096 * pages] = bytes(4096 * pages)
    found, notices = read_changed(path, data)
    assert found == [record for record in records if record[2] in data]
    assert "a page is corrupt" in notices


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_the_chunk_that_a_ros1_recorder_left_open(compression, tmp_path):
    path = write_ros1(tmp_path / "a.bag.active", RECORDS, compression)
    data = bytearray(path.read_bytes())
    *_, last = re.finditer(rb"\t\0\0\0size=", data)
    (size,) = struct.unpack_from("<I", data, last.end() + 4)
    data[last.end() : last.end() + 8] = bytes(8)
    found, notices = read_changed(path, data[: last.end() + 8 + size])
    assert found == RECORDS
    assert "did not close" in notices


def test_rows_that_a_sqlite_page_no_longer_lists_are_missed(tmp_path):
    path = write_sqlite(tmp_path / "a.db3", RECORDS)
    data = bytearray(path.read_bytes())
    data[data.index(RECORDS[150][2]) // 4096 * 4096 + 4] -= 2  # The page's number of rows.
    found, notices = read_changed(path, data)
    assert len(found) == len(RECORDS) - 2
    assert "2 of the messages" in notices


def test_a_corrupt_mcap_summary_is_said_and_costs_nothing(tmp_path):
    path = write_mcap(tmp_path / "a.mcap", RECORDS)
    data = bytearray(path.read_bytes())
    data[data.rindex(b"\2\0\0\0/a") + 5] = ord("b")  # The topic's name.
    found, notices = read_changed(path, data)
    assert found == RECORDS
    assert "its summary is corrupt" in notices


def test_a_ros1_bags_index_mends_a_connection_that_its_chunk_has_wrong(tmp_path):
    path = write_ros1(tmp_path / "a.bag", RECORDS)
    assert read_changed(path, path.read_bytes().replace(b"topic=/a", b"topic=/?", 1))[0] == RECORDS
