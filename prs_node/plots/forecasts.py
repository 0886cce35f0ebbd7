"""Forecasts: the sets of a moment beside where things then went, and the audit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from prs_node.arrays import Floats
from prs_node.engine.risk_tally import RiskReport
from prs_node.errors import printable
from prs_node.forecast.audit import ModelAudit
from prs_node.plots import figures
from prs_node.plots.audit import draw_audit
from prs_node.plots.figures import GREY, RED
from prs_node.plots.heights import draw_heights
from prs_node.plots.moments import SAME_TIME, Moment, Outline, Sighting
from prs_node.plots.reliability import draw_reliability
from prs_node.records import SECOND
from prs_node.settings import Origin

_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.8, 64)))  # Yellow is faint.
_MOST_FRAMES = 120
_MOST_TRACKS = 150  # In one frame.
_FRAME_SECONDS = 0.35  # The least between two frames.
_FRAMES_A_HORIZON = 15  # At the most, so that the frames which are kept span several horizons.
_SHOWN_STEPS = 4
_VISIBLE = 0.008  # Of the map's width. Smaller sets are shown from close by.
_CLOSE_BY = 1.5  # That view's half width, in lengths of a forecast.
_INSET = 0.27  # Of that view's width: the map of the whole scene, in its emptiest corner.
_CLEAR = 8  # A still picture of about this many moving tracks can be read.


class Film:
    """The last moments of a run, when most has been learned. Only so many are kept."""

    def __init__(self, title: str, coverage: float) -> None:
        self._title, self._coverage = printable(title, 70), coverage
        self.origin: Origin | None = None
        """Where the point (0, 0) is, for input in degrees."""
        self._moments: list[Moment] = []
        self._start: int | None = None
        self._reach = 0.0

    def wants(self, time: int) -> bool:
        """Return whether the sets of this time would make a frame."""
        if self._start is None or not self._moments:
            return True
        apart = max(_FRAME_SECONDS, self._reach / _FRAMES_A_HORIZON)
        return abs((time - self._start) / SECOND - self._moments[-1].seconds) >= apart

    def add(self, time: int, seen: Mapping[str, Sighting], outlines: Sequence[Outline]) -> None:
        """Take the tracks' positions, and the outlines if `wants` asked for them."""
        self._start = time if self._start is None else self._start
        seconds = (time - self._start) / SECOND
        if outlines:
            names = set(sorted({each.track_id for each in outlines})[:_MOST_TRACKS])
            horizons = sorted({each.horizon for each in outlines})
            ahead = [horizon for horizon in horizons if horizon > 0] or horizons
            shown = set(ahead[:: -math.ceil(len(ahead) / _SHOWN_STEPS)])
            kept = [each for each in outlines if each.track_id in names and each.horizon in shown]
            self._moments.append(Moment(seconds, kept, {name: [] for name in names}))
            self._reach = horizons[-1]
            del self._moments[:-_MOST_FRAMES]
        for moment in reversed(self._moments):
            # A path goes on to the first sighting past the last horizon, if that comes soon.
            if not 0 <= seconds - moment.seconds <= 2 * self._reach + SAME_TIME:
                break
            end = self._start / SECOND + moment.seconds + self._reach - SAME_TIME
            for name in moment.paths.keys() & seen.keys():
                path = moment.paths[name]
                if not path or path[-1].time < min(end, seen[name].time):
                    path.append(seen[name])

    def save(self, path: Path, audit: ModelAudit, risk: RiskReport | None = None) -> None:
        """Write the picture; an animation if the name ends in `.gif`."""
        figure = figures.new_figure(14.5 if risk else 11.5, 6.5)
        figure.suptitle(self._title, parse_math=False)
        widths = (1.7, 1, 0.9) if risk else (1.6, 1)
        grid = figure.add_gridspec(1, len(widths), width_ratios=widths)
        if risk:
            draw_reliability(figure.add_subplot(grid[2]), risk)
        if any(math.isfinite(each.z_range[0]) for each in self._moments[-1].outlines):
            figure.set_figheight(8)
            views = grid[0].subgridspec(2, 1, height_ratios=(2.8, 1))
            world, side = figure.add_subplot(views[0]), figure.add_subplot(views[1])
        else:
            world, side = figure.add_subplot(grid[0]), None
        panels = grid[1].subgridspec(3, 1, height_ratios=(2.4, 1, 1))
        draw_audit(panels.subplots(sharex=True), audit, self._coverage)
        last = self._moments[-1].seconds - self._reach
        moments = [each for each in self._moments if each.seconds <= last] or self._moments
        if path.suffix.lower() != ".gif":
            late = moments[len(moments) // 2 :]
            moments = [min(late[::-1], key=_unsuited)]
        draw = self._map(figure, world, side, moments)
        if len(moments) > 1 or path.suffix.lower() == ".gif":
            figures.save_animation(figure, draw, len(moments), 0.15, path)
        else:
            draw(0)
            figures.save(figure, path)

    def _map(self, figure: Figure, world: Any, side: Any, moments: Sequence[Moment]) -> Any:
        views = [
            np.vstack([*(each.vertices for each in moment.outlines), *moment.lines()])
            for moment in moments
        ]
        # A newcomer's first sets are generous, and must not set the scale.
        figures.show_area(world, np.quantile(np.concatenate(views), [0.005, 0.995], axis=0), 0.06)
        sizes = [np.ptp(view, axis=0).max() for view in views]
        reach = 0.7 * float(np.median(sizes))
        follow = reach < 0.15 * np.ptp(world.get_xlim())
        if len(moments) == 1:
            _look_closely(world, moments[0])
        about = f", about the origin {self.origin}" if self.origin else ""
        shapes = PolyCollection([], cmap=_COLOURS, linewidths=1.1)
        shapes.set_array([])
        shapes.set_clim(0, self._reach or 1)
        paths = LineCollection([], colors=GREY, linewidths=1.3, zorder=3)
        world.add_collection(shapes)
        world.add_collection(paths)
        dots = world.scatter([], [], s=14, c="black", zorder=4)
        crosses = world.scatter([], [], s=45, linewidths=1.8, zorder=5, marker="x", color=RED)
        if self._reach:
            figure.colorbar(shapes, ax=world, label="seconds ahead", shrink=0.7)
        keys = [
            Line2D([], [], color="black", marker="o", ms=4, ls="", label="true position"),
            *[Line2D([], [], color=GREY, label="where it then went")] * bool(self._reach),
            Line2D([], [], color=RED, marker="x", mew=1.8, ls="", label="outside its set"),
        ]
        world.legend(handles=keys, loc="upper right", fontsize=8)

        def draw(index: int) -> None:
            moment = moments[index]
            shapes.set_verts([each.vertices for each in moment.outlines])
            shapes.set_array([each.horizon for each in moment.outlines])
            shapes.set_facecolor("none")
            known = moment.lines()
            paths.set_segments(known)
            dots.set_offsets(np.reshape([path[0] for path in known], (-1, 2)))
            crosses.set_offsets(moment.misses())
            world.set_title(f"at {moment.seconds:,.1f} s{about}", fontsize=9, color=GREY)
            if follow:
                centre = np.median(views[index], axis=0)
                figures.show_area(world, centre + np.array([[-reach], [reach]]), padding=0)
            if side:
                middle = np.mean([world.get_xlim(), world.get_ylim()], axis=1)
                names = _nearest_first(moment, middle) if len(moments) == 1 else moment.paths
                draw_heights(side, moment, list(names), shapes.to_rgba)

        return draw


def _nearest_first(moment: Moment, point: Floats) -> list[str]:
    paths = {name: path for name, path in moment.paths.items() if path}
    return sorted(paths, key=lambda name: math.dist(paths[name][0].position[:2], point))


def _look_closely(world: Any, moment: Moment) -> None:
    """If the sets are too small to see, show the busiest spot, and the whole scene in a corner."""
    lines, width = moment.lines(), float(np.ptp(world.get_xlim()))
    size = float(np.median([np.ptp(each.vertices, axis=0).max() for each in moment.outlines]))
    if size > _VISIBLE * width or len(lines) < 2:
        return
    length = float(np.quantile([math.dist(line[0], line[-1]) for line in lines], 0.75))
    half = max(_CLOSE_BY * length, 10 * size)
    if 4 * half > width:
        return
    middles = np.array([line[[0, -1]].mean(axis=0) for line in lines])
    near = abs(middles[:, None] - middles).max(axis=2) < half
    # A view without a miss would flatter the sets.
    missed = (abs(middles[:, None] - moment.misses()).max(axis=2) < half).any(axis=1)
    busiest = near[(near.sum(axis=1) + len(lines) * missed).argmax()]
    shown = np.concatenate(list(compress(lines, busiest)))
    centre = (shown.min(axis=0) + shown.max(axis=0)) / 2
    half = max(0.7 * half, 0.65 * float(np.ptp(shown, axis=0).max()))
    corners = np.array([(0.01, 0.01), (0.99 - _INSET, 0.01), (0.01, 0.99 - _INSET)])
    places = (shown - centre) / (2 * half) + 0.5
    room = abs(places[:, None] - corners - _INSET / 2).max(axis=2).min(axis=0)
    whole = world.inset_axes(
        (*corners[room.argmax()], _INSET, _INSET), xticks=[], yticks=[], aspect="equal"
    )
    whole.set(xlim=world.get_xlim(), ylim=world.get_ylim())
    whole.add_collection(LineCollection(lines, colors=GREY, linewidths=1))
    whole.add_patch(Rectangle(centre - half, 2 * half, 2 * half, fill=False, color=RED, lw=0.8))
    whole.text(
        0.03, 0.9, f"{float(f'{width:.2g}'):,.8g} m wide", transform=whole.transAxes, fontsize=7
    )
    figures.show_area(world, centre + np.array([[-half], [half]]), padding=0)


def _unsuited(moment: Moment) -> tuple[bool, int]:
    """Rank moments for a still picture. One without a miss would flatter the sets."""
    return not len(moment.misses()), abs(len(moment.paths) - _CLEAR)
