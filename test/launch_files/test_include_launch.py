"""Our launch file beside another that has an argument of the same name, as Nav2's has."""

import sys
import unittest
from pathlib import Path

import pytest
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

sys.path.insert(0, str(Path(__file__).parent))
import launching


@pytest.mark.launch_test
def generate_test_description():
    ours, ready = launching.describe("node.launch.py").entities
    later = {}
    theirs = DeclareLaunchArgument("params_file", default_value="nav2_params.yaml")
    note = OpaqueFunction(function=lambda context: later.update(context.launch_configurations))
    return LaunchDescription([ours, theirs, note, ready]), {"later": later}


class TestInclude(unittest.TestCase):
    def test_a_later_file_keeps_its_own_defaults(self, later):
        assert later["params_file"] == "nav2_params.yaml"
        assert "use_sim_time" not in later
