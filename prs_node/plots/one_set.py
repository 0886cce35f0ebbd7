"""One set, with its samples, their PRS and the box."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from prs_node.arrays import Floats
from prs_node.core.kde.field import field_of
from prs_node.core.samples import Cloud
from prs_node.errors import PrsError, printable
from prs_node.plots.figures import BLUE, GREEN, GREY, ORANGE, new_figure, save, show_area
from prs_node.sets import ReachableSet

_MOST_POINTS = 5000


def plot_set(
    path: Path, title: str, cloud: Cloud, result: ReachableSet, box: ReachableSet, bandwidth: float
) -> None:
    """Save the picture. Far outliers lie outside it."""
    (dimensions, count), views = cloud.points.shape, len(cloud.points) - 1
    figure = new_figure(7.5, 4.5 + 2 * (views - 1))
    grid = figure.add_gridspec(views, height_ratios=(2.2, 1)[:views])
    axes: Any = figure.add_subplot(grid[0])
    points = cloud.points[:, :: count // _MOST_POINTS + 1]
    if dimensions == 3:
        _draw_side(figure.add_subplot(grid[1], sharex=axes), points, result)
        cloud = Cloud(np.ascontiguousarray(cloud.points[:2]), cloud.weights)
    axes.scatter(*points[:2], s=5, c=GREY, alpha=0.5, linewidths=0, label=f"{count:,} samples")
    with suppress(PrsError):  # Raised when too much of the mass is in far outliers.
        _draw_prs(axes, cloud, result.coverage, bandwidth)
    corners = []
    for each, name, style in (
        (box, "box", {"edgecolor": ORANGE, "linestyle": "--", "linewidth": 1.5}),
        (
            result,
            "polygon" + "s" * (len(result.polygons) > 1),
            {"edgecolor": GREEN, "linewidth": 2.5},
        ),
    ):
        for index, polygon in enumerate(each.polygons):
            label = None if index else f"{name}, {each.area:,.4g} m²"
            axes.fill(*polygon.vertices.T, facecolor="none", label=label, **style)
            corners.append(polygon.vertices)
    show_area(axes, np.concatenate(corners), padding=0.15)
    claim = f"coverage {result.coverage:.4g} ({result.guarantee})"
    axes.set_title(f"{printable(title, 45)}: {claim}", parse_math=False)
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, markerscale=2)
    figure.set_layout_engine("compressed")
    save(figure, path)


def _draw_side(axes: Any, points: Floats, result: ReachableSet) -> None:
    """Draw (3, M) samples and the prisms as seen along y."""
    low, high = result.z_range
    axes.scatter(points[0], points[2], s=5, c=GREY, alpha=0.5, linewidths=0)
    for polygon in result.polygons:
        left, right = np.sort(polygon.vertices[:, 0])[[0, -1]]
        corners = [left, right, right, left], [low, low, high, high]
        axes.fill(*corners, facecolor="none", edgecolor=GREEN, linewidth=2.5)
    room = 0.3 * (high - low)
    axes.set(xlabel="x (m)", ylabel="z (m)", ylim=(low - room, high + room))
    axes.set_title(f"prism, {result.area * (high - low):,.6g} m³", fontsize=9, color=GREY)


def _draw_prs(axes: Any, cloud: Cloud, coverage: float, bandwidth: float) -> None:
    field = field_of(cloud, 256, bandwidth)
    level = field.level(coverage)
    if np.diff(field.x).min() > 0 and np.diff(field.y).min() > 0:
        style = {"alpha": 0.25, "zorder": 0}
        axes.contourf(field.x, field.y, field.values.T, [level, np.inf], colors=BLUE, **style)
        axes.fill([], [], color=BLUE, label="PRS of the density", **style)
