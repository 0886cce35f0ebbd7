"""Draws a crossing: the people, the risk round them, and the robot's plan."""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from examples.crossing.crowd import PERSON_RADIUS, ROBOT_RADIUS, STEP, Floats
from examples.crossing.sampling import AHEAD, DISCOUNT
from examples.crossing.world_node import SUBSTEPS, Moment

_ROBOT, _PEOPLE = "#0072b2", "#3b2314"
_LEVELS = (0.01, 0.05, 0.15, 0.3, 0.6, 1.0)
_COLOURS = ListedColormap(["#fff6e0", "#fee6b8", "#fdc886", "#f99a58", "#e65f33"])
_EVERY = 2  # Moments from one picture to the next.
_FIRST = 2 * SUBSTEPS  # Before this moment, nobody's velocity is known.
_HALF_VIEW, _CELL = np.array([6.4, 5.1]), 0.1  # m


def save_crossing(moments: list[Moment], goal: Floats, path: Path) -> None:
    """Write a GIF at real speed."""
    figure = Figure(figsize=(6.2, 4.5), dpi=90)
    canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0.01, 0.015, 0.83, 0.915))
    trail = np.array([moment.robot for moment in moments])
    low, high = (trail[0] + goal) / 2 + [-_HALF_VIEW, _HALF_VIEW]
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[], aspect="equal")
    axes.plot(*goal, "*", color=_ROBOT, markersize=14)
    x, y = np.meshgrid(*map(np.arange, low, high + _CELL, [_CELL] * 2))
    points = np.repeat(np.dstack([x, y])[:, :, None], len(AHEAD), axis=2)
    scale = ScalarMappable(BoundaryNorm(_LEVELS, _COLOURS.N), _COLOURS)
    bar = figure.colorbar(scale, figure.add_axes((0.855, 0.1, 0.025, 0.75)), format="{x:.0%}")
    bar.set_label("chance of contact, discounted by its time ahead", size=9)
    bar.ax.tick_params(labelsize=8)

    pictures = []
    for index in range(min(_FIRST, len(moments) - 1), len(moments), _EVERY):
        moment, risk = moments[index], np.zeros(x.shape)
        if moment.obstacles:
            chances = moment.obstacles.risk(points, moment.time + AHEAD, ROBOT_RADIUS)
            risk = (chances * DISCOUNT ** np.arange(len(AHEAD))).max(axis=-1)
        nose = moment.robot + ROBOT_RADIUS * np.array([np.cos(moment.yaw), np.sin(moment.yaw)])
        drawn = [
            axes.contourf(x, y, risk, _LEVELS, cmap=_COLOURS, norm=scale.norm),
            *(axes.add_patch(Circle(at, PERSON_RADIUS, color=_PEOPLE)) for at in moment.people),
            *axes.plot(*trail[: index + 1].T, color=_ROBOT, linewidth=1, zorder=1),
            *axes.plot(*moment.path.T, ".", color=_ROBOT, markersize=4, zorder=1),
            axes.add_patch(Circle(moment.robot, ROBOT_RADIUS, color=_ROBOT)),
            *axes.plot(*np.transpose([moment.robot, nose]), color="white"),
        ]
        seconds = index * STEP / SUBSTEPS
        axes.set_title(
            f"The robot, its plan, and the risk round each person: {seconds:4.1f} s", size=10
        )
        pixels, size = canvas.print_to_buffer()
        pictures.append(Image.frombytes("RGBA", size, pixels).convert("RGB"))
        for artist in drawn:
            artist.remove()

    # With one palette, what stands still is stored once.
    palette = pictures[len(pictures) // 2].quantize(48, Image.Quantize.MAXCOVERAGE, kmeans=1)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    gif, milliseconds = io.BytesIO(), round(1000 * _EVERY * STEP / SUBSTEPS)
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=milliseconds, loop=0)
    path.write_bytes(gif.getvalue())
