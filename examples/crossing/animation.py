"""Draws a crossing."""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from examples.crossing.crowd import STEP, Floats
from examples.crossing.mpc import PERSON_RADIUS, ROBOT_RADIUS
from examples.crossing.world_node import SUBSTEPS, Moment
from prs_node import from_msg

_ROBOT, _PEOPLE = "#0072b2", "#d55e00"
_SETS = {"ok": "#009e73", "few_samples": "#e69f00", "stale": "#8c8c8c"}
_EVERY = 2  # Moments from one picture to the next.


def save_crossing(moments: list[Moment], goal: Floats, path: Path) -> None:
    """Write a GIF at real speed."""
    figure = Figure(figsize=(5.6, 4.6), dpi=80)
    canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0.11, 0.1, 0.86, 0.83))
    trail = np.array([moment.robot for moment in moments])
    x, y = (trail[0] + goal) / 2
    axes.set(xlim=(x - 7.5, x + 7.5), ylim=(y - 6, y + 6), xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal")
    axes.plot(*goal, "*", color="black", markersize=12)

    pictures = []
    for index in range(0, len(moments), _EVERY):
        moment = moments[index]
        results = list(map(from_msg, moment.sets))
        outlines = [result.polygons[0].vertices for result in results]
        colours = [_SETS[result.status] for result in results]
        drawn = [
            axes.add_collection(PolyCollection(outlines, color=colours, alpha=0.1)),
            *(axes.add_patch(Circle(at, PERSON_RADIUS, color=_PEOPLE)) for at in moment.people),
            axes.add_patch(Circle(moment.robot, ROBOT_RADIUS, color=_ROBOT)),
            *axes.plot(*trail[: index + 1].T, color=_ROBOT, linewidth=1),
            *axes.plot(*moment.path.T, ".", color=_ROBOT, markersize=4),
        ]
        seconds = index * STEP / SUBSTEPS
        axes.set_title(f"{seconds:.1f} s: the robot and its plan, people and their sets", size=10)
        pixels, size = canvas.print_to_buffer()
        pictures.append(Image.frombytes("RGBA", size, pixels).convert("RGB").quantize(48, 2))
        for artist in drawn:
            artist.remove()

    gif, milliseconds = io.BytesIO(), round(1000 * _EVERY * STEP / SUBSTEPS)
    pictures[0].save(
        gif, "GIF", save_all=True, append_images=pictures[1:], duration=milliseconds, loop=0
    )
    path.write_bytes(gif.getvalue())
