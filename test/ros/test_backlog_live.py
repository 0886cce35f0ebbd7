"""A node that is paused or behind, and the dating of messages."""

import signal
import time
from types import SimpleNamespace

import pytest
from rclpy.duration import Duration
from rclpy.utilities import get_rmw_implementation_identifier

from prs_node import from_msg
from prs_node.msg import Track, TrackArray
from prs_node.records import SECOND
from prs_node.ros.arrival_times import ArrivalTimes, Moment
from prs_node.ros.topic import Topic
from prs_node.settings import NodeSettings

MILLISECOND = SECOND // 1000


def at(seconds, speed=1.0):
    return Moment(round((1000 + seconds) * SECOND), round(speed * seconds * SECOND))


@pytest.mark.parametrize("skew", [0, -3600 * SECOND, 3600 * SECOND])
@pytest.mark.parametrize("speed", [1, 0.5, 0])
def test_a_backlog_is_dated_when_it_was_sent_whatever_the_senders_clock(skew, speed):
    times = ArrivalTimes(at(0))
    first = at(0.1, speed)
    assert times.arrival(first.system + skew, first.system, first) == first
    times.note_empty(first)
    times.note_empty(at(8, speed))  # The node wakes before DDS has delivered anything.
    now = at(8.1, speed)
    assert times.arrival(at(3).system + skew, now.system, now) == at(3, speed)


def test_a_backlog_before_any_other_message_is_dated_too():
    assert ArrivalTimes(at(0)).arrival(at(3).system, at(8).system, at(8)) == at(3)


def test_a_latched_message_arrives_when_it_is_delivered():
    assert ArrivalTimes(at(0)).arrival(at(-50).system, 0, at(2)) == at(2)


def test_a_senders_clock_may_step():
    times = ArrivalTimes(at(0))
    for step, skew in enumerate([0, 0, -9 * SECOND, 9 * SECOND], 1):
        now = at(step / 10)
        assert times.arrival(now.system + skew, now.system, now) == now
        times.note_empty(now)


def test_a_jump_of_the_nodes_clock_does_not_age_a_message():
    now = Moment(at(0.1).system, 10**9 * SECOND)
    arrival = ArrivalTimes(at(0)).arrival(0, now.system - MILLISECOND, now)
    assert arrival.node == now.node - MILLISECOND


def test_a_paused_node_skips_to_each_publishers_newest_and_knows_its_age(probe):
    process = probe.start(horizon=0.4, step=0.4, stale_after=1.0, forget_after=0)
    publishers = {name: probe.publisher(TrackArray) for name in "ab"}

    def send(name, x):
        publishers[name].publish(TrackArray(tracks=[Track(track_id=name, x=float(x))]))

    for name in "ab":
        send(name, 0)
    probe.next_sets(lambda sets: len(sets) == 4)
    process.send_signal(signal.SIGSTOP)
    sent = {}
    for name, count in (("a", 3), ("b", 20)):
        for step in range(1, count + 1):
            probe.pause(0.02)
            before = time.time()
            send(name, step / 100)
        sent[name] = before, time.time()
    probe.pause(2)
    process.send_signal(signal.SIGCONT)

    report = probe.next_report(lambda report: report["messages received"] == "25")
    assert int(report["dropped: messages skipped"]) > 10
    sets = probe.next_sets()
    assert {from_msg(each).status for each in sets} == {"stale"}
    for each in sets:
        earliest, latest = sent[each.track_id]
        assert earliest - 0.01 < each.stamp.sec + each.stamp.nanosec / SECOND < latest + 0.5


@pytest.mark.skipif("cyclone" in get_rmw_implementation_identifier(), reason="it gives no numbers")
def test_a_slow_publishers_last_message_is_known_behind_a_fast_ones(probe):
    slow, fast = (probe.node.create_publisher(TrackArray, "samples", 100) for _ in range(2))
    taken, queue = [], []
    receiver = SimpleNamespace(
        settings=NodeSettings(stale_after=0.1),
        take=lambda channel, data, arrival: taken.append(data) or True,
        catch_up=lambda channel, more: queue.extend(more) or 0,
        drained=lambda: None,
    )
    topic = Topic(probe.node, "samples", receiver)
    probe.until(lambda: slow.get_subscription_count() and fast.get_subscription_count())
    topic.survey()
    fast.publish(TrackArray())
    probe.until(lambda: taken)
    for publisher, count in ((slow, 3), (fast, 9)):
        for _ in range(count):
            publisher.publish(TrackArray(tracks=[Track()] * (publisher is slow)))
        assert publisher.wait_for_all_acked(Duration(seconds=60))
    time.sleep(0.1)
    topic.take_waiting()
    own = [each.newest for each in queue if len(each.data) > len(taken[0])]
    assert (own, queue[-1].newest, queue[-2].newest) == ([False, False, True], True, False)
