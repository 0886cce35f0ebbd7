"""The sets as a `nav_msgs/OccupancyGrid`, for a `StaticLayer` in Nav2's rolling local costmap.

The layer takes the larger of our cost and the costmap's, and counts unknown as the largest. So the
background is 0, which changes nothing, and never -1, which would hide a real obstacle.
"""

from __future__ import annotations

import logging
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Floats
from prs_node.errors import PrsError, quoted
from prs_node.formats.messages.placement import placement
from prs_node.formats.messages.wire import Writer
from prs_node.kernels.compiled import lean
from prs_node.records import SECOND, Tick
from prs_node.records.flat import HEAD, PARTS
from prs_node.records.ticks import SetTable
from prs_node.settings import NodeSettings

LETHAL = 100
MOST_CELLS = 2**18

_SOONEST, _FALL, _LATEST = 90, 20, 10  # A future set's cost, its fall per second, and its floor.
_BLOCK = 32  # Cells. Sides are multiples of it, and so stay under Nav2's limit of 32,767.
_WORLD = 1e12  # Metres. No robot is farther out, and the grid's float32 resolution must not be inf.
_COARSE = 10  # Times the resolution.
_ROUND_OFF = 2e-15  # Of a coordinate's size.


class _Window(NamedTuple):
    """The cells from `left` and `bottom` up to `right` and `top`, counted from the origin."""

    step: float
    left: int
    bottom: int
    right: int
    top: int

    @property
    def cells(self) -> int:
        return (self.right - self.left) * (self.top - self.bottom)

    def serves_for(self, other: _Window) -> bool:
        return (
            self.step == other.step
            and self.left <= other.left <= other.right <= self.right
            and self.bottom <= other.bottom <= other.top <= self.top
            and self.cells <= 4 * other.cells
        )


class KeepoutEncoder:
    """Marks every cell that a set touches, both in the grid and in the costmap that reads it.

    `resolution` is the costmap's, in metres. Sets up to `lethal_horizon` seconds ahead are lethal,
    later ones cost less, and those past `horizon` are left out. A stale set costs at most
    `stale_cost`, from 0 to 100: by default it is left out, since Nav2 never lets a grid expire.
    """

    def __init__(
        self,
        *,
        resolution: float = 0.05,
        horizon: float = math.inf,
        lethal_horizon: float = 0.0,
        stale_cost: int = 0,
    ) -> None:
        for name, value, low, high in (
            ("resolution", resolution, 0.001, 1000),
            ("horizon", horizon, 0, math.inf),
            ("lethal_horizon", lethal_horizon, 0, math.inf),
            ("stale_cost", stale_cost, 0, LETHAL),
        ):
            if not low <= value <= high:
                raise PrsError(f"{name} must be from {low} to {high}, not {quoted(value)}")
        self._step = float(np.float32(resolution))  # As the message carries it.
        # The layer reads the grid at the centre of each of its own cells, which may be shifted and
        # turned. That centre is at most half a diagonal from any point of its cell.
        self._reach = 0.71 * resolution
        self._horizon, self._lethal_horizon, self._stale_cost = horizon, lethal_horizon, stale_cost
        self._window = self._blank = _Window(self._step, 0, 0, 1, 1)

    @property
    def cell_size(self) -> float:
        """Metres, in the last grid: `resolution`, doubled until the sets fit in `MOST_CELLS`."""
        return self._window.step

    def encode(self, tick: Tick, default_frame: str) -> bytes:
        """Return the whole grid. A tick without sets gives one free cell, which clears Nav2's."""
        table = SetTable.of(tick.sets)
        rows, costs = table.values, self._costs(table)
        bounds = np.array([np.inf, np.inf, -np.inf, -np.inf])
        _enclose(rows, costs, self._reach, bounds)
        needed = self._window_around(bounds)
        if not self._window.serves_for(needed):  # Nav2 logs each change of size or origin.
            self._window = needed
        step, left, bottom, right, top = self._window
        grid, spans = np.zeros((top - bottom, right - left), np.int8), np.empty((top - bottom, 2))
        _paint(rows, costs, self._reach, left * step, bottom * step, step, spans, grid)

        writer = Writer()
        writer.header(tick.time, tick.frame_id or default_frame)
        writer.time(tick.time)
        writer.pack(4, "fII", step, right - left, top - bottom)
        writer.pack(8, "7d", left * step, bottom * step, 0, 0, 0, 0, 1)
        writer.array(grid.ravel())
        return writer.finish()

    def _costs(self, table: SetTable) -> NDArray[np.int8]:
        ahead, stale = table.horizons / SECOND, table.stale
        costs = np.maximum(np.rint(_SOONEST - _FALL * ahead), _LATEST)
        costs[ahead <= self._lethal_horizon] = LETHAL
        costs[ahead > self._horizon] = 0
        costs[stale] = np.minimum(costs[stale], self._stale_cost)
        return np.asarray(costs, np.int8)

    def _window_around(self, bounds: Floats) -> _Window:
        if bounds[0] > bounds[2]:
            return self._blank
        step = self._step
        while True:
            left, bottom, right, top = (_BLOCK * math.floor(at / step / _BLOCK) for at in bounds)
            window = _Window(step, left, bottom, right + _BLOCK, top + _BLOCK)
            if window.cells <= MOST_CELLS:
                return window
            step *= 2


class KeepoutView:
    """The grid under a node's settings. It warns once of each thing that makes the grid poor."""

    def __init__(self) -> None:
        self._encoders: dict[tuple[float, ...], KeepoutEncoder] = {}
        self._said: set[str] = set()

    def encode(self, tick: Tick, settings: NodeSettings) -> list[bytes]:
        """Return one message."""
        key = settings.keepout_resolution, settings.keepout_horizon, settings.lethal_horizon
        if key not in self._encoders:
            encoder = KeepoutEncoder(resolution=key[0], horizon=key[1], lethal_horizon=key[2])
            self._encoders = {key: encoder}
        encoder, place = self._encoders[key], placement(tick, settings)
        message = encoder.encode(tick, place.frame_id)
        if not place.fixed:
            self._say("needs a fixed frame, or its cells ride with the robot; set target_frame")
        if encoder.cell_size > _COARSE * key[0]:
            self._say("has coarse cells, because the sets lie far apart")
        return [message]

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            logging.getLogger("prs_node").warning("The keep-out grid %s.", text)


@lean
def _enclose(rows: Floats, costs: NDArray[np.int8], reach: float, bounds: Floats) -> None:
    """Widen `bounds`, (left, bottom, right, top), to the polygons that cost something."""
    at = 0
    for cost in costs:
        parts = int(rows[at + PARTS])
        at += HEAD
        for _ in range(parts):
            sides = int(rows[at])
            at += 2 + 5 * sides
            left, bottom, right, top, grown = _box(rows[at - 2 * sides : at], reach)
            if cost and max(left, bottom, -right, -top) < _WORLD:
                bounds[0] = min(bounds[0], max(left - grown, -_WORLD))
                bounds[1] = min(bounds[1], max(bottom - grown, -_WORLD))
                bounds[2] = max(bounds[2], min(right + grown, _WORLD))
                bounds[3] = max(bounds[3], min(top + grown, _WORLD))


@lean
def _box(corners: Floats, reach: float) -> tuple[float, float, float, float, float]:
    """Return the bounds of the finite corners, and `reach` with an allowance for round-off."""
    left = bottom = np.inf
    right = top = -np.inf
    for at in range(0, len(corners), 2):
        x, y = corners[at], corners[at + 1]
        if math.isfinite(x + y):
            left, bottom, right, top = min(left, x), min(bottom, y), max(right, x), max(top, y)
    return left, bottom, right, top, reach + _ROUND_OFF * max(-left, -bottom, right, top, 0.0)


@lean
def _paint(
    rows: Floats,
    costs: NDArray[np.int8],
    reach: float,
    x: float,
    y: float,
    step: float,
    spans: Floats,
    grid: NDArray[np.int8],
) -> None:
    """Raise to its set's cost each cell within `reach` of a polygon, along both axes.

    (x, y) is the grid's corner. A convex polygon meets a row of cells in one span, whose ends lie
    on its edges. `spans` is room for those, in cells.
    """
    height, width = grid.shape
    at = 0
    for cost in costs:
        parts = int(rows[at + PARTS])
        at += HEAD
        for _ in range(parts):
            sides = int(rows[at])
            at += 2 + 5 * sides
            if not cost:
                continue
            corners = rows[at - 2 * sides : at]
            _, bottom, _, top, grown = _box(corners, reach)
            pad = (grown + _ROUND_OFF * (abs(x) + abs(y))) / step
            first, last = _cells((bottom - y) / step - pad, (top - y) / step + pad, height)
            for row in range(first, last):
                spans[row, 0], spans[row, 1] = np.inf, -np.inf
            u, v = (corners[-2] - x) / step, (corners[-1] - y) / step
            for corner in range(0, 2 * sides, 2):
                next_u, next_v = (corners[corner] - x) / step, (corners[corner + 1] - y) / step
                if v < next_v:
                    _trace(u, v, next_u, next_v, pad, spans)
                else:
                    _trace(next_u, next_v, u, v, pad, spans)
                u, v = next_u, next_v
            for row in range(first, last):
                start, end = _cells(spans[row, 0] - pad, spans[row, 1] + pad, width)
                cells = grid[row, start:end]
                for column in range(len(cells)):
                    cells[column] = max(cells[column], cost)


@lean
def _trace(u: float, v: float, top_u: float, top_v: float, pad: float, spans: Floats) -> None:
    """Widen each row's span to the part of a rising edge that is within `pad` of the row."""
    first, last = _cells(v - pad, top_v + pad, len(spans))
    slope = (top_u - u) / max(top_v - v, 1e-100)
    for row in range(first, last):
        enters = u + slope * (min(row - pad, top_v) - v) if row - pad > v else u
        leaves = u + slope * max(row + 1 + pad - v, 0.0) if row + 1 + pad < top_v else top_u
        spans[row, 0] = min(spans[row, 0], enters, leaves)
        spans[row, 1] = max(spans[row, 1], enters, leaves)


@lean
def _cells(low: float, high: float, count: int) -> tuple[int, int]:
    """Return the range of those among `count` cells that an interval touches. NaN touches none."""
    if not (low <= high and low < count and high >= 0):
        return 0, 0
    return int(max(low, 0.0)), int(min(high, count - 1.0)) + 1
