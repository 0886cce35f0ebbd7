"""Whole launches, each in a process of its own, for their exit codes and what they say."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from launch import LaunchDescription
from launch_testing.actions import ReadyToTest
from launch_testing.util import KeepAliveProc

sys.path.insert(0, str(Path(__file__).parent))
import launching

BAG = Path(__file__).parents[1] / "data" / "release_0_1.mcap"
# What `ros2 launch` does.
LAUNCH = """
import signal, sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
signal.signal(signal.SIGINT, signal.default_int_handler)
arguments = [word.split(":=", 1) for word in sys.argv[2:]]
service = LaunchService()
service.include_launch_description(
    LaunchDescription([IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)])
)
sys.exit(service.run())
"""


@pytest.mark.launch_test
def generate_test_description():
    return LaunchDescription([KeepAliveProc(), ReadyToTest()])


class TestExits(launching.Listening):
    def start(self, name, *arguments):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.log = Path(folder.name, "log")
        command = [sys.executable, "-u", "-c", LAUNCH, launching.SHARE / "launch" / name]
        with self.log.open("w") as log:
            self.launch = subprocess.Popen(
                [*command, *arguments], stdout=log, stderr=log, start_new_session=True
            )
        self.addCleanup(self.interrupt, self.launch)

    def interrupt(self, launch):
        if launch.poll() is None:
            os.killpg(launch.pid, signal.SIGINT)  # As a terminal's Ctrl-C does.
        return launch.wait(60)

    def said(self, pattern):
        deadline = time.monotonic() + 120
        while not (found := re.search(pattern, self.log.read_text())):
            assert time.monotonic() < deadline, self.log.read_text()
            time.sleep(0.05)
        return found

    def kill_the_node(self):
        os.kill(int(self.said(r"prs_node-1\]: process started with pid \[(\d+)")[1]), 9)

    def test_a_missing_parameter_file_starts_nothing(self):
        self.start("demo.launch.py", "params_file:=typo.yaml")
        assert self.launch.wait(60) == 1
        self.said("'typo.yaml' is not a file")
        assert "process started" not in self.log.read_text()

    def test_a_dump_from_another_namespace_is_warned_of(self):
        with tempfile.NamedTemporaryFile("w", suffix=".yaml") as dump:
            print("/old/prs_node: {ros__parameters: {rate: 5.0}}", file=dump, flush=True)
            self.start("node.launch.py", "namespace:=new", f"params_file:={dump.name}")
            self.said("WARNING.* for /old/prs_node, and this node is /new/prs_node")
            self.said("Ready")  # launch may hang on a Ctrl-C that comes while it starts a process.

    def test_arguments_win_over_every_section_of_the_file(self):
        with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
            for section in ("/timed/prs_node", "/**"):
                print(f"{section}: {{ros__parameters: {{use_sim_time: true}}}}", file=file)
            file.flush()
            given = f"params_file:={file.name}", "use_sim_time:=false"
            self.start("demo.launch.py", "namespace:=timed", *given)
            assert self.first_tick_with_sets("/timed/reachable_sets").header.stamp.sec > 0

    def test_a_dead_node_fails_the_launch_and_ends_the_player(self):
        self.start("replay.launch.py", f"bag:={BAG}", "loop:=true")
        self.kill_the_node()
        assert self.launch.wait(60) == 1
        self.said("the node was killed by signal 9")

    def test_a_node_that_is_not_required_leaves_the_rest_running(self):
        self.start("demo.launch.py", "required:=false")
        self.kill_the_node()
        self.said("process has died")
        with pytest.raises(subprocess.TimeoutExpired):
            self.launch.wait(3)
        assert self.interrupt(self.launch) == 0

    def test_a_dead_player_fails_the_launch(self):
        self.start("replay.launch.py", f"bag:={BAG}", "topic:=/typo")
        assert self.launch.wait(120) == 1
        self.said("the player exited with 2")

    def test_the_end_of_a_bag_is_no_failure(self):
        self.start("replay.launch.py", f"bag:={BAG}", "topic:=/samples", "namespace:=ending")
        assert self.launch.wait(240) == 0, self.log.read_text()
        self.said("Played")

    def test_ctrl_c_is_no_failure(self):
        self.start("demo.launch.py", "namespace:=stopped")
        self.first_tick_with_sets("/stopped/reachable_sets")
        assert self.interrupt(self.launch) == 0, self.log.read_text()
