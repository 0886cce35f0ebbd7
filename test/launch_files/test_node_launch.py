import sys
import unittest
from pathlib import Path

import launch_testing
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped

sys.path.insert(0, str(Path(__file__).parent))
import launching


@pytest.mark.launch_test
def generate_test_description():
    amcl = str(launching.SHARE / "config" / "amcl.yaml")
    return launching.describe("node.launch.py", namespace="robot", topic="/pose", params_file=amcl)


class TestNode(launching.Listening):
    def test_the_arguments_take_effect(self):
        publisher = self.node.create_publisher(PoseWithCovarianceStamped, "/pose", 10)
        pose = PoseWithCovarianceStamped()
        pose.pose.covariance[[0, 7]] = 0.01
        tick = self.first_tick_with_sets("/robot/reachable_sets", lambda: publisher.publish(pose))
        assert tick.sets[0].coverage == 0.95


@launch_testing.post_shutdown_test()
class TestExit(unittest.TestCase):
    def test_the_node_exits_with_0(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
