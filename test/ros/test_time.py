"""Simulated time, and bags played to a live node."""

import json
import sys

import pytest
from checks import cloud, prs
from messages import batch, batches, header, pose_array, write_bag
from rosgraph_msgs.msg import Clock

from prs_node import from_msg
from prs_node.msg import SampleBatchArray


def test_pauses_and_jumps_of_the_clock(probe):
    probe.start(use_sim_time=True, stale_after=0.5, forget_after=50, wait=False)
    probe.next_report(lambda report: "waiting for /clock" in report["message"])
    clock, samples = probe.publisher(Clock, "/clock"), probe.publisher(SampleBatchArray)

    def statuses_at(seconds):
        probe.ticks.clear()
        for step in range(1000):
            clock.publish(Clock(clock=header(seconds + step / 100).stamp))
            probe.pause(0.1)
            if probe.ticks:
                return [from_msg(each).status for each in probe.ticks[-1].sets]

    def send():
        before = int(probe.next_report()["messages received"])
        samples.publish(batches(batch(cloud())))
        probe.next_report(lambda report: int(report["messages received"]) > before)

    assert statuses_at(100) == []
    send()
    probe.pause(1.0)
    assert statuses_at(100.2) == ["ok"]
    assert statuses_at(120) == ["stale"]
    clock.publish(Clock(clock=header(10).stamp))
    assert probe.next_tick(lambda tick: tick.header.stamp.sec == 10).sets == []
    send()
    assert statuses_at(10.2) == ["ok"]
    assert statuses_at(5000) == []


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
def test_live_and_offline_give_the_same_polygons(storage, probe, tmp_path):
    records = [
        ("/in", 50 + i, pose_array(cloud(count=200, seed=i), seconds=50 + i)) for i in range(6)
    ]
    bag = write_bag(tmp_path / "bag", records, storage)
    lines = map(json.loads, prs("replay", bag, "--json", "--solver", "descent").out.splitlines())
    offline = {line["stamp"]: line["polygons"] for line in lines}
    probe.start(use_sim_time=True, wait=False)
    player = [sys.executable, "-m", "prs_node", "replay", bag, "--live", "--speed", "4", "--loop"]
    process = probe.run([*player, "--ros-args", *probe.ros_arguments])

    def stamps():
        return [each.stamp.sec for tick in probe.ticks for each in tick.sets]

    probe.until(lambda: set(stamps()) == set(offline) and stamps() != sorted(stamps()))
    for tick in probe.ticks:
        for each in tick.sets:
            assert from_msg(each).to_dict()["polygons"] == offline[each.stamp.sec]
    process.terminate()
    assert process.wait(60) == 0
