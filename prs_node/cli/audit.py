"""The audit in words."""

from __future__ import annotations

import math
from collections.abc import Sequence

from prs_node.cli.report import figure, line
from prs_node.engine.audit import Row, rows_of
from prs_node.forecast.audit import Audit


def audit_table(rows: Sequence[Row], coverage: float) -> list[str]:
    """Return one line for each horizon, under a header."""
    own = not all(math.isnan(row.uncalibrated) for row in rows)
    cells = [
        [
            "horizon",
            "asked for",
            "held",
            "mean area",
            "if ok",
            "outcomes",
            "lost",
            "uncalibrated",
        ]
    ]
    for row in rows:
        held, area = (f"{row.held:.3f}", f"{figure(row.area)} m²") if row.outcomes else "--"
        before = "-" if math.isnan(row.uncalibrated) else f"{row.uncalibrated:.3f}"
        settled = "-" if math.isnan(row.ok_area) else f"{figure(row.ok_area)} m²"
        counts = f"{row.outcomes:,}", f"{row.lost:,}"
        cells.append([f"{row.horizon:g} s", f"{coverage:g}", held, area, settled, *counts, before])
    return ["".join(f"{cell:>13}" for cell in row[: 7 + own])[5:] for row in cells]


def describe_audit(audit: Audit) -> list[str]:
    """Return what a forecaster has to say: of the predictor's sets, if there was one."""
    model = audit.predictor if audit.predictor.horizons else audit.built_in
    lines = [line("linking", f"by position, as {audit.linking}")] if audit.linking else []
    lines += [line("  noted", f"{count:,} for {event}") for event, count in audit.events.items()]
    if not any(each.outcomes for each in model.horizons):
        return [*lines, line("audit", "no set's time came while its track was observed")]
    whose = "the predictor's calibrated sets" if model is audit.predictor else "the sets"
    lines += ["", f"True positions inside {whose}, without footprint and margin:"]
    lines += audit_table(rows_of(model), audit.coverage)
    if model.paths:
        paths = f"{model.paths_held:.3f} of {model.paths:,} held, {model.paths_lost:,} lost"
        lines.append(line("whole paths", paths))
    if audit.capped:
        lines.append("Some sets have reached their largest size, so the guarantee does not hold.")
    return lines
