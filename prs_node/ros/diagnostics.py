"""The node's status on `/diagnostics`."""

from __future__ import annotations

import math
import time
from collections import Counter

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from prs_node.core.solvers.minlp.process import solver_process
from prs_node.engine.engine import Engine
from prs_node.engine.tally import Histogram, methods_of, observed_coverage_of, statuses_of
from prs_node.records import Tick
from prs_node.ros.input import Input
from prs_node.ros.outputs import quiet_publisher

_WARN_SECONDS = 5.0  # How long a drop or a missed deadline keeps the level at WARN.
_UNKNOWN = "unknown: this middleware does not number its messages"
_SHORTFALL = 0.05  # Observed coverage this far under the target is a warning.


class Diagnostics:
    """Counts are totals since the start. Rates and tick times are since the last report."""

    def __init__(self, node: Node, engine: Engine) -> None:
        self._node, self._scene, self._tally = node, engine.scene, engine.tally
        self._publisher = quiet_publisher(node, DiagnosticArray, "/diagnostics", 10)
        self._before = time.monotonic(), 0, 0, 0
        self._counted: Counter[str] = Counter()
        self._recent: dict[str, float] = {}

    def publish(self, source: Input | None, tick: Tick | None, troubles: list[str]) -> None:
        """Report. `source` is None unless the node is active, and `troubles` are warnings."""
        scene, tally = self._scene, self._tally
        now = time.monotonic(), tally.messages, tally.samples_taken, tally.ticks
        seconds, messages, samples, ticks = (a - b for a, b in zip(now, self._before, strict=True))
        times, tally.tick_seconds, self._before = tally.tick_seconds, Histogram(), now
        warnings = troubles + self._recent_warnings(now[0])
        if not self._publisher.get_subscription_count():
            return

        sets = tick.sets if tick else ()
        observed = observed_coverage_of(tick) if tick else math.nan
        if observed < scene.settings.coverage - _SHORTFALL:
            warnings.append(f"observed coverage is only {observed:.2f}")
        stale = sum(tracked.stale for tracked in sets)
        if stale:
            warnings.append(f"{stale} of {len(sets)} sets are stale")
        few = statuses_of(tick)["few_samples"] if tick else 0
        if scene.caught:
            warnings.append(f"{scene.caught} unsound results were replaced by boxes")
        solver = solver_process(scene.settings.backend)
        methods = methods_of(tick).most_common() if tick else []
        values = {
            "input topic": source.topic if source else "",
            "input type": source.type_name if source else "",
            "input rate (messages/s)": f"{messages / seconds:.1f}",
            "input rate (samples/s)": f"{samples / seconds:.0f}",
            "messages received": tally.messages,
            "messages dropped": tally.messages_dropped,
            "messages lost": tally.drops["messages lost"]
            if not source or source.numbered
            else _UNKNOWN,
            "samples taken": tally.samples_taken,
            "samples not finite": tally.samples_not_finite,
            "frame": scene.frame_id,
            "live sets": len(sets),
            "sets with few samples": few,
            "unsound results replaced": scene.caught,
            "tick rate (Hz)": f"{ticks / seconds:.1f}",
            "tick time median (ms)": f"{1e3 * times.quantile(0.5):.2f}",
            "tick time max (ms)": f"{1e3 * times.quantile(1):.2f}",
            "missed deadlines": tally.missed_deadlines,
            "backend": solver.backend,
            "solver failures": solver.failures,
            "background MINLP runs": scene.background.runs,
            "background MINLP wins": scene.background.wins,
            "winning method": ", ".join(f"{name} {count}" for name, count in methods),
            "observed coverage": f"{observed:.3f}",
        }
        for reason, count in tally.drops.items():
            values[f"dropped: {reason}"] = count
            values[f"last drop: {reason}"] = tally.details[reason]
        for reason, count in tally.notes.items():
            values[f"noted: {reason}"] = count
            values[f"last note: {reason}"] = tally.details[reason]
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK,
            name=f"{self._node.get_fully_qualified_name().lstrip('/')}: reachable sets",
            message="; ".join(warnings) or ("ok" if source else "not active"),
            hardware_id="none",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)

    def _recent_warnings(self, now: float) -> list[str]:
        counts = self._tally.drops + self._tally.notes + Counter({"": self._tally.missed_deadlines})
        self._recent.update(dict.fromkeys(counts - self._counted, now))
        self._counted = counts
        return [
            f"{reason}: {self._tally.details[reason]}" if reason else "ticks miss their deadline"
            for reason, when in self._recent.items()
            if now - when < _WARN_SECONDS
        ]
