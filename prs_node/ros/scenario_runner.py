"""Drives a running Nav2 controller through scenarios, with one step of time for each of its cycles.

Nav2's loop is timed by the wall clock. Because simulated time follows that loop, a busy machine
makes a run slower, and changes little else.
"""

from __future__ import annotations

import cmath
import math
import struct
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav2_msgs.action import FollowPath
from nav2_msgs.srv import ClearEntireCostmap
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from prs_node.arrays import Floats
from prs_node.errors import PrsError
from prs_node.msg import PackedSets
from prs_node.records import SECOND
from prs_node.ros.compat import no_subscription_events
from prs_node.ros.simulator import FRAME, Simulator
from prs_node.simulation.robot import Moment, Robot, Run
from prs_node.simulation.scenarios import LEAD_IN, LONGEST, PERSON_RADIUS, Person, Scenario

_SENSING = 0.1  # Seconds between scans, and between lists of people.
_BETWEEN_RUNS = 10 * SECOND  # The node forgets the last run's people.
_PATH_SPACING = 0.05  # Metres, as from Nav2's stock planner.
# Seconds on the wall clock:
_DISCOVERY = 3.0  # for DDS to find the other nodes;
_SETTLING = 0.45  # for two updates of the stock costmap;
_SILENCE = 2.0  # after which time goes on without the controller's cycle or the node's sets;
_PATIENCE = 60.0  # and after which an answer is given up.
# Simulated time starts at this multiple of the machine's uptime. It never runs that much quicker
# than the wall clock, so it does not go back for a Nav2 that has served an earlier call.
_HEAD_START, _MOST_SECONDS = 50, 2 * 10**9
_STOP = Twist()
_NOBODY = Scenario("nobody", 0j, 1 + 0j, [])


class ScenarioRunner:
    """`rate` is the controller's frequency, `radius` the robot's, and `noise` the tracker's."""

    def __init__(self, rate: float, radius: float, noise: float, seed: int) -> None:
        self._node = node = Node("prs_scenarios", start_parameter_services=False)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._wait(lambda: False, _DISCOVERY)
        for topic in ("/clock", "odom"):
            if node.count_publishers(node.resolve_topic_name(topic)):
                raise PrsError(
                    f"something else publishes {topic}, and a real robot must not get these goals; "
                    "run Nav2 alone, in a ROS_DOMAIN_ID of its own"
                )
        self._world = Simulator(node, _start_time(), noise, seed)
        self._period, self._radius = 1 / rate, radius
        self._follow = ActionClient(node, FollowPath, "follow_path")
        self._clear = node.create_client(
            ClearEntireCostmap, "local_costmap/clear_entirely_local_costmap"
        )
        self._sets, self._unanswered, self._cast = b"", 0, 0
        self._listen(PackedSets, "reachable_sets/packed", self._on_sets, raw=True)
        self._command, self._commanded, self._cycles = Twist(), False, 0

    @property
    def has_node(self) -> bool:
        """Whether a prs_node takes the people."""
        return bool(self._world.tracker.get_subscription_count())

    def connect(self, seconds: float) -> None:
        """Show a standing robot, which Nav2 needs to become active, until it takes a goal."""
        # A costmap that still waits for tf would take the clock's first jump for its timeout.
        for _ in range(round(_DISCOVERY / _SENSING)):
            self._world.show_robot()
            self._wait(lambda: False, _SENSING)
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self._advance(_SENSING)
            self._sense(_NOBODY, 0.0)
            self._wait(lambda: False, _SENSING)
            senders = self._node.get_publishers_info_by_topic(
                self._node.resolve_topic_name("cmd_vel")
            )
            if senders and self._follow.server_is_ready():
                sent = self._follow.send_goal_async(FollowPath.Goal())  # It ends at once.
                if self._wait(sent.done, _SILENCE) and sent.result().accepted:
                    stamped = senders[0].topic_type.endswith("Stamped")
                    self._listen(TwistStamped if stamped else Twist, "cmd_vel", self._on_command)
                    self._wait(lambda: False, _DISCOVERY)
                    return
        raise PrsError(
            f"no active Nav2 controller served follow_path and cmd_vel within {seconds:g} s; "
            "start one on this host, with use_sim_time and the same ROS_DOMAIN_ID"
        )

    def warm_up(self, people: list[Person], seconds: float) -> None:
        """Let the node learn from these people, as quickly as it answers."""
        if self.has_node:
            self._play(_NOBODY._replace(people=people), 0.0, seconds)

    def run(self, scenario: Scenario, *, filmed: bool = False) -> Run:
        """Place the robot, send it along the straight path, and return what happened."""
        self._world.robot = Robot(scenario.start, cmath.phase(scenario.goal - scenario.start))
        self._play(scenario, -LEAD_IN, 0.0)
        if self._clear.service_is_ready():
            self._answer(self._clear.call_async(ClearEntireCostmap.Request()))
        self._world.scan(scenario.people_at(0.0)[1])
        self._wait(lambda: False, _SETTLING)
        self._command, self._commanded, self._cycles = Twist(), False, 0
        goal = self._answer(self._follow.send_goal_async(_goal(scenario), self._on_cycle))
        if not goal.accepted:
            raise PrsError("the controller refused the goal; is it still active?")
        result = goal.get_result_async()
        try:
            return self._drive(Run(scenario), result, filmed=filmed)
        finally:
            if not result.done():
                goal.cancel_goal_async()
                deadline = time.monotonic() + _PATIENCE
                while not self._wait(result.done, _SILENCE) and time.monotonic() < deadline:
                    self._advance(self._period)

    def _drive(self, run: Run, result: Any, *, filmed: bool) -> Run:
        robot, taken, sensed = self._world.robot, 0, 0
        while run.seconds < LONGEST:
            self._wait_for_cycle(taken, result)
            if result.done():
                reached = result.result().status == GoalStatus.STATUS_SUCCEEDED
                run.outcome = "reached" if reached else "abort"
                break
            taken, self._commanded = min(taken + 1, self._cycles), False
            run.steps, run.late_steps = run.steps + 1, run.late_steps + (self._cycles > taken)
            run.seconds = run.steps * self._period
            asked = self._command
            robot.drive(complex(asked.linear.x, asked.linear.y), asked.angular.z, self._period)
            self._advance(self._period)
            if round(run.seconds / _SENSING, 6) >= sensed + 1:
                sensed += 1
                self._sense(run.scenario, run.seconds)
                if filmed:
                    run.moments.append(Moment(run.seconds, robot.place, robot.yaw, self._shapes()))
            distances = np.abs(run.scenario.people_at(run.seconds)[1] - robot.place)
            run.gap = min(run.gap, distances.min(initial=math.inf) - self._radius - PERSON_RADIUS)
            if run.gap < 0:
                run.outcome = "contact"
                break
        return run

    def _wait_for_cycle(self, taken: int, result: Any) -> None:
        """Wait for feedback, and then the command. The monitor sends none to a stopped robot."""
        self._wait(lambda: self._cycles > taken or result.done(), _SILENCE)
        self._wait(
            lambda: self._commanded or self._cycles > taken + 1 or result.done(),
            self._period / 2 if self._command == _STOP else _SILENCE,
        )

    def _play(self, scenario: Scenario, start: float, end: float) -> None:
        """Show new people to a standing robot. Each list waits for the node's sets."""
        self._world.now += _BETWEEN_RUNS
        self._cast += 1
        for moment in np.linspace(start, end, round((end - start) / _SENSING) + 1).tolist():
            self._advance(_SENSING)
            if self._sense(scenario, moment) and self.has_node:
                stamp = struct.pack("<q", self._world.now)
                answered = self._wait(lambda: stamp in self._sets, _SILENCE)  # noqa: B023
                self._unanswered = 0 if answered else self._unanswered + 1
                if self._unanswered * _SILENCE > _PATIENCE:
                    raise PrsError("prs_node sends no sets; is it active, with use_sim_time?")
            else:
                self._wait(lambda: False, _SENSING / 20)

    def _advance(self, seconds: float) -> None:
        self._world.now += round(seconds * SECOND)
        self._world.show_robot()
        self._world.show_time()

    def _sense(self, scenario: Scenario, moment: float) -> bool:
        """Return whether anyone is there."""
        numbers, places = scenario.people_at(moment)
        self._world.scan(places)
        if self.has_node:
            self._world.track([f"{self._cast}-{number}" for number in numbers], places)
        return bool(numbers)

    def _shapes(self) -> list[Floats]:
        """Return the (V, 2) polygons of the node's last sets."""
        if not self._sets:
            return []
        message = deserialize_message(self._sets, PackedSets)
        counts = np.array(message.vertex_counts, np.int64)
        centres = np.reshape(message.centres, (-1, 2)).repeat(counts, axis=0)
        return np.split(centres + np.reshape(message.vertices, (-1, 2)), counts.cumsum())[:-1]

    def _wait(self, condition: Callable[[], object], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and (left := deadline - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)
        return bool(condition())

    def _answer(self, future: Any) -> Any:
        if not self._wait(future.done, _PATIENCE):
            raise PrsError("Nav2 does not answer; does it still run?")
        return future.result()

    def _listen(self, kind: Any, topic: str, callback: Any, *, raw: bool = False) -> None:
        events = no_subscription_events()
        self._node.create_subscription(kind, topic, callback, 1, raw=raw, event_callbacks=events)

    def _on_sets(self, data: bytes) -> None:
        self._sets = data

    def _on_command(self, message: Any) -> None:
        self._command, self._commanded = getattr(message, "twist", message), True

    def _on_cycle(self, _feedback: Any) -> None:
        self._cycles += 1


def _start_time() -> int:
    return round(time.monotonic() * _HEAD_START) % _MOST_SECONDS * SECOND


def _goal(scenario: Scenario) -> Any:
    goal, way = FollowPath.Goal(), scenario.goal - scenario.start
    goal.path.header.frame_id, half = FRAME, cmath.phase(way) / 2
    for share in np.linspace(0, 1, round(abs(way) / _PATH_SPACING) + 1):
        each, place = PoseStamped(header=goal.path.header), scenario.start + share * way
        each.pose.position.x, each.pose.position.y = float(place.real), float(place.imag)
        each.pose.orientation.z, each.pose.orientation.w = math.sin(half), math.cos(half)
        goal.path.poses.append(each)
    return goal
