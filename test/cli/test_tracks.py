"""`prs replay` of tracks, `prs inspect` and `prs demo --tracks`."""

import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from checks import cloud, prs
from messages import pose_array, write_bag
from PIL import Image
from robots import MOUNTING, in_lidar, in_map, moments, odometry
from std_msgs.msg import String

from prs_node import Forecaster
from prs_node.formats.messages.encode import encode_samples
from prs_node.formats.messages.tracks import TRACK_ARRAY
from prs_node.records import SECOND, DecodedSamples

SHORT = "--horizon", 0.8, "--step", 0.4
TF = "tf2_msgs/msg/TFMessage"


def audit_of(done):
    """Return each horizon's cells in the table of ok sets: asked for, held, and the rest."""
    assert done.code == 0, done.err
    table = done.out.split("status ok")[1].split("\n\n")[0]
    rows = re.findall(r"(?m)^ +([\d.]+) s +(.*)$", table)
    return {float(horizon): re.split("  +", cells) for horizon, cells in rows}


@pytest.fixture
def table(tmp_path):
    rows = [
        f"{number},{name},{x},{y}"
        for number, (_, ids, positions) in enumerate(moments(60))
        for name, (x, y) in zip(ids, positions, strict=True)
    ]
    (tmp_path / "$crowd$.csv").write_text("\n".join(["frame,who,x,y", *rows]))
    return tmp_path / "$crowd$.csv", "--id", "who", "--time-scale", 0.4, *SHORT


@pytest.fixture
def robot(tmp_path):
    records = [("/tf_static", 100, (TF, MOUNTING)), ("/chat", 100, String(data="hello"))]
    for moment in moments(4):
        seconds = moment[0] / SECOND
        records += [("/seen", seconds, (TRACK_ARRAY, in_lidar(*moment)))]
        records += [("/tf", seconds + 0.03, (TF, odometry(moment[0])))]
    return write_bag(tmp_path / "my bag", records)


@pytest.mark.parametrize("picture", ["audit.png", "audit.gif"])
def test_a_table_ends_with_an_audit_and_a_picture(table, tmp_path, picture):
    rows = audit_of(prs("replay", *table, "--plot", tmp_path / picture))
    assert list(rows) == [0.4, 0.8]
    for asked, held, _, outcomes, *_ in rows.values():
        assert (asked, float(held)) == (
            "0.9",
            pytest.approx(0.9, abs=3 * (0.09 / int(outcomes)) ** 0.5),
        )
    assert (Image.open(tmp_path / picture).n_frames > 10) == picture.endswith(".gif")


def test_what_was_learned_is_kept_in_the_calibration_file(table, tmp_path):
    kept = "--calibration-file", tmp_path / "learned"

    def first_outcomes():
        return json.loads(prs("replay", *table, *kept, "--json").out.splitlines()[1])[
            "sample_count"
        ]

    assert first_outcomes() == 0
    assert first_outcomes() > 0
    assert Forecaster.load(kept[1]).settings.horizon == 0.8
    assert prs("replay", *table, *kept, "--coverage", 0.8).code == 0
    assert first_outcomes() > 0
    content = kept[1].read_bytes()[:-9]
    kept[1].write_bytes(content)
    done = prs("replay", *table, *kept)
    assert (done.code, "damaged" in done.err, kept[1].read_bytes()) == (2, True, content)


def test_a_predictors_audit_says_what_its_own_sets_would_have_held(tmp_path):
    records = []
    for stamp, ids, positions in moments(40):
        still = [
            DecodedSamples(name, 8 * 10**8, True, (at + cloud("normal", 50) / 50).T)
            for name, at in zip(ids, positions, strict=True)
        ]
        records += [
            ("/truth", stamp / SECOND, (TRACK_ARRAY, in_map(stamp, ids, positions))),
            (
                "/paths",
                stamp / SECOND,
                ("prs_node/msg/SampleBatchArray", encode_samples(stamp, "map", still)),
            ),
        ]
    bag, picture = write_bag(tmp_path / "bag", records), tmp_path / "audit.png"
    ((_, held, *_, own),) = audit_of(
        prs("replay", bag, "--observations", "truth", "--plot", picture)
    ).values()
    assert float(held) > 0.85
    assert float(own) < 0.1
    assert picture.exists()


def test_inspect_prints_a_command_that_works(robot):
    done = prs("inspect", robot)
    assert re.search(
        r"/seen .*\n.*about 2.5 a second, with 6 objects\n.*lidar\n.*objects=tracks", done.out
    )
    assert re.search(r"Not usable as input:\n  /chat", done.out)
    assert "TFMessage: transforms, which --target-frame reads" in done.out
    (command,) = re.findall(r"run +prs (.*)", done.out)
    lines = list(map(json.loads, prs(*shlex.split(command), "--json").out.splitlines()))
    assert {each["frame_id"] for each in lines} == {"map"}
    stamp, ids, positions = moments(4)[-1]
    last = [each for each in lines if (each["stamp"], each["horizon"]) == (stamp / SECOND, 0)][-6:]
    for each, at in zip(last, positions[np.argsort(ids)], strict=True):
        assert (np.dot(each["polygons"][0]["A"], at) <= each["polygons"][0]["b"]).all()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--target-frame", "mpa"], "from 'lidar' to 'mpa'"),
        (["--topic", "chat"], "Why not"),
        (["--time-scale", 2], "is for tables"),
        (["--observations", "nothing"], "no topic 'nothing'"),
    ],
)
def test_refusals_name_their_cause(robot, flags, cause):
    done = prs("replay", robot, *flags)
    assert (done.code, cause in done.err) == (2, True), done.err


def test_under_launch_a_hint_names_the_launch_argument(tmp_path, monkeypatch):
    monkeypatch.setenv("PRS_TOPIC_FLAG", "topic:=")
    bag = write_bag(tmp_path / "bag", [(name, 1, pose_array(cloud())) for name in ("/a", "/b")])
    assert "choose one with topic:=" in prs("replay", bag, "--live").err


def test_a_cars_detections_are_found_and_linked(recordings):
    bag, topic = recordings / "objects/car_detections.bag", "/detection/detected_objects"
    done = prs("replay", bag, "--topic", topic, "--no-footprint", "--json", "--horizon", 1)
    assert "by position, as the input's ids do not follow objects" in done.err
    lines = map(json.loads, done.out.splitlines())
    assert np.median([s["area"] for s in lines if (s["horizon"], s["status"]) == (1, "ok")]) < 10


@pytest.mark.dds
def test_the_demo_runs_a_crowd_through_a_live_node(table, tmp_path):
    command = [sys.executable, "-m", "prs_node", "demo", "--tracks", *map(str, table)]
    command += ["--audit", "audit.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    share, count = re.findall(r"true coverage +([\d.]+)% at 0.8 s, of (\d+)", done.stdout)[0]
    assert float(share) / 100 == pytest.approx(0.9, abs=3 * (0.09 / int(count)) ** 0.5)
    assert (tmp_path / "prs_demo.png").exists()
    written = json.loads((tmp_path / "audit.json").read_text())
    last = written["built_in"]["horizons"][-1]
    assert (written["judged_by"], last["ok"]["outcomes"]) == ("subscriber", int(count))
    assert f"{last['manoeuvres']['kept on']['held']:.3f}" in done.stdout.split("kept on")[1]
