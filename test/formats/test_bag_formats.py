from functools import partial

import pytest
from bags import DEFINITION, TYPE, read_all, steady, write_mcap, write_ros1, write_sqlite
from mcap.writer import IndexType, Writer

from prs_node import PrsError
from prs_node.formats.bags.reader import open_bag
from prs_node.limits import MAX_DEFINITION_BYTES

RECORDS = sorted(steady(60) + steady(40, 100.05, "/b"), key=lambda record: record[1])
BARE = {
    "index_types": IndexType.NONE,
    "repeat_channels": False,
    "repeat_schemas": False,
    "use_statistics": False,
    "use_summary_offsets": False,
}


@pytest.mark.parametrize("compression", ["NONE", "LZ4", "ZSTD"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"profile": ""},
        {"profile": "ros1"},
        {"chunk_size": 1},
        {"enable_crcs": False},
        {"enable_data_crcs": True},
        {"index_types": IndexType.CHUNK},
        {"index_types": IndexType.MESSAGE},
        {"use_chunking": False},
        *({name: value} for name, value in BARE.items()),
        BARE,
        BARE | {"use_chunking": False},
    ],
    ids=str,
)
def test_every_layout_of_mcap(options, compression, tmp_path):
    path = write_mcap(tmp_path / "a.mcap", RECORDS, compression, **options)
    assert read_all(path) == (RECORDS, "")
    with open_bag(path) as bag:
        assert [topic[:3] for topic in bag.topics] == [("/a", TYPE, 60), ("/b", TYPE, 40)]
        assert bag.ros1 == bag.topics[0].ros1 == (options.get("profile") == "ros1")
        assert list(bag.messages(bag.choose("a"))) == [record[1:] for record in steady(60)]


def test_channels_that_are_not_ros_are_listed_and_never_chosen(tmp_path):
    with (path := tmp_path / "a.mcap").open("wb") as file:
        writer = Writer(file)
        writer.start("")
        for topic, encoding, name, form in [
            ("bare", "cdr", None, None),
            ("json", "json", TYPE, "jsonschema"),
            ("idl", "cdr", TYPE.replace("/", "::"), "omgidl"),
            ("old", "ros1", "std_msgs/String", "ros1msg"),
        ]:
            schema = writer.register_schema(name, form, b"text \xff") if name else 0
            writer.add_message(writer.register_channel(topic, encoding, schema), 1, b"data", 1)
        writer.finish()
    with open_bag(path) as bag:
        topic = bag.choose()
        assert (topic.name, topic.ros1, topic.definition_format) == ("/idl", False, "idl")
        assert bag.choose(usable=lambda each: each.ros1).type_name == "std_msgs/msg/String"
        with pytest.raises(PrsError, match=r"(?s)no usable type.*no type.*in json, not a ROS"):
            bag.choose("json", usable=lambda _: True)
        with pytest.raises(PrsError, match="choose one with --observations"):
            bag.choose(usable=lambda _: True, flag="--observations")


@pytest.mark.parametrize(
    "write", [write_mcap, partial(write_mcap, profile="ros1"), write_ros1, write_sqlite]
)
def test_definitions_are_kept_up_to_the_limit(write, tmp_path):
    with open_bag(write(tmp_path / "small", steady(3))) as bag:
        assert (bag.choose().definition, bag.choose().definition_format) == (DEFINITION, "msg")
    path = write(tmp_path / "huge", steady(3), definition="#" * 8 * MAX_DEFINITION_BYTES)
    with open_bag(path) as bag:
        assert (bag.choose().definition, bag.choose().messages) == ("", 3)
        (notice,) = bag.notices
        assert "larger than" in notice


@pytest.mark.parametrize(
    ("name", "count", "noticed"),
    [
        ("clean.mcap", 600, False),
        ("no_message_index.mcap", 600, False),
        ("empty_profile.mcap", 600, False),
        ("ros1_split_dated", 600, False),
        ("ros1_split_active", 590, True),
        ("bad_third_chunk.mcap", 562, True),
    ],
)
def test_bags_from_the_field(name, count, noticed, recordings):
    found, notices = read_all(recordings / "field" / name)
    assert (len(found), bool(notices)) == (count, noticed)
