"""When the node ticks: at `rate`, and in answer to input."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node

from prs_node.records import SECOND


class Ticker:
    """No two ticks are more than a period apart, and no two answers less than half a period.

    A tick that answers nothing does not hold back the next answer, or input at `rate` would often
    wait. It comes a whole period after the last tick, so all stay within twice the rate.
    """

    def __init__(self, node: Node, rate: float, tick: Callable[[], None]) -> None:
        self._node, self._tick = node, tick
        self._gap = round(SECOND / rate / 2)
        self._answered = -self._gap
        self._timer = node.create_timer(1 / rate, tick)
        self._soon = node.create_timer(1 / rate, tick)
        self._soon.cancel()
        self._waiting = False

    def hurry(self, now: int) -> None:
        """Tick now, or as soon as is allowed."""
        wait = self._answered + self._gap - now
        if not 0 < wait <= self._gap:
            self._tick()
        elif not self._waiting:
            self._waiting, self._soon.timer_period_ns = True, wait
            self._soon.reset()

    def note_tick(self, now: int, *, answers: bool) -> None:
        """Take note that a tick begins."""
        if self._waiting:
            self._waiting = False
            self._soon.cancel()
        if answers:
            self._answered = now
            self._timer.reset()

    def close(self) -> None:
        """End the timers."""
        self._node.destroy_timer(self._timer)
        self._node.destroy_timer(self._soon)
