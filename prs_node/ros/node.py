"""The lifecycle node: an engine, with a subscription before it and publishers behind it."""

from __future__ import annotations

import gc
import math
import time
import traceback
from typing import Any

from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from std_srvs.srv import Trigger

from prs_node.core.warm_up import start_solver
from prs_node.engine.engine import Engine
from prs_node.engine.warm_up import warm_up_all
from prs_node.errors import InputError, PrsError
from prs_node.records import Tick
from prs_node.ros.diagnostics import Diagnostics
from prs_node.ros.inputs import REOPENING, Inputs
from prs_node.ros.large_messages import large_segment
from prs_node.ros.outputs import Outputs
from prs_node.ros.parameters import Parameters
from prs_node.ros.tf_type import transform_message_class
from prs_node.ros.ticker import Ticker
from prs_node.ros.types import live_channel
from prs_node.settings import NodeSettings

_SILENT_SECONDS = 3.0
_THROTTLE_SECONDS = 10.0


class PrsNode(LifecycleNode):  # type: ignore[misc]
    """Configuring warms up and makes the publishers. Activating subscribes and starts the ticks.

    Raises a `PrsError` if a parameter has a bad value. Spin it in a single-threaded executor.
    """

    def __init__(self, node_name: str = "prs_node", **options: Any) -> None:
        with large_segment():
            super().__init__(node_name, **options)
        self.failure = ""
        """Why the last transition failed."""
        self._engine = Engine(Parameters(self, self._reconfigure).settings)
        self._engine.tally.listener = self._tell
        self._diagnostics = Diagnostics(self, self._engine)
        self._input: Inputs | None = None
        self._outputs: Outputs | None = None
        self._ticker: Ticker | None = None
        self._last_tick: Tick | None = None
        self._warned: dict[str, float] = {}
        self.create_service(Trigger, "~/reset", self._reset)
        self.create_timer(1.0, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))
        if self.get_parameter("use_sim_time").value:
            self._tick_on_jumps_back()
        self._refuse_impossible_transitions()
        if self._engine.settings.autostart:
            if self.trigger_configure() != TransitionCallbackReturn.SUCCESS:
                raise PrsError(self.failure)
            self.trigger_activate()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Do all one-time work, so that the first tick is on time."""
        settings = self._engine.settings
        try:
            if settings.input_type != "auto":
                live_channel("samples", settings, settings.input_type)
            if settings.target_frame:
                transform_message_class()
            warm_up_all(settings)
            self._read_calibration()
            self._outputs = Outputs(self)
        except Exception as error:  # rclpy would swallow it without a word.
            self.failure = str(error) if isinstance(error, PrsError) else traceback.format_exc()
            self.get_logger().error(self.failure)
            return TransitionCallbackReturn.FAILURE
        _freeze_live_objects()
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Subscribe and start ticking."""
        settings = self._engine.settings
        self._input = Inputs(self, self._engine, self._answer)
        self._ticker = Ticker(self, settings.rate, self._tick)
        self.get_logger().info(
            f"Ready: reading {self._input.samples.topic} at {settings.rate:g} Hz"
        )
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Stop listening and ticking. The sets stay, and go on ageing."""
        if self._outputs:
            self._outputs.clear(
                Tick(self._now(), self._engine.scene.frame_id), self._engine.settings
            )
        self._engine.calibration.write()
        if self._input and self._ticker:
            self._input.close()
            self._ticker.close()
        self._input = self._ticker = self._last_tick = None
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Forget all sets and end the publishers."""
        self.on_deactivate(state)
        if self._outputs:
            self._outputs.close()
        self._outputs = None
        self._engine.scene.reset()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def _now(self) -> int:
        now: int = self.get_clock().now().nanoseconds
        return now

    def _tell(self, error: InputError, dropped: bool) -> None:
        if self._may_warn(error.reason):
            self.get_logger().warning(f"Skipped input, {error}" if dropped else str(error))

    def _answer(self) -> None:
        engine = self._engine
        # A simulated clock reads 0 until it is first heard.
        if (
            engine.urgent
            and engine.settings.tick_on_input
            and self._ticker
            and (now := self._now())
        ):
            self._ticker.hurry(now)

    def _tick(self) -> None:
        if self._input is None or self._outputs is None or self._ticker is None:
            return
        self._input.take_waiting()
        engine, start, now = self._engine, time.monotonic(), self._now()
        self._ticker.note_tick(now, answers=engine.urgent and engine.settings.tick_on_input)
        tick = self._last_tick = engine.tick(now)
        self._outputs.publish_sets(tick)
        engine.tally.count_tick(time.monotonic() - start, engine.settings.time_budget)
        self._outputs.publish_views(tick, engine.settings)
        engine.scene.after_tick()
        self._input.glance()

    def _report(self) -> None:
        troubles = {}
        self._engine.calibration.write_if_due()
        if inputs := self._input:
            inputs.survey()
            source = inputs.samples
            if inputs.observations.problem:
                troubles["observations"] = inputs.observations.problem
            if source.problem:
                troubles["publisher"] = source.problem
            elif time.monotonic() - inputs.heard > _SILENT_SECONDS:
                troubles["silence"] = (
                    f"waiting for {source.type_name or 'a message of any input type'} on "
                    f"{source.topic}, which has {source.publishers} publishers"
                )
            if self._now() == 0:
                troubles["clock"] = "waiting for /clock, because use_sim_time is true"
        for topic in self._outputs.contested() if self._outputs else ():
            troubles[topic] = (
                f"{topic} has several publishers, and Nav2 keeps only the last message; "
                "remap it for each node"
            )
        for kind, text in troubles.items():
            self._warn(kind, text)
        self._diagnostics.publish(inputs, self._last_tick, list(troubles.values()))

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        count = len(self._engine.scene.sets or (self._last_tick.sets if self._last_tick else ()))
        response.success, response.message = True, f"forgot {count} sets"
        self._engine.scene.reset()
        return response

    def _reconfigure(self, settings: NodeSettings) -> None:
        before = self._engine.settings
        self._engine.configure(settings)
        if self._outputs and settings.calibration_file != before.calibration_file:
            self._read_calibration()
        start_solver(settings)
        if self._ticker and settings.rate != before.rate:
            self._ticker.close()
            self._ticker = Ticker(self, settings.rate, self._tick)
        if self._input and any(
            getattr(settings, name) != getattr(before, name) for name in REOPENING
        ):
            self._input.close()
            self._input = Inputs(self, self._engine, self._answer)

    def _read_calibration(self) -> None:
        try:
            self._engine.calibration.read()
        except PrsError as error:
            self.get_logger().error(f"{error}. The node learns anew, and leaves the file alone.")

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


def _freeze_live_objects() -> None:
    """Keep numba's objects out of later collections, which would take longer than a tick.

    Frozen garbage is never freed, so that of this and of earlier cycles is collected first.
    """
    gc.unfreeze()
    gc.collect()
    gc.freeze()
