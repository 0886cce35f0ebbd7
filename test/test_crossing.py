"""The example's parts. Its whole run is in cli/test_demo.py."""

import ast
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point, Twist
from nav_msgs.msg import Odometry

import prs_node
from benchmarks.closed_loop import around_sets
from examples.crossing import __main__ as example
from examples.crossing import crowd, mpc
from examples.crossing.crowd import STEP
from examples.crossing.planner_node import obstacles_of
from prs_node import PrsError, from_msg, msg, separate

ROOT = Path(__file__).parents[1]
GOAL = np.array([6.0, 0.0])


def outline(corners, step=0, **fields):
    """The set with these counter-clockwise corners, for `step` steps after the stamp 10 s."""
    polygon = msg.ConvexPolygon()
    for (x, y), (u, v) in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        a, b = np.array([v - y, x - u]) / np.hypot(u - x, v - y)
        polygon.half_planes.append(msg.HalfPlane(a=a, b=b, c=a * x + b * y))
        polygon.vertices.append(Point(x=float(x), y=float(y)))
    seconds, rest = divmod(round(step * STEP * 1e9), 10**9)
    horizon = Duration(sec=seconds, nanosec=rest)
    return msg.ReachableSet(stamp=Time(sec=10), horizon=horizon, polygons=[polygon], **fields)


def walker(start, velocity, **fields):
    """The sets of a person whose future is known."""
    square = mpc.PERSON_RADIUS * np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]])
    steps = range(mpc.HORIZON + 1)
    return [outline(square + start + k * STEP * np.array(velocity), k, **fields) for k in steps]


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
    assert {"prs_node.separate", "prs_node.msg.TrackArray"} <= ours <= public


@pytest.mark.parametrize(
    ("start", "pace"), [((3, 0.1), (0, 0)), ((3, 3), (0, -1.2)), ((7.3, 0.3), (-mpc.WALKING, 0))]
)
def test_the_robot_passes_a_person_untouched_and_within_its_limits(start, pace):
    planner, path, velocity = mpc.Planner(GOAL), [np.zeros(2)], np.zeros(2)
    person = start + STEP * np.arange(26)[:, None] * pace
    for at in person[:-1]:
        plan = planner.plan(path[-1], velocity, obstacles_of(walker(at, pace), 10.0))
        assert plan.feasible
        assert np.hypot(*plan.velocity) <= 1.02 * mpc.TOP_SPEED
        assert abs(plan.velocity - velocity).max() <= 2.0 * STEP + 1e-6
        path.append(path[-1] + STEP * plan.velocity)
        velocity = plan.velocity
    gaps = np.linspace((person - path)[:-1], (person - path)[1:], 20)
    assert np.linalg.norm(gaps, axis=-1).min() > mpc.ROBOT_RADIUS + mpc.PERSON_RADIUS
    assert path[-1] == pytest.approx(GOAL, abs=0.05)


def test_a_robot_inside_a_set_is_led_out():
    obstacles = obstacles_of(walker((0.1, 0), (0, 0)), 10.0)
    plan = mpc.Planner(GOAL).plan(np.zeros(2), np.zeros(2), obstacles)
    assert not plan.feasible
    assert plan.velocity[0] < 0


def test_old_sets_are_matched_by_time_and_stale_ones_grow():
    sets = walker((5, 0), (1, 0), track_id="a")
    sets += walker((5, 0), (1, 0), track_id="b", status=msg.ReachableSet.STATUS_STALE)
    normals, offsets = obstacles_of(sets, 10 + 2 * STEP)(np.zeros((mpc.HORIZON, 2)))
    centres = 5 + STEP * np.minimum(np.arange(mpc.HORIZON) + 3, mpc.HORIZON)
    assert np.allclose(normals, [1, 0])
    assert offsets[:, 0] == pytest.approx(centres - mpc.PERSON_RADIUS - mpc.CLEARANCE)
    assert offsets[:, 1] == pytest.approx(offsets[:, 0] - 2 * STEP * mpc.WALKING)


def test_the_benchmarks_constraints_are_those_of_separate():
    rng = np.random.default_rng(0)
    tracks = []
    for sides in [3, 4] * 10:
        turns = np.sort(rng.uniform(0, 2 * np.pi, (mpc.HORIZON, sides)))
        corners = np.stack([2 * np.cos(turns), np.sin(turns)], axis=-1)
        tracks.append([from_msg(outline(each)) for each in corners])
    guess = rng.normal(size=(mpc.HORIZON, 2))
    normals, offsets = around_sets(tracks)(guess, radius=0.3)
    for step, track in np.ndindex(offsets.shape):
        (normal,), (offset,) = separate(tracks[track][step], guess[step], 0.3)
        assert [*normals[step, track], offsets[step, track]] == pytest.approx([*normal, offset])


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


def test_the_robot_stops_on_silence(probe):
    code = f"""
import numpy, rclpy
from examples.crossing.planner_node import PlannerNode
rclpy.init(args=["", "--ros-args", *{probe.ros_arguments}])
try:
    rclpy.spin(PlannerNode(numpy.array([6.0, 0.0])))
except BaseException:
    pass
"""
    node, commands = probe.start(), probe.listen(Twist, "cmd_vel")
    probe.run([sys.executable, "-c", code], cwd=ROOT)
    probe.publisher(Odometry, "odom").publish(Odometry())
    probe.until(lambda: commands and commands[-1].linear.x > 0)
    node.kill()
    assert probe.until(lambda: commands[-1] == Twist())
