"""The height view of a moment's prisms: for each track, its ranges of z and where it then was."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from prs_node.errors import printable
from prs_node.plots.figures import GREY, RED
from prs_node.plots.moments import Moment

_MOST_TRACKS = 7
_WIDTH = 0.7  # Of a track's place on the axis: the part that its horizons take.
_SHOWN = 0.95  # The share of the ranges that fit. A newcomer's are generous.


def _metres(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def draw_heights(axes: Any, moment: Moment, names: Sequence[str], colour_of: Any) -> None:
    """Draw the first of these tracks. Heights count from each one's own, so that all can be seen.

    `colour_of` takes the seconds ahead.
    """
    names = [name for name in names if moment.paths[name]][:_MOST_TRACKS]
    levels = {name: float(moment.paths[name][0].position[2]) for name in names}
    reach, ends = max(each.horizon for each in moment.outlines) or 1.0, [0.0]
    axes.clear()
    axes.axhline(0, color=GREY, linewidth=0.5)
    for each in moment.outlines:
        if each.track_id in levels:
            x = names.index(each.track_id) + _WIDTH * (each.horizon / reach - 0.5)
            low, high = np.subtract(each.z_range, levels[each.track_id])
            axes.vlines(x, low, high, color=colour_of(each.horizon), linewidth=5, alpha=0.75)
            ends += [low, high]
            if (truth := moment.truth(each)) is not None:
                z = truth[2] - levels[each.track_id]
                marker, colour = (".", "black") if low <= z <= high else ("x", RED)
                axes.plot(x, z, marker, color=colour, ms=5, mew=1.5)
    limit = 1.3 * float(np.quantile(np.abs(ends), _SHOWN)) or 1.0
    labels = [f"{printable(name, 9)}\n{_metres(levels[name])} m" for name in names]
    axes.set_xticks(range(len(names)), labels, fontsize=7, parse_math=False)
    axes.set(xlim=(-0.6, max(len(names), 3) - 0.4), ylim=(-limit, limit), ylabel="climb in z (m)")
