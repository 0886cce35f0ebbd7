"""The lifecycle, the parameters and the outputs."""

import signal
import sys
from pathlib import Path

import pytest
from checks import PATIENT, cloud
from geometry_msgs.msg import PolygonInstanceStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from live import BEST_EFFORT
from messages import batch, batches
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.srv import DescribeParameters, GetParameters
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from examples.crossing.shards import Shards
from prs_node import fit, from_msg
from prs_node.msg import SampleBatchArray
from prs_node.ros.child import node_command
from prs_node.scene.shards import shard_of
from prs_node.settings import NodeSettings, rules

CONFIG = Path(__file__).parents[2] / "config"


def test_samples_in_and_every_output_out(probe):
    probe.start(forget_after=0)
    assert probe.next_tick().sets == []
    markers = probe.listen(MarkerArray, "reachable_sets/markers")
    polygons = probe.listen(PolygonInstanceStamped, "reachable_sets/polygons", BEST_EFFORT)
    grids = probe.listen(OccupancyGrid, "reachable_sets/density")
    probe.until(lambda: polygons)
    assert polygons[0].polygon.polygon.points == []

    samples = cloud() + 5e6
    probe.publisher(SampleBatchArray).publish(
        batches(batch(samples, horizon=0.5), seconds=7, frame="/utm")
    )
    tick = probe.next_tick(lambda tick: tick.sets and tick.sets[0].status == 0)
    (found,) = tick.sets
    assert (tick.header.frame_id, found.track_id, found.stamp.sec, found.horizon.nanosec) == (
        "utm",
        "a",
        7,
        5e8,
    )
    assert from_msg(found) == fit(samples, **PATIENT)
    probe.until(lambda: markers and markers[-1].markers and grids and grids[-1].info.width == 128)
    probe.until(lambda: len(polygons[-1].polygon.polygon.points) == 4)
    assert probe.log.count("rounded outward by 0.5 m") == 1
    report = probe.next_report(lambda report: report["live sets"] == "1")
    assert (report["winning method"], report["samples taken"]) == ("descent 1", "1000")

    assert probe.call(Trigger, "reset").message == "forgot 1 sets"
    probe.next_tick(lambda tick: not tick.sets)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("warm", [True, False])
def test_it_exits_cleanly(how, warm, probe):
    process = probe.start(solver="anytime", wait=warm)
    status = Path(f"/proc/{process.pid}/status")
    probe.until(lambda: int(status.read_text().split("SigCgt:")[1].split()[0], 16) >> 14 & 1)
    probe.pause(0.3)  # SIGTERM is caught, so the interpreter has reached our code.
    process.send_signal(how)
    assert process.wait(60) == 0


def test_the_lifecycle_by_hand(probe):
    def change(number):
        return probe.call(ChangeState, "change_state", transition=Transition(id=number)).success

    probe.start(autostart=False, wait=False)
    assert probe.call(GetState, "get_state").current_state.label == "unconfigured"
    assert not change(Transition.TRANSITION_ACTIVATE)
    for _ in range(2):
        assert change(Transition.TRANSITION_CONFIGURE)
        probe.ticks.clear()
        probe.pause(0.3)
        assert not probe.ticks
        assert change(Transition.TRANSITION_ACTIVATE)
        probe.next_tick()
        assert change(Transition.TRANSITION_DEACTIVATE)
        assert change(Transition.TRANSITION_CLEANUP)
    assert probe.next_report()["message"] == "not active"


CYCLES = """
import gc, weakref, rclpy
rclpy.init()
from prs_node.ros.node import PrsNode

class Knot:
    def __init__(self):
        self.knot = self

overrides = {"solver": "descent", "target_frame": "map"}
node = PrsNode(parameter_overrides=[rclpy.Parameter(k, value=v) for k, v in overrides.items()])
knots, entities = [], []
gc.disable()  # Only the node's own collections count.
for _ in range(3):
    knots.append(weakref.ref(Knot()))
    node.trigger_deactivate()
    node.trigger_cleanup()
    node.trigger_configure()
    node.trigger_activate()
    entities.append(len([*node.subscriptions, *node.publishers, *node.timers]))
assert [knot() for knot in knots] == [None] * 3
assert len(set(entities)) == 1
assert {"/tf", "/tf_static"} <= {each.topic_name for each in node.subscriptions}
node.destroy_node()
"""


def test_lifecycle_cycles_keep_no_garbage_and_no_entities(probe):
    assert probe.run([sys.executable, "-c", CYCLES]).wait(300) == 0, probe.log


def test_parameters_change_while_it_runs(probe):
    probe.start(rate=20, forget_after=0, covrage=0.5)
    assert "Unknown parameter 'covrage'; is it coverage?" in probe.log
    probe.publisher(SampleBatchArray).publish(batches(batch(cloud())))
    for name, value, valid in (
        ("coverage", 1.0, "below 1"),
        ("solver", "best", "descent"),
        ("sides", 17, "16"),
        ("margin", "wide", "a number"),
    ):
        answer = probe.set(name, value)
        assert not answer.successful
        assert name in answer.reason
        assert valid in answer.reason
    assert probe.next_sets()[0].coverage == 0.9
    for name, value in (
        ("coverage", 0.5),
        ("margin", 2),
        ("rate", 40),
        ("input_type", "prs_node/msg/SampleBatchArray"),
    ):
        assert probe.set(name, value).successful
    (found,) = probe.next_sets(lambda sets: sets[0].margin == 2)
    assert from_msg(found).polygons == fit(cloud(), coverage=0.5, margin=2, **PATIENT).polygons
    assert probe.call(GetParameters, "get_parameters", names=["rate"]).values[0].double_value == 40
    descriptors = probe.call(
        DescribeParameters, "describe_parameters", names=list(rules(NodeSettings))
    ).descriptors
    assert all(each.description and each.additional_constraints for each in descriptors)
    assert descriptors[1].integer_range[0].to_value == 16


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-p", "sides:=2"], "sides must be a whole number from 3 to 16"),
        (["-p", "input_type:=nav2_msgs/msg/ParticleCloud"], "needs the package nav2_msgs"),
        (["--params-file", "none.yaml"], "ROS could not start"),
    ],
)
def test_a_bad_start_exits_with_2(arguments, cause, probe):
    assert probe.run(node_command({}, *arguments)).wait(120) == 2
    assert cause in probe.log


@pytest.mark.parametrize("name", ["prs_node", "amcl", "tracker"])
def test_the_parameter_files_load(name, probe):
    probe.start("--params-file", str(CONFIG / f"{name}.yaml"))
    probe.publisher(SampleBatchArray).publish(batches(batch(cloud())))
    (found,) = probe.next_sets()
    assert (found.coverage, found.joint) == {
        "prs_node": (0.9, False),
        "amcl": (0.95, False),
        "tracker": (0.9, True),
    }[name]


def test_two_shards_split_the_tracks_and_a_dead_one_is_noticed(probe):
    nodes = [
        probe.start("-r", f"__node:=shard_{shard}", shard=shard, shards=2, forget_after=0)
        for shard in (0, 1)
    ]
    publisher, tracks = probe.publisher(SampleBatchArray), [f"person {i}" for i in range(12)]
    probe.until(lambda: publisher.get_subscription_count() == 2)
    probe.pause(0.4)
    publisher.publish(batches(*(batch(cloud(), track) for track in tracks)))
    shards = Shards(timeout=1.0)
    for shard in (0, 1):
        tick = probe.next_tick(lambda tick, shard=shard: tick.shard == shard and tick.sets)
        assert {shard_of(each.track_id, 2) for each in tick.sets} == {shard}
        shards.add(tick, 0.0)
    assert sorted(each.track_id for each in shards.sets) == sorted(tracks)
    assert shards.silent(0.5) == []
    nodes[1].kill()
    probe.pause(0.5)
    probe.ticks.clear()
    probe.until(lambda: len(probe.ticks) > 10)
    for tick in probe.ticks:
        shards.add(tick, 2.0)
    assert shards.silent(2.0) == [1]
