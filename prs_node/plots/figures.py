"""What all pictures share: colours, maps and saving."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from prs_node.arrays import Floats
from prs_node.errors import PrsError, quoted_path
from prs_node.formats.atomic import staged

BLUE, GREEN, ORANGE, RED, GREY = "#0072b2", "#009e73", "#e69f00", "#d55e00", "#555555"
STATUS_COLOURS = {"ok": GREEN, "few_samples": ORANGE, "stale": "#8c8c8c"}
STILLS = (".png", ".svg", ".pdf", ".jpg")


def check_picture_name(path: Path, suffixes: Iterable[str]) -> None:
    """Refuse a name whose ending is not one of the formats."""
    if path.suffix.lower() not in suffixes:
        raise PrsError(f"the picture {quoted_path(path)} must end in one of {', '.join(suffixes)}")


def new_figure(width: float, height: float) -> Figure:
    """Return a figure of this size in inches."""
    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def show_area(axes: Any, points: Floats, padding: float = 0.1) -> None:
    """Make the axes a map in metres that shows the (M, 2) points."""
    low, high = points.min(axis=0), points.max(axis=0)
    half = np.maximum(high - low, 0.8 * (high - low).max()) * (0.5 + padding)
    half = np.maximum(half, 1e-12 * np.abs(points).max() + 1e-12)
    (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
    axes.set(xlim=(left, right), ylim=(bottom, top), xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.locator_params(nbins=6)


def save(figure: Figure, path: Path) -> None:
    """Write a still picture."""
    with staged(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A user's name may be in any script.
        figure.savefig(draft, bbox_inches="tight", pad_inches=0.15)


def save_animation(
    figure: Figure, draw: Callable[[int], None], count: int, seconds: float, path: Path
) -> None:
    """Write a GIF of `count` frames, each shown for `seconds`."""
    canvas = FigureCanvasAgg(figure)
    frames = []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        for index in range(count):
            draw(index)
            pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
            figure.set_layout_engine("none")  # So that the axes do not wobble.
            frames.append(Image.frombytes("RGBA", size, pixels).convert("RGB").quantize(128, 2))
    with staged(path) as draft:
        timing = {"duration": round(1000 * seconds), "loop": 0}
        frames[0].save(draft, "GIF", save_all=True, append_images=frames[1:], **timing)
