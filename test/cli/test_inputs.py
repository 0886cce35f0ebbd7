"""What `prs inspect` and `prs replay` make of inputs that need advice."""

import json
import re
import shlex
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from checks import prs
from geometry_msgs.msg import PoseStamped
from messages import header, pose, write_bag
from object_lists import LIST, made_up, xyz
from rosbags.rosbag2 import StoragePlugin, Writer
from transforms import STILL, tf_message
from visualization_msgs.msg import Marker, MarkerArray

from benchmarks.foreign_types import build
from prs_node.formats.messages.tracks import TRACK_ARRAY, encode_tracks
from prs_node.records import SECOND

SHORT = "--horizon", 0.5, "--step", 0.5, "--rate", 2
TF = "tf2_msgs/msg/TFMessage"
TIMES = (1 + np.arange(30) / 10).tolist()


def advised(bag, *flags):
    """Return what `inspect` prints, and what its command then does."""
    text = prs("inspect", bag, *flags).out
    (command,) = re.findall(r"run +prs (.*)", text)
    return text, prs(*shlex.split(command), *SHORT)


def sets_of(*arguments):
    done = prs("replay", *arguments, *SHORT, "--json")
    assert done.code == 0, done.err
    return list(map(json.loads, done.out.splitlines()))


def localised(path, frame, *, with_tf=True):
    """Write a bag of a robot whose localiser corrects it every second."""
    records = []
    for time in TIMES:
        stamp, correction = round(time * SECOND), (0.4 * int(time), *STILL[1:])
        links = [("map", "odom", stamp, correction), ("odom", "camera_optical", stamp, STILL)]
        links.append(("odom", "base_link", stamp, STILL))
        records += [("/tf", time, (TF, tf_message(*links)))] * with_tf
        tracks = encode_tracks(stamp, frame, ["a"], np.array([[3.0, 1.0]]))
        records.append(("/seen", time, (TRACK_ARRAY, tracks)))
    return write_bag(path, records)


@pytest.mark.parametrize("frame", ["base_link", "camera_optical"])
def test_the_frame_that_does_not_jump_is_advised(frame, tmp_path):
    bag = localised(tmp_path / "bag", frame)
    text, done = advised(bag)
    assert "--target-frame odom" in text
    assert "'map' jumps by up to 0.40 m against 'odom'" in text
    assert (done.code, "jumps" in done.out) == (0, False)
    in_map = prs("replay", bag, "--target-frame", "map", *SHORT).out
    assert re.search(r"frame jumps: .*0.40 m.*set target_frame to 'odom'", in_map)


def test_a_list_in_a_map_that_jumps_gets_a_note(tmp_path):
    text, _ = advised(localised(tmp_path / "bag", "map"))
    assert re.search(r"note .*own sensors saw this, add --target-frame odom\n.*/seen\n", text)


def test_an_optical_frame_without_transforms_is_not_advised(tmp_path):
    done = prs("inspect", localised(tmp_path / "bag", "camera_optical", with_tf=False))
    assert done.code == 2
    assert "'camera_optical' are a camera's right and down" in done.out


def test_one_pose_is_forecast_when_fields_say_so(tmp_path):
    poses = [("/rival", t, PoseStamped(header=header(t), pose=pose((t, 2)))) for t in TIMES]
    bag = write_bag(tmp_path / "bag", poses)
    assert "--fields objects=." in prs("inspect", bag).out
    assert {each["horizon"] for each in sets_of(bag)} == {0}
    found = sets_of(bag, "--fields", "objects=.")
    assert {each["horizon"] for each in found} == {0, 0.5}
    assert len({each["track_id"] for each in found}) == 1
    mistyped = prs("replay", bag, "--fields", "objects=., position=place", *SHORT).out
    assert "`fields` is not used: geometry_msgs/PoseStamped has no field 'place'" in mistyped


def test_markers_are_replayed_unless_another_topic_lists_objects(tmp_path):
    records = []
    for time in TIMES:
        cube = Marker(header=header(time), id=4, type=Marker.CUBE, pose=pose((time, 2)))
        records.append(("/drawn", time, MarkerArray(markers=[Marker(action=Marker.DELETEALL)])))
        records.append(("/drawn", time, MarkerArray(markers=[cube])))
    drawn = write_bag(tmp_path / "drawn", records)
    assert {each["track_id"] for each in sets_of(drawn)} == {"4"}
    assert "60 used, 0 dropped" in prs("replay", drawn, "--target-frame", "map", *SHORT).out
    listed = (TRACK_ARRAY, encode_tracks(SECOND, "map", ["a"], np.ones((1, 2))))
    both = write_bag(tmp_path / "both", [("/tracks", 1, listed), *records])
    assert {each["track_id"] for each in sets_of(both, "--fields", "label=")} == {"a"}


@pytest.fixture
def undefined(tmp_path):
    """Return a bag without definitions, as Humble writes it, and its package's files."""
    store = made_up("string id; geometry_msgs/Point position")
    with Writer(tmp_path / "bag", version=8, storage_plugin=StoragePlugin.SQLITE3) as writer:
        connection = writer.add_connection("/things", LIST, typestore=store)
        values = {"header.frame_id": "map", "things": [{"id": "a", "position": xyz(1, 2)}]}
        writer.write(connection, SECOND, store.serialize_cdr(build(store, LIST, values), LIST))
    with closing(sqlite3.connect(tmp_path / "bag/bag.db3")) as database:
        database.execute("DROP TABLE message_definitions")
    (folder := tmp_path / "install/share/lab/msg").mkdir(parents=True)
    (folder / "Things.msg").write_text("std_msgs/Header header\nThing[] things  # All.")
    (folder / "Thing.msg").write_text("string id\ngeometry_msgs/Point position\n")
    return tmp_path / "bag", folder


def test_a_missing_definition_names_the_flag_that_gives_it(undefined):
    bag, folder = undefined
    assert re.search("not define lab/Things.*--msg-path", prs("replay", bag).err)
    assert re.search("not define lab/Things.*--msg-path", prs("inspect", bag).out)
    assert advised(bag, "--msg-path", folder.parents[2])[1].code == 0
    assert sets_of(bag, "--msg-path", folder)[0]["track_id"] == "a"
    loose = folder.rename(bag.with_name("loose files"))
    assert sets_of(bag, "--msg-path", loose)[0]["track_id"] == "a"
    (loose / "Thing.msg").unlink()
    assert "not define lab/Thing," in prs("replay", bag, "--msg-path", loose).err


def test_an_installed_package_gives_its_definition(undefined, monkeypatch):
    bag, folder = undefined
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(folder.parents[2]), prepend=":")
    assert sets_of(bag)[0]["track_id"] == "a"


def test_a_database_that_is_no_bag_is_not_called_damaged(tmp_path):
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as database:
        database.execute("CREATE TABLE walkers (x, y)")
    for command in ("replay", "inspect"):
        assert "but no bag: its tables are walkers" in prs(command, tmp_path / "run.sqlite").err
