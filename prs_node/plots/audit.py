"""The audit by horizon: miss rates, the lost share and the mean area or volume."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from prs_node.forecast.audit import ModelAudit, Share
from prs_node.plots.figures import BLUE, GREEN, GREY, ORANGE, RED

_ROOM = 3.0  # The axis of miss rates reaches this factor beyond all that it shows.
_PURPLE = "#cc79a7"


def draw_audit(panels: Any, audit: ModelAudit, coverage: float) -> None:
    """Fill three axes that share the horizon."""
    misses, lost, area = panels
    _draw_miss_rates(misses, audit, 1 - coverage)
    rows = audit.horizons
    horizons = [row.horizon for row in rows]
    shares = [row.lost / (row.lost + row.outcomes) for row in rows]
    lost.plot(horizons, shares, "o-", color=BLUE, ms=4, clip_on=False, label="sets")
    if paths := audit.paths + audit.paths_lost:
        lost.axhline(audit.paths_lost / paths, color=GREEN, label="whole paths")
        lost.legend(frameon=False, fontsize=8, ncols=2)
    lost.set(ylabel="outcomes lost", ylim=(0, 1))
    lost.yaxis.set_major_formatter(PercentFormatter(1))
    settled = not any(math.isnan(row.ok_mean_area) for row in rows if row.outcomes)
    areas = [row.ok_mean_area if settled else row.mean_area for row in rows]
    which = "\nof ok sets" * settled
    label = f"mean area{which} (m²)"
    if settled and audit.details.of_prisms:
        areas = [row.ok.mean_volume for row in audit.details.horizons]
        label = f"mean volume{which} (m³)"
    area.plot(horizons, areas, "o-", color=BLUE, ms=4)
    area.set(xlabel="horizon (s)", ylabel=label, ylim=(0, None))


def _draw_miss_rates(axes: Any, audit: ModelAudit, allowed: float) -> None:
    """Draw them on a logarithmic axis, where a doubled rate looks the same at any coverage."""
    rows, paths = audit.details.horizons, audit.details.whole_paths
    horizons = np.array([row.horizon for row in rows])
    series: list[tuple[str, str, list[Share]]] = [
        ("ok sets", BLUE, [row.ok for row in rows]),
        ("few_samples", ORANGE, [row.few_samples for row in rows]),
    ]
    own = 1 - np.array([row.uncalibrated_held for row in audit.horizons])
    shown = [*(share for _, _, shares in series for share in shares), *([paths] if paths else [])]
    rates = [1 - (share.held if share.misses else share.low) for share in shown]
    floor = min(rate for rate in (allowed, *rates, *own) if rate > 0) / _ROOM
    axes.set(yscale="log", ylim=(floor, 1), ylabel="miss rate, with 95 % interval")
    axes.axhline(allowed, color=RED, linestyle="--", linewidth=1, label="allowed")
    for label, colour, shares in series:
        bounds = np.reshape([(each.held, each.high, each.low) for each in shares], (-1, 3))
        rate, least, most = np.maximum(1 - bounds.T, floor)
        if np.isfinite(rate).any():
            axes.vlines(horizons, least, most, color=colour, alpha=0.35, linewidth=4)
            axes.plot(horizons, rate, "o-", color=colour, ms=4, label=label, clip_on=False)
    if np.isfinite(own).any():
        own = np.maximum(own, floor)
        axes.plot(horizons, own, "s-", color=_PURPLE, ms=4, label="uncalibrated", clip_on=False)
    if paths:
        axes.axhline(max(1 - paths.held, floor), color=GREEN, label="whole paths")
        axes.axhspan(max(1 - paths.high, floor), 1 - paths.low, color=GREEN, alpha=0.15, lw=0)
    if any(share.outcomes and not share.misses for share in shown):
        note = "on the lower edge: no miss"
        axes.text(0.99, 0.03, note, transform=axes.transAxes, ha="right", color=GREY, fontsize=7)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if floor > 1e-3 else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{100 * rate:g}%"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=8)
