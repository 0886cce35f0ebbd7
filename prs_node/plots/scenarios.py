"""An animation of a robot's runs among people, one panel for each."""

from __future__ import annotations

import cmath
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Circle

from prs_node.plots.figures import new_figure, save_animation
from prs_node.simulation.robot import Run
from prs_node.simulation.scenarios import PERSON_RADIUS

_ROBOT, _PERSON = "#1f6fb4", "#d1495b"
_COLUMNS = 3
_EVERY, _FRAME_SECONDS = 3, 0.2  # Moments are 0.1 s apart, so it plays at 1.5 times the speed.
_LAST_FRAMES = 5  # For which the outcomes stay in view.


def save_runs(runs: list[Run], radius: float, path: Path) -> None:
    """Write a GIF. Each panel is turned so that its path runs from left to right."""
    wide, tall = min(len(runs), _COLUMNS), -(-len(runs) // _COLUMNS)
    figure = new_figure(2.9 * wide, 2.4 * tall)
    panels = [figure.add_subplot(tall, wide, k + 1) for k in range(len(runs))]

    def draw(frame: int) -> None:
        for axes, run in zip(panels, runs, strict=True):
            _draw(axes, run, min(frame * _EVERY, len(run.moments) - 1), radius)

    count = max(len(run.moments) for run in runs) // _EVERY + _LAST_FRAMES
    save_animation(figure, draw, count, _FRAME_SECONDS, path)


def _draw(axes: Any, run: Run, index: int, radius: float) -> None:
    scenario, moment = run.scenario, run.moments[index]
    length, heading = cmath.polar(scenario.goal - scenario.start)

    def shown(places: Any) -> Any:
        turned = (np.asarray(places) - scenario.start) * cmath.rect(1, -heading)
        return np.stack([turned.real, turned.imag], axis=-1)

    for artist in (*axes.lines, *axes.patches, *axes.collections):
        artist.remove()
    polygons = [shown(each @ [1, 1j]) for each in moment.polygons]
    axes.add_collection(PolyCollection(polygons, color=_PERSON, alpha=0.08, linewidth=0.5))
    axes.plot([0, length], [0, 0], ":", color="gray", marker="x", markevery=[1])
    axes.plot(*shown([each.place for each in run.moments[: index + 1]]).T, color=_ROBOT)
    for place in shown(scenario.people_at(moment.time)[1]):
        axes.add_patch(Circle(place, PERSON_RADIUS, color=_PERSON))
    axes.add_patch(Circle(shown(moment.place), radius, color=_ROBOT, zorder=3))
    nose = [moment.place, moment.place + cmath.rect(radius, moment.yaw)]
    axes.plot(*shown(nose).T, color="white", zorder=4)
    ending = f", {run.outcome}" if index == len(run.moments) - 1 else ""
    axes.set_title(f"{scenario.name}: {moment.time:.1f} s{ending}", fontsize=9)
    axes.set(xlim=(-0.2 * length, 1.15 * length), ylim=(-length / 2, length / 2), aspect="equal")
    axes.set(xticks=[], yticks=[])
