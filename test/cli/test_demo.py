import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from prs_node.ros.local import keep_on_this_host

pytestmark = pytest.mark.dds


def run(folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-m", *map(str, arguments)],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout


def share(label, text):
    return float(re.search(rf"{label} +([\d.]+)%", text)[1])


def test_the_demo_stays_out_of_a_robots_topics(monkeypatch):
    monkeypatch.setattr(os, "environ", {"ROS_STATIC_PEERS": "robot"})
    assert keep_on_this_host()[-1] == f"__ns:=/prs_{os.getpid()}"
    assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert "ROS_STATIC_PEERS" not in os.environ


def test_the_demo_reports_and_draws(tmp_path):
    (tmp_path / "prs_demo.png").write_text("from the last run")
    text = run(tmp_path, "prs_node", "demo")
    assert text.count(" y <= ") == 4
    assert 88 < share("fresh samples", text) < 97
    assert re.search(r"tick time +\d", text)
    assert Image.open(tmp_path / "prs_demo.png").width > 400


@pytest.mark.parametrize("name", ["uwb/errors.csv", "pedestrians/zara02_errors.csv"])
def test_real_streams_through_the_live_node(name, recordings, tmp_path):
    text = run(tmp_path, "prs_node", "demo", "--samples", recordings / name)
    assert 89 <= share("new samples", text) <= 95


def test_the_crossing_example_reaches_its_goal(tmp_path):
    text = run(Path(__file__).parents[2], "examples.crossing", "--output", tmp_path / "a.gif")
    assert "The robot reached its goal" in text
    assert Image.open(tmp_path / "a.gif").n_frames > 20


def test_the_crossing_example_takes_a_file(tmp_path):
    rows = [(10 * frame, 1, 0.4 * frame, 0.01 * (frame % 3)) for frame in range(14)]
    np.savetxt(tmp_path / "crowd.txt", rows)
    arguments = "--crowd", tmp_path / "crowd.txt", "--output", tmp_path / "a.gif"
    assert "least clearance" in run(Path(__file__).parents[2], "examples.crossing", *arguments)
