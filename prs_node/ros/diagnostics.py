"""The node's status on `/diagnostics`."""

from __future__ import annotations

import math
import time
from collections import Counter

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from prs_node.core.solvers.minlp.process import solver_process
from prs_node.engine.engine import Engine
from prs_node.engine.tally import Histogram, counted, lowest_observed
from prs_node.forecast.audit import Audit
from prs_node.records import SetArrays, Tick
from prs_node.ros.inputs import Inputs
from prs_node.ros.outputs import quiet_publisher
from prs_node.sets import METHODS, STATUSES

_WARN_SECONDS = 5.0  # How long a drop or a missed deadline keeps the level at WARN.
_UNKNOWN = "unknown: this middleware does not number its messages"
_SHORTFALL = 0.05  # Observed coverage this far under the target is a warning.


class Diagnostics:
    """Counts are totals since the start. Rates and tick times are since the last report."""

    def __init__(self, node: Node, engine: Engine) -> None:
        self._node, self._scene, self._tally = node, engine.scene, engine.tally
        self._engine = engine
        self._publisher = quiet_publisher(node, DiagnosticArray, "/diagnostics", 10)
        self._before = time.monotonic(), 0, 0, 0
        self._counted: Counter[str] = Counter()
        self._recent: dict[str, float] = {}

    def publish(self, inputs: Inputs | None, tick: Tick | None, troubles: list[str]) -> None:
        """Report. `inputs` is None unless the node is active, and `troubles` are warnings."""
        scene, tally = self._scene, self._tally
        now = time.monotonic(), tally.messages, tally.samples_taken, tally.ticks
        seconds, messages, samples, ticks = (a - b for a, b in zip(now, self._before, strict=True))
        times, tally.tick_seconds, self._before = tally.tick_seconds, Histogram(), now
        warnings = troubles + self._recent_warnings(now[0])
        if not self._publisher.get_subscription_count():
            return

        sets, source = tick.sets if tick else SetArrays.blank(), inputs and inputs.samples
        observed = lowest_observed(sets)
        if observed < scene.settings.coverage - _SHORTFALL:
            warnings.append(f"observed coverage is only {observed:.2f}")
        if stale := sets.stale.sum():
            warnings.append(f"{stale} of {len(sets)} sets are stale")
        few = counted(STATUSES, sets.sets["status"])["few_samples"]
        if scene.caught:
            warnings.append(f"{scene.caught} unsound results were replaced by boxes")
        if self._engine.calibration.problem:
            warnings.append(self._engine.calibration.problem)
        solver = solver_process(scene.settings.backend)
        methods = counted(METHODS, sets.sets["method"]).most_common()
        values = {
            "input topic": source.topic if source else "",
            "input type": source.type_name if source else "",
            "taken from input": source.takes if source else "",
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
        if scene.origin:
            values["origin"] = scene.origin
        if scene.forecasts.lessons:
            audit = scene.forecasts.forecaster.audit()
            values |= _learning(audit) | {"observations used": tally.observations}
            warnings += _shortfalls(audit)
            if audit.capped:
                warnings.append(
                    "some sets have reached their largest size, and may hold too little"
                )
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


def _shortfalls(audit: Audit) -> list[str]:
    """Return a warning if the `ok` sets, or whole paths, have missed more than chance explains."""
    details = audit.main.details
    shares = {f"ok sets at {row.horizon:g} s": row.ok for row in details.horizons}
    shares |= {"whole paths": details.whole_paths} if details.whole_paths else {}
    return [
        f"the audit falls short: {name} missed {share.misses} of {share.outcomes} outcomes, "
        f"at a coverage of {audit.coverage}"
        for name, share in shares.items()
        if share.falls_short(audit.coverage)
    ][-1:]


def _learning(audit: Audit) -> dict[str, object]:
    """Return what a forecaster has seen, of the predictor's sets if there are any."""
    horizons = audit.predictor.horizons or audit.built_in.horizons
    judged = [each for each in horizons if each.outcomes]
    outcomes = sum(each.outcomes for each in judged)
    held = sum(each.held * each.outcomes for each in judged) / outcomes if judged else math.nan
    return {
        "tracks": audit.tracks,
        "linked by position": audit.linking or "no",
        "outcomes": outcomes,
        "outcomes lost": sum(each.lost for each in horizons),
        "outcomes held": f"{held:.3f}",
        **audit.events,
    }
