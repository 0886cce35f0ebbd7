"""A replay's summary."""

from __future__ import annotations

import math
from collections import Counter

from prs_node.cli.audit import describe_audit
from prs_node.cli.audit_risk import risk_table
from prs_node.cli.report import figure, line
from prs_node.engine.replay import Replay


def summary(replay: Replay, *, learns: bool) -> list[str]:
    """Return the lines. With `learns`, the audit ends them."""
    tally = replay.tally
    used = tally.messages - tally.messages_dropped
    low, middle, high = (figure(replay.areas.quantile(share)) for share in (0, 0.5, 1))
    usual, slow = (1e3 * tally.tick_seconds.quantile(share) for share in (0.5, 0.99))
    observed = f"{replay.observed:.3f} of recent new samples, at the end"
    if math.isnan(replay.observed):
        observed = "unknown: it needs samples that accumulate"
    samples = f"{tally.samples_taken:,} used, {tally.samples_not_finite:,} not finite"
    lines = [
        line("messages", f"{used:,} used, {tally.messages_dropped:,} dropped"),
        *(
            line("  left out", f"{count:,} for {reason}: {tally.details[reason]}")
            for reason, count in tally.drops.most_common()
        ),
        *(
            line("  noted", f"{count:,} for {reason}: {tally.details[reason]}")
            for reason, count in tally.notes.most_common()
        ),
        *[line("samples", samples)] * bool(tally.samples_taken),
        *[line("objects", f"{tally.objects_taken:,} used")] * learns,
        line("ticks", f"{tally.ticks:,}"),
        line("fits", _counted(replay.statuses)),
        line("methods", _counted(replay.methods)),
        line("area", f"median {middle} m², from {low} to {high}"),
        *_space(replay),
        *[line("observed coverage", observed)] * (not learns),
        line(
            "tick time", f"median {usual:.2f} ms, 99th percentile {slow:.2f} ms, of ticks that fit"
        ),
    ]
    if not math.isnan(replay.mean_held):
        lines.insert(-1, line("own samples held", f"{replay.mean_held:.1%} on average"))
    if replay.scene.caught:
        lines.append(line("  warning", f"{replay.scene.caught:,} unsound sets became boxes"))
    if learns:
        lines += describe_audit(replay.scene.forecasts.forecaster.audit())
        lines += risk_table(replay.risk.report())
    return lines


def _space(replay: Replay) -> list[str]:
    """Return the lines on prisms and on degrees, where there were any."""
    low, middle, high = (figure(replay.volumes.quantile(share)) for share in (0, 0.5, 1))
    volume = line("volume", f"median {middle} m³, from {low} to {high}")
    origin = line("origin", f"{replay.scene.origin} (latitude, longitude); x is east, y north")
    return [volume] * (replay.scene.settings.dimensions == 3) + [origin] * bool(replay.scene.origin)


def _counted(counts: Counter[str]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.most_common())
