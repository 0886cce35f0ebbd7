"""A node in its own process, and a probe that talks to it over DDS."""

import itertools
import os
import time
from contextlib import ExitStack

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy

from prs_node.msg import ReachableSetArray
from prs_node.ros.child import child, node_command

BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
_numbers = itertools.count()


class Probe:
    """Lives in a namespace of its own. Waits end when the condition holds, and fail very late."""

    def __init__(self, folder):
        self.namespace = f"/probe_{os.getpid()}_{next(_numbers)}"
        self.context = rclpy.Context()
        rclpy.init(
            args=[], context=self.context, signal_handler_options=rclpy.SignalHandlerOptions.NO
        )
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.stack = ExitStack()
        self.log_path = folder / "node.log"
        self.ticks = self.listen(ReachableSetArray, "reachable_sets")
        self.reports = self.listen(DiagnosticArray, "/diagnostics")
        self.process = None

    def close(self):
        self.stack.close()
        self.node.destroy_node()
        self.context.try_shutdown()

    @property
    def log(self):
        return self.log_path.read_text()

    @property
    def ros_arguments(self):
        return ["-r", f"__ns:={self.namespace}"]

    def run(self, command, **options):
        log = self.stack.enter_context(self.log_path.open("a"))
        self.process = self.stack.enter_context(child(command, stdout=log, stderr=log, **options))
        return self.process

    def start(self, *arguments, wait=True, env=None, **parameters):
        parameters = {"solver": "descent", "time_budget": 5.0, "rate": 50.0, **parameters}
        process = self.run(node_command(parameters, *self.ros_arguments, *arguments), env=env)
        if wait:
            self.next_tick()
        return process

    def listen(self, kind, topic, qos=1000):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def publisher(self, kind, topic="samples", qos=1000):
        """Return a publisher that the node hears."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.until(publisher.get_subscription_count)
        self.pause(0.4)
        return publisher

    def until(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, self.log_path.exists() and self.log
            self.executor.spin_once(timeout_sec=0.02)
        return value

    def pause(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def next_tick(self, condition=lambda tick: True):
        """Return the first tick from now on that meets the condition."""
        self.ticks.clear()
        return self.until(lambda: next(filter(condition, self.ticks), None))

    def next_sets(self, condition=lambda sets: True):
        return self.next_tick(lambda tick: tick.sets and condition(tick.sets)).sets

    def next_report(self, condition=lambda report: True):
        """Return the next diagnostics as a dictionary, with the level and the message."""

        def ours():
            for report in self.reports:
                status = report.status[0]
                values = {each.key: each.value for each in status.values}
                values |= {"level": status.level, "message": status.message}
                if self.namespace[1:] + "/" in status.name and condition(values):
                    return values

        self.reports.clear()
        return self.until(ours)

    def call(self, kind, name, **fields):
        client = self.node.create_client(kind, f"prs_node/{name}")
        self.until(client.service_is_ready)
        self.pause(0.1)
        future = client.call_async(kind.Request(**fields))
        self.until(future.done)
        return future.result()

    def set(self, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(SetParameters, "set_parameters", parameters=parameters).results[0]
