import shutil
import sqlite3
from pathlib import Path

import pytest
from checks import cloud
from messages import pose_array, write_bag
from rclpy.serialization import deserialize_message
from rosbags.highlevel import AnyReader
from std_msgs.msg import String

from prs_node import PrsError, from_msg
from prs_node.formats.bags.reader import open_bag
from prs_node.formats.messages.decode import decode
from prs_node.msg import ReachableSetArray

CLOUDS = [cloud(count=100, seed=seed) for seed in range(150)]
RECORDS = [("/cloud", 1 + i / 10, pose_array(each)) for i, each in enumerate(CLOUDS)]
KINDS = [
    *(("mcap", mode) for mode in (None, "STORAGE", "MESSAGE", "FILE")),
    *(("sqlite3", mode) for mode in (None, "MESSAGE", "FILE")),
    *(("ros1", mode) for mode in (None, "BZ2", "LZ4")),
]


def count_right(path):
    """Return how many messages come out, having checked that they are the first that went in."""
    with open_bag(path) as bag:
        topic = bag.choose()
        found = list(bag.messages(topic))
    for (time, data), expected, record in zip(found, CLOUDS, RECORDS, strict=False):
        assert time == round(record[1] * 1e9)
        assert (expected == decode(topic.type_name, data, ros1=bag.ros1).batches[0].points.T).all()
    return len(found)


def data_file(path):
    return (
        next(each for each in path.iterdir() if each.suffix != ".yaml") if path.is_dir() else path
    )


@pytest.mark.parametrize(("kind", "compression"), KINDS)
def test_every_kind_of_bag_whole_bare_and_cut_short(kind, compression, tmp_path, caplog):
    path = write_bag(tmp_path / "a bag", [("/text", 0, String()), *RECORDS], kind, compression)
    file = data_file(path)
    assert count_right(path) == count_right(file) == len(CLOUDS)
    assert not caplog.text
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 6 // 10])
    if path.is_dir():
        (path / "metadata.yaml").unlink()
    assert 0.35 * len(CLOUDS) < count_right(path) < len(CLOUDS)
    assert "cut short" in caplog.text


def test_split_files_come_in_order_and_a_bad_one_is_passed_over(tmp_path, caplog):
    (folder := tmp_path / "split").mkdir()
    for part in range(15):
        written = write_bag(tmp_path / str(part), RECORDS[10 * part : 10 * part + 10])
        shutil.move(data_file(written), folder / f"split_{part}.mcap")
    (folder / "split_15.mcap").touch()
    assert count_right(folder) == len(CLOUDS)
    assert "split_15.mcap' is empty" in caplog.text


def test_messages_left_in_the_write_ahead_log_are_read(tmp_path, caplog):
    file = data_file(write_bag(tmp_path / "bag", RECORDS, "sqlite3"))
    database = sqlite3.connect(file, isolation_level=None)
    last = database.execute("SELECT * FROM messages WHERE id > 100").fetchall()
    database.execute("DELETE FROM messages WHERE id > 100")
    database.execute("PRAGMA journal_mode = WAL")
    database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", last)
    assert count_right(shutil.copytree(file.parent, tmp_path / "crashed")) == len(CLOUDS)
    assert "did not close" in caplog.text
    database.close()


def test_choosing_a_topic(tmp_path):
    records = [RECORDS[0], ("/other", 2, RECORDS[0][2]), ("/text\x1b", 3, String())]
    with open_bag(write_bag(tmp_path / "bag", records)) as bag:
        assert bag.choose("other") == bag.choose("/other")
        assert bag.choose("other")[:3] == ("/other", "geometry_msgs/msg/PoseArray", 1)
        with pytest.raises(PrsError, match=r"--topic:\n.*/cloud  geometry_msgs/msg/PoseArray  1 m"):
            bag.choose()
        with pytest.raises(PrsError, match=r"(?s)no topic 'none'.*/text\? "):
            bag.choose("none")


def test_the_bag_of_the_first_release_still_opens():
    """The fixture is never written again. It stands for what users have stored."""
    path = Path(__file__).parents[1] / "data" / "release_0_1.mcap"
    with open_bag(path) as bag:
        topic = bag.choose()
        inputs = [decode(topic.type_name, data) for _, data in bag.messages(topic)]
    assert [[each[:3] for each in message.batches] for message in inputs] == [
        [("a", 0, True), ("ü", 500_000_000, False)]
    ] * 2
    assert inputs[0].batches[1].weights.tolist() == [1, 2, 3]
    with AnyReader([path]) as reader:
        (connection,) = (each for each in reader.connections if each.topic == "/reachable_sets")
        *_, (_, _, data) = reader.messages([connection])
        embedded = reader.deserialize(data, connection.msgtype).sets
    current = deserialize_message(data, ReachableSetArray).sets
    assert list(map(from_msg, current)) == list(map(from_msg, embedded))
    assert [(each.sample_count, from_msg(each).guarantee) for each in current] == [
        (60, "pac"),
        (6, "empirical"),
    ]
