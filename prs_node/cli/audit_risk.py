"""The audit of the risk, in words."""

from __future__ import annotations

import textwrap

from prs_node.cli.report import columns, figure
from prs_node.engine.risk_tally import Band, RiskReport

_PAGE_WIDTH = 100


def risk_table(report: RiskReport | None) -> list[str]:
    """Return what was said beside what happened, after an empty line."""
    if report is None:
        return ["", "The risk was not checked: no probe's time came while a track was observed."]
    header = ["risk", "probes", "contacts", "said", "happened", "95 % interval", "ratio"]
    rows = [[*header, "at steps", "between", ""]]
    for band, *parts in zip(report.bands, report.at_steps, report.between_steps, strict=True):
        if band.probes:
            counts = f"{band.probes:,}", f"{band.contacts:,}"
            shares = *map(_share, (band.said, band.happened)), _interval(band)
            rows.append([_name(band), *counts, *shares, *map(_ratio, (band, *parts)), band.verdict])
    size = f"{figure(float(f'{report.radius:.3g}'))} m"
    size = size if report.radius_given else f"about {size} (--probe-radius sets it)"
    notes = [
        f"{report.lost_share:.0%} of the tracks had ended or were hidden at a probe's time, and "
        f"are in neither the risk nor the contacts. Objects that were not yet tracked made "
        f"{report.untracked_contacts:,} more contacts, which no risk foresees.",
        *(f"Warning: {text}" for text in risk_warnings(report)),
    ]
    return [
        "",
        f"The risk beside what happened, for probes with a radius of {size}",
        *columns(rows, names=1),
        *(text for note in notes for text in textwrap.wrap(note, _PAGE_WIDTH)),
    ]


def risk_warnings(report: RiskReport | None) -> list[str]:
    """Return a sentence for each band in which the risk was surely too low."""
    return [
        f"where the risk was {_name(band)}, contact happened at {_share(band.happened)} of the "
        f"probes ({_interval(band)}), so a planner should not take that risk at its word."
        for band in (report.bands if report else ())
        if band.verdict == "too low"
    ]


def _name(band: Band) -> str:
    return f"{band.least:g} to {band.most:g}" if band.least else f"below {band.most:g}"


def _share(value: float) -> str:
    return f"{value:.4f}"


def _interval(band: Band) -> str:
    return f"{_share(band.low)} to {_share(band.high)}"


def _ratio(band: Band) -> str:
    """The lowest band has none: its mean risk depends on how many probes lie far from all."""
    return f"{band.happened / band.said:.2f}" if band.least and band.probes else "-"
