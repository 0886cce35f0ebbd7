"""The reliability plot: how often contact happened, against the risk that was given."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.ticker import NullLocator

from prs_node.engine.risk_tally import BANDS, TOLERANCE, RiskReport
from prs_node.plots.figures import BLUE, GREY, RED

_FLOOR = 1e-4  # Smaller shares are drawn on the edge.


def draw_reliability(axes: Any, report: RiskReport) -> None:
    """Draw each band's share with its interval. A true risk lies on the diagonal."""
    ends, ticks = np.array([_FLOOR, 1.0]), [_FLOOR, 0.001, *BANDS[2::2], 1.0]
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    label = f"within a factor of {TOLERANCE:g}"
    axes.fill_between(
        ends, ends / TOLERANCE, ends * TOLERANCE, color=GREY, alpha=0.15, lw=0, label=label
    )
    axes.plot(ends, ends, color=RED, linestyle="--", linewidth=1, label="as said")
    rows = [(each.said, each.happened, each.low, each.high) for each in report.bands if each.probes]
    said, happened, low, high = np.maximum(np.transpose(rows), _FLOOR)
    axes.vlines(said, low, high, color=BLUE, alpha=0.35, linewidth=4)
    axes.plot(said, happened, "o-", color=BLUE, ms=4, clip_on=False, label="with 95 % interval")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
        axis.set_minor_locator(NullLocator())
    axes.set(xlabel="risk that was given", ylabel="share of probes with a contact")
    axes.set_title(
        f"probes with a radius of {float(f'{report.radius:.2g}'):,g} m", fontsize=9, color=GREY
    )
    axes.legend(loc="upper left", frameon=False, fontsize=8)
