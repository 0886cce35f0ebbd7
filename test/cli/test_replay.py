import contextlib
import fcntl
import json
import os
import pty
import signal
import struct
import subprocess
import sys
import termios
import time

import numpy as np
import pytest
from checks import PATIENT, cloud, prs
from messages import fix, gaussian, one_of_each, particle_cloud, pose_array, write_bag
from nav_msgs.msg import Odometry
from PIL import Image
from rosbags.highlevel import AnyReader
from std_msgs.msg import String

from prs_node import fit, from_msg
from prs_node.formats.messages.decode import INPUT_TYPES
from prs_node.formats.messages.samples.fixes import NAV_SAT_FIX

DESCENT = ("--solver", "descent")


def replayed(*arguments):
    done = prs("replay", *arguments, "--json", *DESCENT)
    assert done.code == 0, done.err
    return [json.loads(line) for line in done.out.splitlines()]


@pytest.fixture
def bag(tmp_path):
    records = [
        ("/cloud", 10 + i / 5, pose_array(cloud(count=100, seed=i), seconds=9 + i / 5))
        for i in range(5)
    ]
    return write_bag(tmp_path / "$in$", records)


def test_json_has_one_line_for_each_set_and_tick(bag):
    lines = replayed(bag, "--time-budget", 1e-9)
    assert [line["time"] for line in lines] == pytest.approx(10 + np.arange(9) / 10)
    where = {"time": 10.8, "stamp": 9.8, "horizon": 0, "frame_id": "map", "track_id": ""}
    assert lines[-1] == where | fit(cloud(count=100, seed=4), **PATIENT).to_dict()


@pytest.mark.parametrize("name", INPUT_TYPES)
def test_every_input_type_replays(name, tmp_path):
    samples = cloud("normal", 50) + 30
    messages = one_of_each(samples) | {NAV_SAT_FIX: fix(47.00027, 8.00039, covariance=np.eye(3))}
    message = messages.get(name) or (name, particle_cloud(samples, np.ones(50)))
    bag = write_bag(tmp_path / "bag", [("/in", 1, message)], "sqlite3")
    (line,) = replayed(bag, "--origin", "47,8")
    assert np.abs(np.subtract(line["polygons"][0]["vertices"], 30)).max() < 10


def test_a_gap_of_years_is_not_ticked_through(tmp_path):
    message = pose_array(cloud(count=50))
    lines = replayed(write_bag(tmp_path / "bag", [("/in", 1, message), ("/in", 1.7e9, message)]))
    assert [line["status"] for line in lines] == ["ok"] * 11 + ["stale"] * 40 + ["ok"]


@pytest.mark.parametrize("name", ["out.mcap", "out"])
def test_the_output_opens_without_this_package(name, bag, tmp_path):
    lines = replayed(bag, "--output", tmp_path / name)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["$in$", name]
    found = {}
    with AnyReader([tmp_path / name]) as reader:
        for connection, _, data in reader.messages():
            found.setdefault(connection.topic, []).append(
                reader.deserialize(data, connection.msgtype)
            )
    assert [from_msg(each.sets[0]).area for each in found["/reachable_sets"]] == [
        line["area"] for line in lines
    ]
    assert {len(each.markers) for each in found["/reachable_sets/markers"]} == {3}
    assert "--force" in prs("replay", bag, "--output", tmp_path / name).err
    assert replayed(bag, "--output", tmp_path / name, "--force") == lines


def test_force_spares_the_input_and_other_folders(bag, tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "thesis.tex").touch()
    for output in (bag, next(bag.glob("*.mcap")), tmp_path, tmp_path / "work"):
        assert prs("replay", bag, "--output", output, "--force").code == 2
    assert (tmp_path / "work" / "thesis.tex").exists()
    assert replayed(bag)


def test_pictures(bag, tmp_path):
    for name, frames in (("sets.png", 1), ("sets.gif", 9)):
        replayed(bag, "--plot", tmp_path / name)
        assert Image.open(tmp_path / name).n_frames == frames


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_shows_progress_and_leaves_nothing(how, tmp_path):
    bag = write_bag(
        tmp_path / "bag", [("/in", i, pose_array(cloud(count=50))) for i in range(1, 300)]
    )
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    command = [
        sys.executable,
        "-m",
        "prs_node",
        "replay",
        bag,
        "--output",
        tmp_path / "out.mcap",
        *("--solver", "anytime", "--time-budget", "1"),  # So that it lasts.
    ]
    with subprocess.Popen(command, stderr=terminal) as process:
        os.close(terminal)
        assert b"/299" in os.read(screen, 1000)
        time.sleep(3)
        process.send_signal(how)
        with contextlib.suppress(OSError):  # Raised once the process has let go of the terminal.
            while os.read(screen, 1000):
                pass
    os.close(screen)
    assert process.returncode == 130
    assert [each.name for each in tmp_path.iterdir()] == ["bag"]


@pytest.mark.parametrize(
    ("records", "flags", "cause"),
    [
        ([], [], "the bag is empty"),
        ([("/text", 1, String())], [], "/text  std_msgs/msg/String  1 messages"),
        ([("/odom", 1, gaussian(Odometry, (0, 0), np.zeros((2, 2))))], [], "no covariance"),
        ([], ["--loop"], "need --live"),
        ([], ["--live", "--sides", 5], "--sides does nothing with --live"),
    ],
)
def test_refusals_exit_with_2_and_write_nothing(records, flags, cause, tmp_path):
    done = prs(
        "replay", write_bag(tmp_path / "bag", records), *(flags or ["--output", tmp_path / "out"])
    )
    assert (done.code, done.out) == (2, "")
    assert cause in done.err
    assert not (tmp_path / "out").exists()


def test_what_is_no_bag_is_refused(tmp_path):
    (tmp_path / "text.mcap").write_text("x,y")
    assert "does not exist" in prs("replay", tmp_path / "none").err
    assert "is not a ROS 1 bag" in prs("replay", tmp_path / "text.mcap").err


def test_real_particles_are_held(recordings):
    path = recordings / "bags" / "particles_ros1.bag"
    with AnyReader([path]) as reader:
        own = [each for each in reader.connections if each.topic == "/particlecloud"]
        messages = [
            reader.deserialize(data, each.msgtype) for each, _, data in reader.messages(own)
        ]
    clouds = {
        round(each.header.stamp.sec + each.header.stamp.nanosec / 1e9, 4): [
            (pose.position.x, pose.position.y) for pose in each.poses
        ]
        for each in messages
    }
    shares = []
    for line in replayed(path, "--topic", "particlecloud"):
        (polygon,) = line["polygons"]
        inside = clouds[round(line["stamp"], 4)] @ np.transpose(polygon["A"]) <= polygon["b"]
        shares.append(inside.all(axis=1).mean())
    assert len(shares) > 300
    assert np.mean(shares) >= 0.9


@pytest.mark.parametrize(
    ("name", "topic", "code", "text"),
    [
        (
            "particles_ros1.bag",
            None,
            2,
            "/particlecloud  geometry_msgs/msg/PoseArray  211 messages",
        ),
        ("pointclouds_db3", "/projected_stable_scan", 0, "129 used, 2 dropped"),
        ("amcl_pose.mcap", "amcl_pose", 0, "135 used, 0 dropped"),
        ("amcl_pose.mcap", "odom", 2, "no covariance"),
        ("no_positions_mcap", None, 2, "no usable topic"),
    ],
)
def test_real_bags(name, topic, code, text, recordings):
    done = prs(
        "replay", recordings / "bags" / name, *DESCENT, *(["--topic", topic] if topic else [])
    )
    assert done.code == code
    assert text in done.out + done.err


def test_recorded_faults_lose_no_message(recordings):
    for name, count in (("one_zero_stamp_sim", 600), ("clean", 600)):
        counts = [line["sample_count"] for line in replayed(recordings / f"field/{name}.mcap")]
        assert (counts, counts[-1]) == (sorted(counts), count)
    assert "100 used, 0 dropped" in prs("replay", recordings / "field/first_frame_empty.mcap").out
    assert "no variance in y" in prs("replay", recordings / "field/cov_only_xx.mcap").err


def test_the_refusal_of_a_table_begins_with_its_cause(tmp_path):
    (tmp_path / "unset.csv").write_text("t,id,x,y\n0,1,7,7\n0,2,7,7\n1,1,7,7\n")
    assert prs("replay", tmp_path / "unset.csv").err.startswith("prs: error: every object is at")
