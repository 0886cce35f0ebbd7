"""Draws a crossing."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Circle

from examples.crossing.crowd import STEP
from examples.crossing.mpc import PERSON_RADIUS, ROBOT_RADIUS
from examples.crossing.world_node import SUBSTEPS, Moment
from prs_node import from_msg
from prs_node.arrays import Floats
from prs_node.plots import figures


def save_crossing(moments: list[Moment], goal: Floats, path: Path) -> None:
    """Write a GIF at real speed."""
    figure = figures.new_figure(5.6, 4.6)
    axes = figure.add_subplot()
    trail = np.array([moment.robot for moment in moments])
    middle = (trail[0] + goal) / 2

    def draw(index: int) -> None:
        moment = moments[2 * index]
        axes.clear()
        figures.show_area(axes, middle + np.array([[-7.5, -6], [7.5, 6]]), padding=0)
        for result in map(from_msg, moment.sets):
            colour = figures.STATUS_COLOURS[result.status]
            outlines = [polygon.vertices for polygon in result.polygons]
            axes.add_collection(PolyCollection(outlines, color=colour, alpha=0.13))
        for person in moment.people:
            axes.add_patch(Circle(person, PERSON_RADIUS, color=figures.RED))
        axes.add_patch(Circle(moment.robot, ROBOT_RADIUS, color=figures.BLUE))
        axes.plot(*trail[: 2 * index + 1].T, color=figures.BLUE, linewidth=1)
        axes.plot(*moment.path.T, ".", color=figures.BLUE, markersize=4)
        axes.plot(*goal, "*", color="black", markersize=12)
        seconds = 2 * index * STEP / SUBSTEPS
        axes.set_title(f"{seconds:.1f} s: the robot and its plan, people and their sets", size=10)

    figures.save_animation(figure, draw, (len(moments) + 1) // 2, 2 * STEP / SUBSTEPS, path)
