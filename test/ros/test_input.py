"""Types, QoS and faults of the input."""

import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from checks import cloud
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PointStamped, PoseArray
from live import BEST_EFFORT
from messages import batch, batches, gaussian, header, one_of_each, pose_array
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from rclpy.utilities import get_rmw_implementation_identifier
from std_msgs.msg import String
from std_srvs.srv import Trigger

from prs_node import from_msg
from prs_node.msg import ReachableSet, SampleBatchArray
from prs_node.ros.arrivals import Arrivals
from prs_node.ros.topic import Topic
from prs_node.settings import NodeSettings

NUMBERED = get_rmw_implementation_identifier() != "rmw_cyclonedds_cpp"


def test_it_follows_the_publishers_type(probe):
    probe.start(forget_after=0)
    for number, (name, message) in enumerate(
        one_of_each(cloud("normal", 60) + 30, seconds=5).items()
    ):
        publisher = probe.publisher(type(message), qos=BEST_EFFORT if number % 2 else 10)
        publisher.publish(message)
        (found,) = probe.next_sets()
        assert np.abs(from_msg(found).polygons[0].vertices - 30).max() < 10, name
        probe.node.destroy_publisher(publisher)
        probe.call(Trigger, "reset")
        probe.next_tick(lambda tick: not tick.sets)


def test_mixed_publishers_are_each_heard_once_and_a_burst_loses_nothing(probe):
    probe.start(window=10_000, forget_after=0)
    reliable, loose = (
        probe.publisher(PointStamped, qos=3000),
        probe.publisher(PointStamped, qos=BEST_EFFORT),
    )
    probe.until(lambda: reliable.get_subscription_count() == 2)
    probe.pause(0.4)
    loose.publish(PointStamped(header=header()))
    probe.next_sets()
    for _ in range(3000):
        reliable.publish(PointStamped(header=header()))
    probe.next_sets(lambda sets: sets[0].sample_count >= 3001)
    assert probe.next_report()["messages received"] == "3001"


def test_a_latched_message_from_before_the_start_is_heard(probe):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    probe.node.create_publisher(PoseArray, "samples", latched).publish(pose_array(cloud(count=77)))
    probe.start(forget_after=0)
    assert probe.next_sets()[0].sample_count == 77


def test_it_says_what_it_waits_for(probe):
    probe.start(input_type="geometry_msgs/msg/PoseArray")
    probe.until(
        lambda: f"waiting for geometry_msgs/msg/PoseArray on {probe.namespace}/samples" in probe.log
    )
    probe.node.create_publisher(String, "samples", 1)
    probe.next_report(
        lambda report: "has a publisher of 'std_msgs/msg/String'" in report["message"]
    )


def test_garbage_empty_and_oversized_messages_are_skipped(probe):
    probe.start(forget_after=0)
    publisher, good = probe.publisher(SampleBatchArray), batch(cloud(), "good")
    garbage = [b"\0\1\0\0" + b"\xff" * 40, serialize_message(batches(good))[:900]] * 20
    oversized = batch(np.zeros((1_000_001, 2)))
    bad = batch([], "empty"), batch([1, 2], "\x1b[2J", weights=[-1]), batch([1, 2], "t" * 999)
    for message in (
        *garbage,
        batches(),
        batches(*bad, good),
        batches(good, frame="odom"),
        batches(oversized),
    ):
        publisher.publish(message)
    report = probe.next_report(lambda report: report["messages received"] == "44")
    drops = {key[9:]: int(value) for key, value in report.items() if key.startswith("dropped: ")}
    assert drops == {
        "corrupt message": 40,
        "no samples": 1,
        "bad weights": 1,
        "name too long": 1,
        "other frame": 1,
        "batch too large": 1,
    }
    assert report["level"] == DiagnosticStatus.WARN
    assert "'odom', but the live sets are in 'map'" in report["message"]
    assert [each.track_id for each in probe.next_sets()] == ["good"]
    assert probe.log.count("corrupt message") == 1
    assert "\x1b[2J" not in probe.log


def test_odometry_without_covariance_gives_no_set(probe):
    probe.start()
    probe.publisher(Odometry).publish(gaussian(Odometry, (1, 2), np.zeros((2, 2))))
    assert (
        probe.next_report(lambda report: "no covariance" in report["message"])["live sets"] == "0"
    )


def test_an_overflowing_queue_is_reported(probe):
    process = probe.start(forget_after=0)
    publisher = probe.publisher(PointStamped, qos=1)
    publisher.publish(PointStamped(header=header()))
    probe.next_sets()
    # Bytes are quick to send. DDS would take a node that is stopped for 20 s for dead.
    data = serialize_message(PointStamped(header=header()))
    process.send_signal(signal.SIGSTOP)
    for _ in range(20_000):
        publisher.publish(data)
    process.send_signal(signal.SIGCONT)

    def adds_up(report):
        if not NUMBERED:
            return report["messages lost"].startswith("unknown")
        lost = int(report.get("dropped: messages lost", 0))
        return lost and lost + int(report["messages received"]) == 20_001

    assert probe.next_report(adds_up)["live sets"] == "1"


def test_a_queue_that_nobody_empties_is_reported_on_any_middleware(probe):
    publisher, taken, losses = probe.node.create_publisher(PointStamped, "samples", 5000), [], []
    receiver = SimpleNamespace(
        settings=NodeSettings(),
        take=lambda channel, data, arrival: taken.append(data),
        lose=lambda error, count: losses.append((error.reason, count)),
        drained=lambda: None,
    )
    topic = Topic(probe.node, "samples", receiver)
    publisher.publish(PointStamped(header=header()))
    probe.until(lambda: taken)
    for _ in range(4500):
        publisher.publish(PointStamped(header=header()))
    assert publisher.wait_for_all_acked(Duration(seconds=60))
    probe.until(lambda: len(taken) == 4001)
    assert losses == [("messages lost", 500) if NUMBERED else ("queue full", 1)]
    assert topic.numbered == NUMBERED


def test_a_killed_publisher_can_start_again(probe):
    probe.start(stale_after=0.5, forget_after=1.5)
    for _ in range(2):
        source = probe.run(
            [sys.executable, "-m", "prs_node", "publish", "--ros-args", *probe.ros_arguments]
        )
        probe.next_sets(lambda sets: sets[0].status == ReachableSet.STATUS_OK)
        source.kill()
        probe.next_sets(lambda sets: sets[0].status == ReachableSet.STATUS_STALE)
        probe.next_tick(lambda tick: not tick.sets)


def test_ticks_go_on_while_the_solver_hangs(probe):
    node = probe.start(solver="minlp", time_budget=0.5, forget_after=0).pid
    publisher = probe.publisher(SampleBatchArray)
    stamps = iter(range(1, 1000))

    def method():
        stamp = next(stamps)
        publisher.publish(batches(batch(cloud("two modes")), seconds=stamp))
        return from_msg(probe.next_sets(lambda sets: sets[0].stamp.sec == stamp)[0]).method

    probe.until(lambda: method() == "minlp")
    (solver,) = Path(f"/proc/{node}/task/{node}/children").read_text().split()
    os.kill(int(solver), signal.SIGSTOP)
    assert method() == "box"
    probe.until(lambda: method() == "minlp")
    assert probe.next_report()["solver failures"] == "1"
    assert "The MINLP's process hung" in probe.log


def test_gaps_are_counted_for_each_publisher():
    arrivals = Arrivals()
    arrivals.expect(2)
    assert [arrivals.lost_before(number) for number in (7, 8, 500, 9, 501, 12, 505)] == [
        0,
        0,
        0,
        0,
        0,
        2,
        3,
    ]
