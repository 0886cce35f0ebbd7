"""Tracks, observations, tf and quick answers, over DDS."""

import signal
import sys

import numpy as np
import pytest
import yaml
from checks import cloud
from geometry_msgs.msg import PointStamped, PoseArray
from messages import batch, batches, header, pose, pose_array, write_bag
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from robots import MOUNTING, in_lidar, moments, odometry

from prs_node import Forecaster, from_msg
from prs_node.formats.messages.tracks import TRACK_ARRAY
from prs_node.msg import SampleBatchArray, Track, TrackArray
from prs_node.records import SECOND
from prs_node.ros.tf_type import transform_message_class

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SHORT = {"horizon": 0.8, "step": 0.4}


def stamp_of(each):
    return each.stamp.sec * SECOND + each.stamp.nanosec


def covers(grid, results):
    cells = np.reshape(grid.data, (grid.info.height, grid.info.width))
    corner = np.array([grid.info.origin.position.x, grid.info.origin.position.y])
    for each in results:
        vertices = each.polygons[0].vertices
        points = np.random.default_rng(0).dirichlet([0.2] * len(vertices), 50) @ vertices
        at = ((points - corner) // grid.info.resolution).astype(int)[:, ::-1]
        inside = ((at >= 0) & (at < cells.shape)).all()
        if not inside or cells[tuple(at.T)].min() < (1 if each.horizon else 100):
            return False
    return True


def test_a_moving_detector_gives_sets_in_the_map_and_a_grid_that_covers_them(probe, tmp_path):
    own = "-r", "/tf:=tf", "-r", "/tf_static:=tf_static"
    kept = {"calibration_file": str(tmp_path / "learned"), "stale_after": 600, "forget_after": 0}
    process = probe.start(
        *own, target_frame="map", transform_timeout=60, keepout_rate=100.0, **SHORT, **kept
    )
    grids = probe.listen(OccupancyGrid, "reachable_sets/keepout", LATCHED)
    probe.publisher(transform_message_class(), "tf_static", LATCHED).publish(MOUNTING)
    tf, seen = probe.publisher(transform_message_class(), "tf"), probe.publisher(TrackArray)
    fixed = Forecaster(**SHORT)
    fixed.forget_after = 0
    for stamp, _, positions in moments(3):
        seen.publish(in_lidar(stamp, [""] * 6, positions))
        probe.next_tick()  # Ticks go on while the message waits.
        grids.clear()
        tf.publish(odometry(stamp))
        sets = probe.next_sets(lambda sets: stamp_of(sets[0]) == stamp)  # noqa: B023
        fixed.observe(stamp / SECOND, None, positions)
    assert (probe.ticks[-1].header.frame_id, len(sets)) == ("map", 18)
    expected = [each for own in fixed.predict_all().values() for each in own]
    for ours, theirs in zip((each for each in sets if each.horizon.nanosec), expected, strict=True):
        assert from_msg(ours).to_shapely().hausdorff_distance(theirs.to_shapely()) < 1e-4

    # A forecast goes stale after a horizon of silence, and then leaves the grid.
    fresh = [each for each in map(from_msg, sets) if each.status != "stale"]
    probe.until(lambda: any(covers(grid, fresh) for grid in grids))
    report = probe.next_report()
    assert (report["tracks"], report["linked by position"]) == ("6", "the input has no ids")
    assert int(report["outcomes"]) > 0

    process.send_signal(signal.SIGTERM)
    probe.until(lambda: not any(grids[-1].data))
    assert process.wait(60) == 0
    assert Forecaster.load(kept["calibration_file"]).settings.step == 0.4


def test_a_costmap_that_comes_back_gets_no_old_sets(probe):
    probe.start(stale_after=600, forget_after=0)
    grids, topic = [], "reachable_sets/keepout"
    first = probe.node.create_subscription(OccupancyGrid, topic, grids.append, LATCHED)
    probe.publisher(SampleBatchArray).publish(batches(batch(cloud("normal"))))
    probe.until(lambda: grids and any(grids[-1].data))
    probe.node.destroy_subscription(first)
    probe.next_report()
    probe.next_report()
    assert probe.set("rate", 0.01).successful  # No tick replaces the latched grid from now on.
    later = probe.listen(OccupancyGrid, topic, LATCHED)
    assert not any(probe.until(lambda: later)[0].data)


def test_a_damaged_calibration_file_is_named_and_left_alone(probe, tmp_path):
    (tmp_path / "learned").write_text("my notes")
    process = probe.start(calibration_file=str(tmp_path / "learned"))
    probe.publisher(TrackArray).publish(TrackArray(tracks=[Track(track_id="a", x=1.0, y=2.0)]))
    results = list(map(from_msg, probe.next_sets()))
    assert [each.guarantee for each in results] == ["empirical"] + 6 * ["observed"]
    assert {each.status for each in results} == {"few_samples"}
    assert "learned" in probe.next_report()["message"]
    process.terminate()
    assert (process.wait(60), (tmp_path / "learned").read_text()) == (0, "my notes")


def test_samples_are_calibrated_once_observations_come(probe):
    probe.start(forget_after=0)
    samples, truth = probe.publisher(PoseArray), probe.publisher(PointStamped, "observations")
    samples.publish(pose_array(cloud(count=100), seconds=5))
    assert from_msg(probe.next_sets()[0]).guarantee == "pac"
    truth.publish(PointStamped(header=header(6), point=pose([40, 9]).position))
    probe.next_report(lambda report: report.get("observations used") == "1")
    samples.publish(pose_array(cloud(count=100), seconds=7))
    assert from_msg(probe.next_sets(lambda sets: sets[0].stamp.sec == 7)[0]).guarantee == "observed"


def test_a_bag_is_played_with_its_transforms(probe, tmp_path):
    kind, own = "tf2_msgs/msg/TFMessage", ("-r", "/tf:=tf", "-r", "/tf_static:=tf_static")
    records = [("/tf_static", 100, (kind, MOUNTING))]
    for moment in moments(1):
        records += [("/tf", moment[0] / SECOND, (kind, odometry(moment[0])))]
        records += [("/seen", moment[0] / SECOND, (TRACK_ARRAY, in_lidar(*moment)))]
    probe.start(*own, use_sim_time=True, target_frame="map", wait=False)
    player = [sys.executable, "-m", "prs_node", "replay", write_bag(tmp_path / "bag", records)]
    probe.run([*player, "--live", "--loop", "--ros-args", *probe.ros_arguments, *own])
    sets = probe.next_sets(lambda sets: stamp_of(sets[0]) == moment[0])
    assert from_msg(sets[0]).contains(moment[2][moment[1].index(sets[0].track_id)])


def test_input_is_answered_between_ticks_at_most_twice_a_period(probe):
    """At this rate the timer would not come within the test's patience."""
    probe.start(rate=0.01, solver="auto", time_budget=0.2, forget_after=0, wait=False)
    samples = probe.publisher(SampleBatchArray)
    samples.publish(batches(batch(cloud(), replace=False)))
    probe.next_report(lambda report: report["messages received"] == "1")
    assert not probe.ticks
    samples.publish(batches(batch(cloud())))
    probe.until(lambda: probe.ticks, seconds=40)
    samples.publish(batches(batch(cloud())))
    probe.next_report(lambda report: report["messages received"] == "3")
    assert len(probe.ticks) == 1

    assert probe.set("rate", "1e2").successful
    report = probe.next_report(lambda report: report["background MINLP runs"] != "0")
    assert (report["winning method"], report["unsound results replaced"]) == ("descent 1", "0")
    assert probe.set("tick_on_input", False).successful
    assert probe.set("rate", 0.01).successful
    probe.next_report()
    probe.ticks.clear()
    samples.publish(batches(batch(cloud())))
    probe.next_report(lambda report: report["messages received"] == "4")
    assert not probe.ticks


@pytest.mark.parametrize(("section", "used"), [("/elsewhere/prs_node", False), ("/**", True)])
def test_a_parameter_file_for_another_node_is_noticed(probe, tmp_path, section, used):
    path = tmp_path / "dump.yaml"
    path.write_text(yaml.safe_dump({section: {"ros__parameters": {"coverage": 0.5}}}))
    probe.start("--params-file", str(path))
    assert ("so it is not used" in probe.log) != used
    assert "Compiling" not in probe.log


def test_diagnostics_warn_when_the_audit_falls_short(probe):
    probe.start(horizon=0.4, step=0.4, coverage=0.97, forget_after=0, rate=5.0)
    publisher, rng = probe.publisher(TrackArray), np.random.default_rng(0)
    for number in range(80):
        noise = 1e-3 * 1.25 ** max(number - 45, 0)  # It grows faster than the sets can.
        places = 10.0 * np.arange(60)[:, None] + rng.normal(0, noise, (60, 2))
        tracks = [Track(track_id=str(i), x=x, y=y) for i, (x, y) in enumerate(places)]
        publisher.publish(TrackArray(header=header(50 + 0.4 * number), tracks=tracks))
        probe.pause(0.02)
        if number == 45:
            assert "audit" not in probe.next_report()["message"]
    report = probe.next_report(lambda report: report["messages received"] == "80")
    assert "the audit falls short: ok sets at 0.4 s missed" in report["message"]
