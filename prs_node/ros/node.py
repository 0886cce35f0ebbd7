"""The lifecycle node: a scene, with a subscription before it and publishers behind it."""

from __future__ import annotations

import gc
import math
import time
import traceback
from typing import Any

from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.timer import Timer
from std_srvs.srv import Trigger

from prs_node.core.warming import prepare_all, start_solver
from prs_node.engine.intake import take_message
from prs_node.engine.tally import Tally
from prs_node.errors import InputError, PrsError
from prs_node.records import Tick
from prs_node.ros.diagnostics import Diagnostics
from prs_node.ros.input import Input
from prs_node.ros.outputs import Outputs
from prs_node.ros.parameters import Parameters
from prs_node.ros.types import message_class
from prs_node.scene.scene import Scene
from prs_node.settings import NodeSettings

_SILENT_SECONDS = 3.0
_THROTTLE_SECONDS = 10.0


class PrsNode(LifecycleNode):  # type: ignore[misc]
    """Configuring warms up and makes the publishers. Activating subscribes and starts the ticks.

    Raises a `PrsError` if a parameter has a bad value. Spin it in a single-threaded executor.
    """

    def __init__(self, node_name: str = "prs_node", **options: Any) -> None:
        super().__init__(node_name, **options)
        self.failure = ""
        """Why the last transition failed."""
        self._scene = Scene(Parameters(self, self._reconfigure).settings)
        self._tally = Tally()
        self._diagnostics = Diagnostics(self, self._scene, self._tally)
        self._input: Input | None = None
        self._outputs: Outputs | None = None
        self._ticker: Timer | None = None
        self._last_tick: Tick | None = None
        self._heard = time.monotonic()
        self._warned: dict[str, float] = {}
        self.create_service(Trigger, "~/reset", self._reset)
        self.create_timer(1.0, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))
        if self.get_parameter("use_sim_time").value:
            self._tick_on_jumps_back()
        self._refuse_impossible_transitions()
        if self._scene.settings.autostart:
            if self.trigger_configure() != TransitionCallbackReturn.SUCCESS:
                raise PrsError(self.failure)
            self.trigger_activate()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Do all one-time work, so that the first tick is on time."""
        settings = self._scene.settings
        try:
            if settings.input_type != "auto":
                message_class(settings.input_type)
            prepare_all(settings)
            self._outputs = Outputs(self, self._warn)
        except Exception as error:  # rclpy would swallow it without a word.
            self.failure = str(error) if isinstance(error, PrsError) else traceback.format_exc()
            self.get_logger().error(self.failure)
            return TransitionCallbackReturn.FAILURE
        gc.freeze()  # A full collection of numba's objects would take longer than a tick.
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Subscribe and start ticking."""
        settings = self._scene.settings
        self._input = Input(self, settings.input_type, self._receive, self._lose)
        self._ticker = self.create_timer(1 / settings.rate, self._tick)
        self._heard = time.monotonic()
        self.get_logger().info(f"Ready: reading {self._input.topic} at {settings.rate:g} Hz")
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Stop listening and ticking. The sets stay, and go on ageing."""
        if self._input:
            self._input.close()
            self.destroy_timer(self._ticker)
        self._input = self._ticker = self._last_tick = None
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Forget all sets and end the publishers."""
        self.on_deactivate(state)
        if self._outputs:
            self._outputs.close()
        self._outputs = None
        self._scene.reset()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def _receive(self, type_name: str, data: bytes) -> None:
        self._heard = time.monotonic()
        now = self.get_clock().now().nanoseconds
        for error in take_message(self._scene, self._tally, type_name, data, now):
            if self._may_warn(error.reason):
                self.get_logger().warning(f"Skipped input, {error}")

    def _lose(self, error: InputError, count: int) -> None:
        self._tally.count_drop(error, count)
        self._warn(error.reason, str(error))

    def _tick(self) -> None:
        if self._input is None or self._outputs is None:
            return
        self._input.take_waiting()
        start = time.monotonic()
        tick = self._last_tick = self._scene.tick(self.get_clock().now().nanoseconds)
        self._outputs.publish_sets(tick)
        self._tally.count_tick(time.monotonic() - start, self._scene.settings.time_budget)
        self._outputs.publish_views(tick, self._scene)
        self._input.glance()

    def _report(self) -> None:
        troubles = {}
        if source := self._input:
            source.survey()
            if source.problem:
                troubles["publisher"] = source.problem
            elif time.monotonic() - self._heard > _SILENT_SECONDS:
                troubles["silence"] = (
                    f"waiting for {source.type_name or 'a message of any input type'} on "
                    f"{source.topic}, which has {source.publishers} publishers"
                )
            if self.get_clock().now().nanoseconds == 0:
                troubles["clock"] = "waiting for /clock, because use_sim_time is true"
        for kind, text in troubles.items():
            self._warn(kind, text)
        self._diagnostics.publish(source, self._last_tick, list(troubles.values()))

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = True, f"forgot {len(self._scene.sets)} sets"
        self._scene.reset()
        return response

    def _reconfigure(self, settings: NodeSettings) -> None:
        before = self._scene.settings
        self._scene.configure(settings)
        start_solver(settings)
        if self._ticker and settings.rate != before.rate:
            self.destroy_timer(self._ticker)
            self._ticker = self.create_timer(1 / settings.rate, self._tick)
        if self._input and settings.input_type != before.input_type:
            self._input.close()
            self._input = Input(self, settings.input_type, self._receive, self._lose)

    def _may_warn(self, kind: str) -> bool:
        now = time.monotonic()
        if now - self._warned.get(kind, -math.inf) < _THROTTLE_SECONDS:
            return False
        self._warned[kind] = now
        return True

    def _warn(self, kind: str, text: str) -> None:
        if self._may_warn(kind):
            self.get_logger().warning(text)

    def _tick_on_jumps_back(self) -> None:
        """The timer starts over then, and would leave planners with the old sets for a period."""
        jumped = self.create_guard_condition(self._tick)
        back = JumpThreshold(
            min_forward=None, min_backward=Duration(nanoseconds=-1), on_clock_change=False
        )
        self._jumps = self.get_clock().create_jump_callback(
            back, post_callback=lambda _: jumped.trigger()
        )

    def _refuse_impossible_transitions(self) -> None:
        """rclpy raises on such a request, and never answers it."""
        change_state = self._service_change_state.callback

        def answer(request: Any, response: Any) -> Any:
            possible = [transition[0] for transition in self._state_machine.available_transitions]
            if request.transition.label or request.transition.id in possible:
                return change_state(request, response)
            response.success = False
            return response

        self._service_change_state.callback = answer
