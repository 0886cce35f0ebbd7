"""Bags of numbered messages, written by the formats' own libraries."""

import random

from mcap.writer import CompressionType, Writer
from rosbags import rosbag1, rosbag2

from prs_node.formats.bags.reader import open_bag

TYPE = "geometry_msgs/msg/PoseArray"
DEFINITION = "Part part\n" + "=" * 80 + "\nMSG: geometry_msgs/Part\nfloat64 x\n"


def numbered(times, topic="/a", first=0):
    """Return (topic, nanoseconds, bytes) for times in seconds. No two have the same bytes."""
    return [
        (topic, round(time * 1e9), b"\0\1\0\0" + random.Random(f"{topic}{i}").randbytes(60) * 2)
        for i, time in enumerate(times, first)
    ]


def steady(count, start=100, topic="/a", first=0):
    return numbered([start + i / 10 for i in range(count)], topic, first)


def write_mcap(path, records, compression="ZSTD", profile="ros2", definition=DEFINITION, **options):
    old = profile == "ros1"
    with path.open("wb") as file:
        options = {"chunk_size": 2000, "compression": CompressionType[compression]} | options
        writer = Writer(file, **options)
        writer.start(profile)
        name = TYPE.replace("/msg", "") if old else TYPE
        schema = writer.register_schema(name, "ros1msg" if old else "ros2msg", definition.encode())
        channels = {
            topic: writer.register_channel(topic, "ros1" if old else "cdr", schema)
            for topic in sorted({record[0] for record in records})
        }
        for topic, time, data in records:
            writer.add_message(channels[topic], time, data, time)
        writer.add_attachment(0, 0, "map", "image/png", b"\5" * 100)
        writer.add_metadata("robot", {"name": "a"})
        writer.finish()
    return path


def write_ros1(path, records, compression=None, definition=DEFINITION):
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = 2000
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    _fill(writer, records, msgdef=definition, md5sum="0" * 32)
    return path


def write_sqlite(path, records, definition=DEFINITION):
    folder = path.with_name(path.name + ".folder")
    writer = rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin.SQLITE3)
    _fill(writer, records, msgdef=definition, rihs01="RIHS01_" + "0" * 64)
    return next(folder.glob("*.db3")).rename(path)


def _fill(writer, records, **about):
    with writer:
        topics = sorted({record[0] for record in records})
        connections = {topic: writer.add_connection(topic, TYPE, **about) for topic in topics}
        for topic, time, data in records:
            writer.write(connections[topic], time, data)


def read_all(path):
    """Return the records of every topic, and the notices as one text."""
    with open_bag(path) as bag:
        found = [(topic.name, time, data) for topic, time, data in bag.read(bag.topics)]
        return found, "\n".join(bag.notices)
