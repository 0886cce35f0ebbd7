"""The segment of shared memory through which the node sends."""

import os
from pathlib import Path

import pytest

from prs_node.ros.large_messages import SEGMENT_BYTES, large_segment

pytestmark = pytest.mark.skipif(
    "fastrtps" not in os.environ.get("RMW_IMPLEMENTATION", "fastrtps"), reason="Fast DDS only"
)


def test_the_node_has_a_large_segment(probe):
    maps = Path(f"/proc/{probe.start().pid}/maps").read_text().splitlines()
    spans = [line.split()[0].split("-") for line in maps if "/dev/shm/fast" in line]
    assert max(int(end, 16) - int(start, 16) for start, end in spans) >= SEGMENT_BYTES


def test_a_users_own_profile_stays(probe, monkeypatch):
    before = dict(os.environ)
    with large_segment():
        assert len(os.environ) == len(before) + 1
    assert os.environ == before
    monkeypatch.setenv("FASTRTPS_DEFAULT_PROFILES_FILE", "mine.xml")
    with large_segment():
        assert os.environ == before | {"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"}
