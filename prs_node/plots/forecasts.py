"""Forecasts: the sets of a moment beside where things then went, and the audit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from prs_node.arrays import Floats
from prs_node.engine.audit import Row
from prs_node.errors import printable
from prs_node.plots import figures
from prs_node.plots.figures import BLUE, GREY, ORANGE, RED
from prs_node.records import SECOND

_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.8, 64)))  # Yellow is faint.
_MOST_FRAMES = 120
_MOST_TRACKS = 150  # In one frame.
_FRAME_SECONDS = 0.35  # The least between two frames.
_SHOWN_STEPS = 4
_CLEAR = 8  # A still picture of about this many moving tracks can be read.


class Outline(NamedTuple):
    """One polygon of a track's set, `horizon` seconds ahead."""

    track_id: str
    horizon: float
    vertices: Floats


class _Moment(NamedTuple):
    seconds: float
    outlines: list[Outline]
    paths: dict[str, list[Floats]]
    """Where each track was then, and afterwards."""


class Film:
    """The last moments of a run, when most has been learned. Only so many are kept."""

    def __init__(self, title: str, coverage: float) -> None:
        self._title, self._coverage = printable(title, 70), coverage
        self._moments: list[_Moment] = []
        self._start: int | None = None
        self._reach = 0.0

    def wants(self, time: int) -> bool:
        """Return whether the sets of this time would make a frame."""
        if self._start is None or not self._moments:
            return True
        return abs((time - self._start) / SECOND - self._moments[-1].seconds) >= _FRAME_SECONDS

    def add(self, time: int, positions: Mapping[str, Floats], outlines: Sequence[Outline]) -> None:
        """Take the tracks' positions, and the outlines if `wants` asked for them."""
        self._start = time if self._start is None else self._start
        seconds = (time - self._start) / SECOND
        if outlines:
            names = set(sorted({each.track_id for each in outlines})[:_MOST_TRACKS])
            horizons = sorted({each.horizon for each in outlines})
            ahead = [horizon for horizon in horizons if horizon > 0] or horizons
            shown = set(ahead[:: -math.ceil(len(ahead) / _SHOWN_STEPS)])
            kept = [each for each in outlines if each.track_id in names and each.horizon in shown]
            self._moments.append(_Moment(seconds, kept, {name: [] for name in names}))
            self._reach = horizons[-1]
            del self._moments[:-_MOST_FRAMES]
        for moment in reversed(self._moments):
            if not 0 <= seconds - moment.seconds <= self._reach + 1e-6:
                break
            for name in moment.paths.keys() & positions.keys():
                moment.paths[name].append(positions[name])

    def save(self, path: Path, rows: Sequence[Row]) -> None:
        """Write the picture; an animation if the name ends in `.gif`."""
        figure = figures.new_figure(10.5, 5)
        figure.suptitle(self._title, parse_math=False)
        grid = figure.add_gridspec(2, 2, width_ratios=(1.6, 1))
        world, held = figure.add_subplot(grid[:, 0]), figure.add_subplot(grid[0, 1])
        self._draw_audit(held, figure.add_subplot(grid[1, 1], sharex=held), rows)
        last = self._moments[-1].seconds - self._reach
        moments = [each for each in self._moments if each.seconds <= last] or self._moments
        if path.suffix.lower() != ".gif":
            late = moments[len(moments) // 2 :]
            moments = [min(late[::-1], key=lambda each: abs(len(each.paths) - _CLEAR))]
        draw = self._map(figure, world, moments)
        if len(moments) > 1 or path.suffix.lower() == ".gif":
            figures.save_animation(figure, draw, len(moments), 0.15, path)
        else:
            draw(0)
            figures.save(figure, path)

    def _draw_audit(self, held: Any, area: Any, rows: Sequence[Row]) -> None:
        rows = [row for row in rows if row.outcomes]
        horizons = [row.horizon for row in rows]
        held.plot(horizons, [row.held for row in rows], "o-", color=BLUE, ms=4, label="held")
        if not all(math.isnan(row.uncalibrated) for row in rows):
            own = [row.uncalibrated for row in rows]
            held.plot(horizons, own, "s-", color=ORANGE, ms=4, label="uncalibrated")
        held.axhline(self._coverage, color=RED, linestyle="--", linewidth=1, label="asked for")
        low = min(held.get_ylim()[0], self._coverage - 0.15)
        held.set(ylabel="true positions inside", ylim=(max(low, -0.02), 1.01))
        held.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=8)
        settled = not any(math.isnan(row.ok_area) for row in rows)
        areas = [row.ok_area if settled else row.area for row in rows]
        area.plot(horizons, areas, "o-", color=BLUE, ms=4)
        area.set(
            xlabel="horizon (s)", ylabel=f"mean area{' of ok sets' * settled} (m²)", ylim=(0, None)
        )

    def _map(self, figure: Figure, world: Any, moments: Sequence[_Moment]) -> Any:
        views = [
            np.vstack(
                [*(each.vertices for each in moment.outlines), *chain(*moment.paths.values())]
            )
            for moment in moments
        ]
        # A newcomer's first sets are generous, and must not set the scale.
        figures.show_area(world, np.quantile(np.concatenate(views), [0.005, 0.995], axis=0), 0.06)
        sizes = [np.ptp(view, axis=0).max() for view in views]
        reach = 0.7 * float(np.median(sizes))
        follow = reach < 0.15 * np.ptp(world.get_xlim())
        shapes = PolyCollection([], cmap=_COLOURS, linewidths=1.1)
        shapes.set_array([])
        shapes.set_clim(0, self._reach or 1)
        paths = LineCollection([], colors=RED, linewidths=1.3, zorder=3)
        world.add_collection(shapes)
        world.add_collection(paths)
        dots = world.scatter([], [], s=14, c="black", zorder=4)
        if self._reach:
            figure.colorbar(shapes, ax=world, label="seconds ahead", shrink=0.7)
        keys = Line2D([], [], color="black", marker="o", ms=4, ls=""), Line2D([], [], color=RED)
        world.legend(
            keys,
            ["true position", "where it then went"][: 1 + bool(self._reach)],
            loc="upper right",
            fontsize=8,
        )

        def draw(index: int) -> None:
            moment = moments[index]
            shapes.set_verts([each.vertices for each in moment.outlines])
            shapes.set_array([each.horizon for each in moment.outlines])
            shapes.set_facecolor("none")
            known = [np.array(path) for path in moment.paths.values() if path]
            paths.set_segments(known)
            dots.set_offsets(np.reshape([path[0] for path in known], (-1, 2)))
            world.set_title(f"at {moment.seconds:.1f} s", fontsize=9, color=GREY)
            if follow:
                centre = np.median(views[index], axis=0)
                figures.show_area(world, centre + np.array([[-reach], [reach]]), padding=0)

        return draw
