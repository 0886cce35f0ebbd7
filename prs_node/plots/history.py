"""A replay: the sets along their path, and their area and coverage over time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from prs_node.arrays import Floats
from prs_node.engine.replay import Replay
from prs_node.errors import printable
from prs_node.plots import figures
from prs_node.plots.figures import BLUE, GREEN, GREY, RED, STATUS_COLOURS
from prs_node.plots.forecasts import Film
from prs_node.plots.moments import Outline, Sighting
from prs_node.records import SECOND, Tick

_MOST_MOMENTS = 400
_MOST_POLYGONS = 400  # Per moment.
_MOST_FRAMES = 100


class _Moment(NamedTuple):
    seconds: float
    polygons: list[Floats]
    colours: list[str]
    samples: Floats
    area: float
    observed: float
    held: float
    z_range: Floats
    """(2,): the lowest and the highest z of all sets."""


class History:
    """Evenly spaced moments of a replay. However long it is, only so many are kept."""

    def __init__(self, replay: Replay, title: str) -> None:
        self._replay, self._title = replay, printable(title, 70)
        self._moments: list[_Moment] = []
        self._stride = 1
        self._seen = 0
        self._start: int | None = None

    def add(self, tick: Tick) -> None:
        """Take note of the replay's last tick."""
        self._start = tick.time if self._start is None else self._start
        if not tick.sets:
            return
        self._seen += 1
        if (self._seen - 1) % self._stride:
            return
        stride = len(tick.sets) // _MOST_POLYGONS + 1
        results = tick.sets[::stride].results()
        parts = [(part, result.status) for result in results for part in result.polygons]
        clouds = [self._replay.scene.sets[key].cloud for key in tick.keys()[::stride]]
        shown = [
            each.points[:2, :: each.points.shape[1] * len(clouds) // 400 + 1] for each in clouds
        ]
        moment = _Moment(
            (tick.time - self._start) / SECOND,
            [part.vertices.copy() for part, _ in parts],
            [STATUS_COLOURS[status] for _, status in parts],
            np.concatenate(shown, axis=1).T if clouds[0].factor is None else np.empty((0, 2)),
            float(np.median(tick.sets.sets["area"])),
            self._replay.observed,
            self._replay.held,
            np.sort(tick.sets.sets["z_range"], axis=None)[[0, -1]],
        )
        self._moments.append(moment)
        if len(self._moments) > _MOST_MOMENTS:
            self._moments, self._stride = self._moments[::2], 2 * self._stride

    def save(self, path: Path) -> None:
        """Write the picture; an animation if the name ends in `.gif`."""
        figure, (world, *charts) = self._frame()
        if path.suffix.lower() == ".gif":
            self._animate(figure, world, charts, path)
            return
        total = sum(len(moment.polygons) for moment in self._moments)
        moments = self._moments[:: total // 1500 + 1]
        times = [moment.seconds for moment in moments for _ in moment.polygons]
        shapes = PolyCollection(_polygons(moments), array=times, cmap="viridis", linewidths=0.9)
        shapes.set_facecolor("none")
        world.add_collection(shapes)
        figure.colorbar(shapes, ax=world, label="time (s)", shrink=0.7)
        figures.save(figure, path)

    def _frame(self) -> tuple[Figure, list[Any]]:
        figure = figures.new_figure(10, 5)
        figure.suptitle(self._title, parse_math=False)
        scene = self._replay.scene
        grid = figure.add_gridspec(scene.settings.dimensions, 2, width_ratios=(1.3, 1))
        world, area = figure.add_subplot(grid[:, 0]), figure.add_subplot(grid[0, 1])
        coverage = figure.add_subplot(grid[-1, 1], sharex=area)
        moments = self._moments
        figures.show_area(world, np.concatenate(_polygons(moments)), padding=0.05)
        if all(len(moment.polygons) == 1 for moment in moments):
            centres = np.array([moment.polygons[0].mean(axis=0) for moment in moments])
            world.plot(*centres.T, color=GREY, linewidth=0.6, zorder=0)
        times, areas = [each.seconds for each in moments], [each.area for each in moments]
        dots: dict[str, Any] = {"marker": ".", "markersize": 2, "linewidth": 1}
        area.plot(times, areas, color=BLUE, **dots)
        area.set(
            ylabel="median area (m²)", yscale="log" if max(areas) > 30 * min(areas) else "linear"
        )
        for values, colour, label in (
            ([each.held for each in moments], BLUE, "of own samples"),
            ([each.observed for each in moments], GREEN, "of new samples"),
        ):
            if not all(map(math.isnan, values)):
                coverage.plot(times, values, color=colour, label=label, **dots)
        wanted = self._replay.scene.settings.coverage
        coverage.axhline(wanted, color=RED, linestyle="--", linewidth=1, label="asked for")
        coverage.set(xlabel="time (s)", ylabel="coverage")
        coverage.legend(
            loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=8
        )
        if scene.origin:
            world.set_title(f"about the origin {scene.origin}", fontsize=9, color=GREY)
        if scene.settings.dimensions == 2:
            return figure, [world, area, coverage]
        height = figure.add_subplot(grid[1, 1], sharex=area, ylabel="range of z (m)")
        lows, highs = np.transpose([each.z_range for each in moments])
        height.fill_between(times, lows, highs, facecolor=BLUE, edgecolor=BLUE, alpha=0.5)
        return figure, [world, area, height, coverage]

    def _animate(self, figure: Figure, world: Any, charts: list[Any], path: Path) -> None:
        moments = self._moments[:: (len(self._moments) - 1) // _MOST_FRAMES + 1]
        shapes = PolyCollection([], facecolors="none", linewidths=2)
        world.add_collection(shapes)
        dots = world.scatter([], [], s=4, c=GREY, alpha=0.5, linewidths=0)
        cursors = [chart.axvline(0, color=GREY, linewidth=0.8) for chart in charts]
        # Sets too small to see on the whole path are followed from close by.
        sizes = [np.ptp(np.concatenate(moment.polygons), axis=0).max() for moment in moments]
        reach = 1.5 * float(np.quantile(sizes, 0.75))
        follow = reach < 0.1 * np.ptp(world.get_xlim())

        def draw(index: int) -> None:
            moment = moments[index]
            shapes.set_verts(moment.polygons)
            shapes.set_edgecolor(moment.colours)
            dots.set_offsets(moment.samples)
            for cursor in cursors:
                cursor.set_xdata([moment.seconds] * 2)
            if follow:
                centre = np.concatenate(moment.polygons).mean(axis=0)
                figures.show_area(world, centre + np.array([[-reach], [reach]]), padding=0)

        figures.save_animation(figure, draw, len(moments), 0.1, path)


class ForecastHistory:
    """A replay that learns from what happens."""

    def __init__(self, replay: Replay, title: str) -> None:
        self._scene, self._risk = replay.scene, replay.risk
        self._film = Film(title, replay.scene.settings.coverage)

    def add(self, tick: Tick) -> None:
        """Take note of the replay's last tick."""
        if not (self._scene.forecasts.renewed or self._scene.fitted):
            return
        newest = max((each.stamp for each in self._scene.fitted), default=None)
        stamps = tick.sets.sets["stamp"]
        stamp = newest or int(stamps.max(initial=0))
        shown = ((stamps == stamp) | (~tick.sets.stale & bool(newest))).tolist()
        outlines = [
            Outline(each.track_id, each.stamp, each.horizon, polygon.vertices.copy(), each.z_range)
            for each in (compress(tick.results(), shown) if self._film.wants(stamp) else ())
            for polygon in each.polygons
        ]
        if tick.sets:
            forecaster = self._scene.forecasts.forecaster
            if tick.forecast:
                seen = dict(zip(tick.track_ids, (stamps / SECOND).tolist(), strict=True))
            else:
                issued = forecaster.issue()
                seen = dict(zip(issued.track_ids, issued.stamps.tolist(), strict=True))
            trails = forecaster.trails()
            sightings = {name: Sighting(time, trails[name][-1]) for name, time in seen.items()}
            self._film.add(stamp, sightings, outlines)

    def save(self, path: Path) -> None:
        """Write the picture; an animation if the name ends in `.gif`."""
        self._film.origin = self._scene.origin
        self._film.save(path, self._scene.forecasts.forecaster.audit().main, self._risk.report())


def _polygons(moments: Sequence[_Moment]) -> list[Floats]:
    return [polygon for moment in moments for polygon in moment.polygons]
