"""The audit of the risk in a replay, and the packed sets that a replay records."""

import json
import re

import numpy as np
import pytest
from checks import cloud, prs
from messages import pose_array, write_bag
from rosbags.highlevel import AnyReader

from prs_node import Obstacles
from prs_node.cli.audit_risk import risk_table
from prs_node.engine.risk_tally import Band, RiskReport
from prs_node.formats.messages.encode import encode_samples
from prs_node.formats.messages.tracks import TRACK_ARRAY, encode_tracks
from prs_node.records import SECOND, DecodedSamples
from prs_node.simulation.crowd import Crowd

FRAMES = list(Crowd(12, rate=2.5, noise=0.02, lifetime=20.0).frames(100.0))


@pytest.fixture
def table(tmp_path):
    rows = [
        f"{frame.stamp},{name},{x},{y}"
        for frame in FRAMES
        for name, (x, y) in zip(frame.ids, frame.positions, strict=True)
    ]
    (tmp_path / "crowd.csv").write_text("\n".join(["time,id,x,y", *rows]))
    return tmp_path / "crowd.csv", "--horizon", 1.6, "--step", 0.8, "--rate", 2.5


def audited(tmp_path, *arguments):
    done = prs("replay", *arguments, "--audit", tmp_path / "audit.json")
    assert done.code == 0, done.err
    risk = json.loads((tmp_path / "audit.json").read_text(), parse_constant=pytest.fail)["risk"]
    for band in risk["bands"][-2:]:
        assert 0.5 < band["happened"] / band["said"] < 2
        assert re.search(rf" {band['contacts']:,} +{band['said']:.4f} ", done.out)
    return risk


def last_obstacles(path):
    with AnyReader([path]) as reader:
        own = [each for each in reader.connections if each.topic == "/reachable_sets/packed"]
        *_, (connection, _, data) = reader.messages(own)
        return Obstacles.from_msg(reader.deserialize(data, connection.msgtype))


def test_the_risk_of_tracks_is_checked_for_the_given_robot(table, tmp_path):
    risk = audited(tmp_path, *table, "--margin", 0.6, "--probe-radius", 0.3)
    assert (risk["radius"], risk["radius_given"], risk["warnings"]) == (0.3, True, [])
    assert 0.01 < risk["lost_share"] < 0.3
    for whole, *parts in zip(risk["bands"], risk["at_steps"], risk["between_steps"], strict=True):
        assert whole["probes"] == sum(part["probes"] for part in parts)
        assert all(part["probes"] for part in parts)


def test_the_risk_of_a_predictor_is_checked_against_the_observations(tmp_path):
    records = []
    for frame in FRAMES:
        stamp, ahead = round(frame.stamp * SECOND), frame.positions + 0.8 * frame.velocities
        batches = [
            DecodedSamples(name, 8 * 10**8, True, (at + cloud("normal", 50) / 50).T)
            for name, at in zip(frame.ids, ahead, strict=True)
        ]
        seen = TRACK_ARRAY, encode_tracks(stamp, "map", frame.ids, frame.positions)
        said = "prs_node/msg/SampleBatchArray", encode_samples(stamp, "map", batches)
        records += [("/truth", frame.stamp, seen), ("/paths", frame.stamp, said)]
    bag = write_bag(tmp_path / "bag", records)
    assert not audited(tmp_path, bag, "--observations", "truth", "--rate", 2.5)["radius_given"]


def test_a_recorded_bag_feeds_a_planner(table, tmp_path):
    assert prs("replay", *table, "--output", tmp_path / "sets.mcap").code == 0
    obstacles, last = last_obstacles(tmp_path / "sets.mcap"), FRAMES[-1]
    assert set(last.ids) <= set(obstacles.track_ids)
    assert obstacles.risk(last.positions[:, None], [last.stamp], 0.5).min() > 0.9


def test_so_does_one_of_samples(tmp_path):
    bag = write_bag(tmp_path / "bag", [("/in", 1, pose_array(points := cloud("normal")))])
    assert prs("replay", bag, "--output", tmp_path / "sets.mcap").code == 0
    near, far = last_obstacles(tmp_path / "sets.mcap").risk(
        points.mean(axis=0) + np.array([[[0, 0]], [[500, 0]]]), [1.0], 20.0
    )
    assert far < 0.01 < 0.9 < near
    assert "needs true positions" in prs("replay", bag, "--probe-radius", 1).err


def test_a_risk_that_was_too_low_is_warned_of():
    bands = [Band(0.01, 0.03, 1000, 100, 0.02, 0.1, 0.07, 0.13)]
    text = "\n".join(risk_table(RiskReport(0.3, True, bands, bands, bands, 0, 0.0)))
    assert re.search(r"5\.00 +too low\n", text)
    assert "Warning: where the risk was 0.01 to 0.03" in text
