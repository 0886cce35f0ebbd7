"""The scenario runner's world and command. Driving needs a real Nav2, and is done by hand."""

import importlib.util

import numpy as np
import pytest
import shapely
from checks import prs
from PIL import Image

from prs_node import PrsError
from prs_node.cli.scenarios import table_of
from prs_node.plots.scenarios import save_runs
from prs_node.simulation.robot import BEAMS, WALL, Moment, Robot, Run
from prs_node.simulation.scenarios import (
    MEETINGS,
    PERSON_RADIUS,
    crossings,
    meetings,
    people_of,
    simulated_people,
)


def nearest_to_a_blind_robot(scenario, speed):
    times = np.arange(0, abs(scenario.goal) / speed, 0.05)
    return min(np.abs(scenario.people_at(t)[1] - speed * t).min(initial=np.inf) for t in times)


@pytest.mark.parametrize("speed", [0.3, 0.5])
@pytest.mark.parametrize("name", ["crossing", "head-on", "overtaking", "standing"])
def test_a_robot_that_drives_straight_on_is_hit(name, speed):
    for scenario in meetings(name, 10, speed, seed=1):
        assert nearest_to_a_blind_robot(scenario, speed) < 0.22 + PERSON_RADIUS


def test_a_newcomer_appears_on_the_way_a_metre_beside_the_path():
    for scenario in meetings("newcomer", 10, 0.5, seed=1):
        assert not scenario.people_at(1.0)[0]
        assert nearest_to_a_blind_robot(scenario, 0.5) == pytest.approx(1, abs=0.03)


def test_people_move_between_their_rows_and_exist_only_within_them():
    people = people_of(
        np.array([12.0, 10, 11]), ["a", "a", "b"], np.array([[2, 4], [0, 0], [7, 7]])
    )
    scenario = next(meetings("alone", 1, 0.5, 0))._replace(people=people)
    assert scenario.people_at(0.5)[1].tolist() == [0.5 + 1j]
    assert [scenario.people_at(t)[0] for t in (-1, 1, 3)] == [[], [0, 1], []]


def test_crossings_start_in_the_clear_and_after_the_warm_up():
    people = simulated_people(60, seed=0)
    for scenario in crossings(people, 20, after=30, seed=0):
        assert np.abs(scenario.people_at(0)[1] - scenario.start).min() > 1
        assert max(each.times[-1] for each in scenario.people) < 30
    with pytest.raises(PrsError, match="lower --warm-up"):
        next(crossings(people, 1, after=50, seed=0))


def test_the_lidar_sees_the_nearest_rim():
    people, robot = np.array([2 + 1j, 3 + 1.1j, 0.5 - 1j]), Robot(1 + 1j, yaw=0.7)
    discs = shapely.union_all([shapely.Point(p.real, p.imag).buffer(0.25, 256) for p in people])
    ends = robot.place + WALL * np.exp(1j * (0.7 + np.arange(BEAMS) * 2 * np.pi / BEAMS))
    hits = [shapely.LineString([(1, 1), (end.real, end.imag)]) & discs for end in ends]
    expected = np.nan_to_num(shapely.distance(shapely.Point(1, 1), hits), nan=WALL)
    np.testing.assert_allclose(robot.scan(people), expected, atol=1e-3)
    assert (robot.scan(people[:0]) == WALL).all()


def test_the_robot_speeds_up_within_limits_and_drives_a_circle():
    robot = Robot()
    robot.drive(1, 1, 0.1)
    assert (robot.velocity, robot.turn) == pytest.approx((0.25, 0.32))
    robot = Robot(velocity=1, turn=1)
    for _ in range(100):
        robot.drive(1, 1, np.pi / 100)
    assert robot.place == pytest.approx(2j, abs=1e-3)


def test_the_table_and_the_animation(tmp_path):
    runs = [Run(next(meetings(name, 1, 0.5, 0)), "reached", 8.0, 0.3) for name in MEETINGS[:2]]
    runs += [Run(runs[1].scenario, "contact", 2.0, -0.1), Run(runs[1].scenario, "reached", 9.0, 1)]
    row = " ".join(table_of(runs).splitlines()[-1].split())
    assert row == "crossing 3 2 1 0 0 8.50 s 0.30 m"
    runs[1].moments += [Moment(k / 10, k / 20, 0, [np.eye(3)[:, :2]]) for k in range(7)]
    save_runs(runs[1:2], 0.22, tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as film:
        assert film.n_frames == 3


@pytest.mark.skipif(bool(importlib.util.find_spec("nav2_msgs")), reason="Nav2 is installed")
def test_without_nav2_the_command_skips_and_says_why():
    done = prs("scenarios", "crossing", "crowd", "--runs", "2")
    assert (done.code, done.out) == (0, "")
    assert "Skipped: Nav2 is not installed" in done.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["headon"], "none of the scenarios"),
        (["--runs", "0"], "--runs must be above 0"),
        (["--noise", "nan"], "--noise must be 0 or more"),
        (["--plot", "run.png"], ".gif"),
    ],
)
def test_a_wrong_argument_is_named(words, cause):
    done = prs("scenarios", *words)
    assert done.code == 2
    assert cause in done.err
