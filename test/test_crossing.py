"""The example's parts, and the closed-loop benchmark's. The whole run is in cli/test_demo.py."""

import ast
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

import prs_node
from benchmarks.closed_loop import curves, drive, rivals, scenes
from examples.crossing import __main__ as example
from examples.crossing import crowd, mpc, sampling
from examples.crossing.crowd import STEP, TOP_SPEED
from prs_node import Forecaster, PrsError
from prs_node.msg import PackedSets

ROOT = Path(__file__).parents[1]
GOAL = 6 + 0j
# A start and a velocity each: one who stands, one who crosses, and one who comes head-on.
MEETINGS = [(3 + 0.1j, 0), (3 + 3j, -1.2j), (7.3 + 0.2j, -1.3)]


@pytest.fixture(scope="module")
def calibration(tmp_path_factory):
    path = tmp_path_factory.mktemp("crossing") / "calibration"
    people = crowd.simulate(150, seed=0)
    for frame in people:
        frame["standing"] = np.array([-5.0, -5.0])
    example._learn(people, path)
    return path


def watching(calibration, start, pace):
    """Yield the time and the obstacles in each frame, as one person walks on."""
    forecaster = Forecaster.load(calibration)
    for now in STEP * np.arange(-6, 25):
        at = complex(start + now * pace)
        forecaster.observe(100 + now, ["ann"], [[at.real, at.imag]])
        if now >= 0:
            yield 100 + now, forecaster.obstacles()


def least_distance(path, step, start, pace):
    apart = start + step * np.arange(len(path)) * pace - np.array(path)
    return abs(np.linspace(apart[:-1], apart[1:], 20)).min()


def test_the_example_imports_public_names_only():
    reference, taken = (ROOT / "docs/reference.md").read_text(), set()
    for path in ROOT.glob("examples/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                taken |= {each.name for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                taken |= {f"{node.module}.{each.name}" for each in node.names}
    public = {f"prs_node.{name}" for name in prs_node.__all__ if re.search(f"`{name}", reference)}
    public |= {f"prs_node.msg.{path.stem}" for path in ROOT.glob("msg/*.msg")}
    ours = {name for name in taken if name.startswith(("prs_node", "benchmarks"))}
    assert {"prs_node.Obstacles", "prs_node.msg.PackedSets"} <= ours <= public


@pytest.mark.parametrize(("start", "pace"), MEETINGS)
@pytest.mark.parametrize("weight", [sampling.WEIGHT, 0.0])
def test_the_risk_takes_a_differential_drive_past_a_person(
    calibration, start, pace, weight, monkeypatch
):
    monkeypatch.setattr(sampling, "WEIGHT", weight)
    path, yaw, speed, step = [0j], 0.0, 0.0, sampling.STEP
    for stamp, obstacles in watching(calibration, start, pace):
        for now in (stamp, stamp + step):
            plan = sampling.plan(obstacles, now, path[-1], yaw, speed, GOAL)
            assert abs(plan.speed) <= TOP_SPEED + 1e-9
            assert abs(plan.speed - speed) <= sampling.ACCELERATION * step + 1e-9
            assert abs(plan.turn_rate) <= sampling.TURN_RATE + 1e-9
            speed, turn = plan.speed, plan.turn_rate * step
            path.append(path[-1] + speed * step * np.exp(1j * (yaw + turn / 2)))
            yaw += turn
            assert abs(path[-1] - complex(*plan.path[0])) < 0.01
    assert (least_distance(path, step, start, pace) > drive.TOUCH) == (weight > 0)
    assert abs(path[-1] - GOAL) <= sampling.ARRIVED
    assert speed == 0


@pytest.mark.parametrize(("start", "pace"), MEETINGS)
def test_the_half_planes_take_a_holonomic_robot_past_a_person(calibration, start, pace):
    planner = mpc.Planner(np.array([GOAL.real, GOAL.imag]))
    path, velocity = [np.zeros(2)], np.zeros(2)
    for now, obstacles in watching(calibration, start, pace):
        plan = planner.plan(obstacles, now, path[-1], velocity)
        assert plan.clear
        assert np.hypot(*plan.velocity) <= 1.02 * TOP_SPEED
        assert abs(plan.velocity - velocity).max() <= sampling.ACCELERATION * STEP + 1e-6
        path.append(path[-1] + STEP * plan.velocity)
        velocity = plan.velocity
    assert least_distance(np.array(path) @ [1, 1j], STEP, start, pace) > drive.TOUCH
    assert path[-1] == pytest.approx(planner.goal, abs=0.05)


def test_a_robot_that_touches_a_person_is_led_away(calibration):
    now, obstacles = next(watching(calibration, 0.2, 0))
    plan = mpc.Planner(np.array([6.0, 0.0])).plan(obstacles, now, np.zeros(2), np.zeros(2))
    assert not plan.clear
    assert plan.velocity[0] < 0
    assert sampling.plan(obstacles, now, 0j, 0.0, 0.0, GOAL).speed < 0


def test_the_step_that_arrives_counts_and_later_ones_do_not():
    to_go, penalties = np.zeros((2, 1, 2, len(sampling.AHEAD)))
    to_go[..., 0], penalties[0, 0, 1], penalties[0, 1, 2] = 0.12, 1, 1
    assert sampling.costs(to_go, penalties)[0] == pytest.approx([0.01 + sampling.DISCOUNT, 0.01])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--output old.gif", "pass --force"),
        ("--output nowhere/a.gif", "cannot write"),
        ("--crowd old.gif --output old.gif --force", "is an input"),
        ("--crowd old.gif", "cannot read rows"),
        ("--train missing.txt", "cannot read rows"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["crossing", *arguments.split()])
    Path("old.gif").write_text("kept")
    with pytest.raises(PrsError, match=cause):
        example.main()
    assert Path("old.gif").read_text() == "kept"


def test_a_crowds_file_may_skip_frames(tmp_path):
    (tmp_path / "crowd").write_text("10 1 0 0\n20 1 1 0\n30 2 2 0\n50 2 3 0\n")
    assert [len(frame) for frame in crowd.load(tmp_path / "crowd")] == [1, 1, 1, 0, 1]


@pytest.mark.parametrize("planner", ["sampling", "linear"])
def test_the_robot_stops_whenever_it_cannot_know_what_is_around_it(probe, planner):
    code = f"""
import numpy, rclpy
from examples.crossing.planner_node import PlannerNode
rclpy.init(args=["", "--ros-args", *{probe.ros_arguments}])
try:
    rclpy.spin(PlannerNode(numpy.array([6.0, 0.0]), "{planner}"))
except BaseException:
    pass
"""
    commands = probe.listen(Twist, "cmd_vel")
    probe.run([sys.executable, "-c", code], cwd=ROOT)
    odometry = probe.publisher(Odometry, "odom")
    sets = probe.publisher(PackedSets, "reachable_sets/packed")

    def drives(*sent):
        for publisher, message in sent:
            publisher.publish(message)
        probe.pause(0.05)
        return bool(commands) and commands[-1] != Twist()

    located, empty = (odometry, Odometry()), (sets, PackedSets())
    malformed, one_of_two = (sets, PackedSets(track_ids=["a"])), (sets, PackedSets(shards=2))
    for faulty in ([located], [empty], [located, malformed], [located, one_of_two]):
        assert probe.until(lambda: drives(located, empty))
        assert probe.until(lambda faulty=faulty: not drives(*faulty))


def test_a_contact_between_two_steps_is_found():
    rng, shares = np.random.default_rng(0), np.linspace(0, 1, 2001)
    for apart, change in rng.normal(size=(300, 2, 2)) @ [1, 1j]:
        touching = shares[abs(apart + shares * change) <= drive.TOUCH]
        found = drive.first_touch(apart, change)
        assert found == pytest.approx(touching[0], abs=1e-3) if len(touching) else found > 1
    assert drive.first_touch(complex(np.nan), 1j) == np.inf


def test_the_rivals_costs_are_a_wall_and_a_bell():
    rng = np.random.default_rng(0)
    at, goals = rng.normal(0, 3, (2, 4, 2)) @ [1, 1j]
    paths = sampling.rollouts(at, np.ones(4, complex), np.full(4, TOP_SPEED), goals)[0]
    centres = rng.normal(0, 3, (1, len(sampling.AHEAD), 30, 2)) @ [1, 1j]
    walls, bells = 0.6 + 0 * sampling.AHEAD[None], 0.1 * sampling.AHEAD[None]
    found = rivals.round_centres(paths, np.zeros(4, int), centres, walls, bells, np.array([5.0]))
    gaps = abs(paths[..., None] - centres[0]) - 0.6
    plain = np.where(gaps > 0, np.exp(-0.5 * (gaps / bells.T) ** 2), 1 - 5 * gaps)
    assert found == pytest.approx(plain.sum(axis=-1), abs=0.02)


def test_a_rival_without_a_filter_goes_on_by_the_last_displacement():
    rival = rivals.Margin([{}], scenes.scene(scenes.REACTING, 1))
    for frame, at in enumerate([0, 1, 2, 2 + 1j, 2 + 2j]):
        rival.observe(frame, np.array([0]), np.array([complex(at)]))
    assert rival.centres(np.array([STEP])).item() == pytest.approx(2 + 3j)


def test_the_benchmark_tells_a_careful_robot_from_a_blind_one():
    tunings = [{"weight": weight, "margin": 0.2, "slope": 10.0} for weight in (0.0, 10.0)]
    blind, careful = drive.drive(rivals.Margin, tunings, scenes.REACTING, "exact", 60)
    assert careful["contact"].sum() < blind["contact"].sum() / 3
    assert careful["time"].mean() > blind["time"].mean() > (scenes.LENGTH - 0.3) / TOP_SPEED


def test_a_rival_gets_its_best_mix_of_tunings_at_each_time():
    times, rates = np.array([[10, 8, 9, 12, 9.0], [0.02, 0.1, 0.08, 0.03, 0.09]])
    assert curves.frontier(times, rates) == [1, 0]
    found = curves.rates_at(np.array([[7.0, 9.0, 12.0]]), np.array([[times], [rates]]))
    assert found[0] == pytest.approx([0.1, 0.06, 0.02])


def test_crossings_are_resampled_in_blocks_within_their_crowd():
    weights = curves.resampled([np.arange(12) // 3, np.arange(6) // 2])
    assert weights[:, :12].sum(axis=1) == pytest.approx(2 / 3)
    assert (weights[:, 0] == weights[:, 2]).all()
    assert (weights[:, 2] != weights[:, 3]).any()
