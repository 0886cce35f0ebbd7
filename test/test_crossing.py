"""The example's planner. Its whole run is in cli/test_demo.py."""

import sys
from pathlib import Path

import numpy as np
import pytest
from checks import PATIENT, cloud
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from examples.crossing import mpc
from prs_node import fit, separate

GOAL = np.array([6.0, 0.0])


def test_the_plan_goes_round_a_set():
    obstacle = fit(cloud("normal") * 0.2 + [3, 0.1], **PATIENT)
    position, velocity, plan = np.zeros(2), np.zeros(2), None
    for _ in range(40):
        plan = mpc.plan(
            position, velocity, GOAL, lambda _, guess: [separate(obstacle, guess, 0.3)], plan
        )
        position, velocity = plan.path[0], plan.velocity
        normals, offsets = separate(obstacle, position, 0.3)
        assert plan.feasible
        assert normals @ position <= offsets + 1e-6
    assert position == pytest.approx(GOAL, abs=0.05)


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
    probe.run([sys.executable, "-c", code], cwd=Path(__file__).parents[1])
    probe.publisher(Odometry, "odom").publish(Odometry())
    probe.until(lambda: commands and commands[-1].linear.x > 0)
    node.kill()
    assert probe.until(lambda: commands[-1] == Twist())
