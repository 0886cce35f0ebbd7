"""The sets as a `nav_msgs/OccupancyGrid`, for a `StaticLayer` in Nav2's rolling local costmap.

The layer takes the larger of our cost and the costmap's, and counts unknown as the largest. So the
background is 0, which changes nothing, and never -1, which would hide a real obstacle.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Floats, Ints
from prs_node.errors import PrsError, quoted
from prs_node.formats.messages.corners import corners_of
from prs_node.formats.messages.notices import Notices
from prs_node.formats.messages.placement import placement
from prs_node.formats.messages.wire import Writer
from prs_node.kernels.compiled import allocation_free
from prs_node.records import SECOND, SetArrays, Tick
from prs_node.settings import NodeSettings

LETHAL = 100
MOST_CELLS = 2**18

_SOONEST, _FALL, _LATEST = 90, 20, 10  # A future set's cost, its fall per second, and its floor.
_BLOCK = 32  # Cells. Sides are multiples of it, and so stay under Nav2's limit of 32,767.
_WORLD = 1e12  # Metres. No robot is farther out, and the grid's float32 resolution must not be inf.
_COARSE = 10  # Times the resolution.
_ROUND_OFF = 2e-15  # Of a coordinate's size.
_REPEAT = 2 * SECOND  # An unchanged grid is sent this often, for readers that are not latched.
_JITTER = 0.1  # The share of its period by which a grid may be early, as ticks are not exact.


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


class Grid(NamedTuple):
    """A grid without its stamp, so that two can be compared."""

    frame_id: str
    window: _Window
    cells: bytes

    def encode(self, stamp: int) -> bytes:
        """Return the message."""
        step, left, bottom, right, top = self.window
        writer = Writer()
        writer.header(stamp, self.frame_id)
        writer.time(stamp)
        writer.pack(4, "fII", step, right - left, top - bottom)
        writer.pack(8, "7d", left * step, bottom * step, 0, 0, 0, 0, 1)
        writer.blob(self.cells)
        return writer.finish()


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
        return self.paint(tick, default_frame).encode(tick.time)

    def paint(self, tick: Tick, default_frame: str) -> Grid:
        """Return the grid before it has a stamp."""
        costs = self._costs(tick.sets)
        points, starts, sets = corners_of(tick.sets, costs > 0)
        bounds = np.array([np.inf, np.inf, -np.inf, -np.inf])
        _enclose(points, starts, self._reach, bounds)
        needed = self._window_around(bounds)
        if not self._window.serves_for(needed):  # Nav2 logs each change of size or origin.
            self._window = needed
        step, left, bottom, right, top = self._window
        grid, spans = np.zeros((top - bottom, right - left), np.int8), np.empty((top - bottom, 2))
        x, y = left * step, bottom * step
        _paint(points, starts, costs[sets], self._reach, x, y, step, spans, grid)
        return Grid(tick.frame_id or default_frame, self._window, grid.tobytes())

    def _costs(self, arrays: SetArrays) -> NDArray[np.int8]:
        ahead, stale = arrays.sets["horizon"] / SECOND, arrays.stale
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
    """The grid under a node's settings, sent when it has changed and at `keepout_rate` at most.

    From Nav2 1.5 on, each grid makes the controller wait for the costmap's next update.
    """

    def __init__(self) -> None:
        self._encoders: dict[tuple[float, ...], KeepoutEncoder] = {}
        self._notices = Notices("The keep-out grid")
        self._last: Grid | None = None
        self._sent = self._due = 0

    def encode(self, tick: Tick, settings: NodeSettings) -> list[bytes]:
        """Return one message or none. A change that is held back goes out with a later tick."""
        now, period = tick.time, round(SECOND / settings.keepout_rate)
        if now < self._sent or self._due > now + 2 * period:  # The clock or the rate has changed.
            self._last, self._due = None, now
        # Ticks come at twice their rate at most. If that is slow enough, holding one back would
        # only delay a change by a long period.
        if now < self._due - _JITTER * period and 2 * settings.rate > settings.keepout_rate:
            return []
        grid = self._paint(tick, settings)
        if grid == self._last and now < self._sent + _REPEAT:
            return []
        self._last, self._sent, self._due = grid, now, max(self._due, now) + period
        return [grid.encode(now)]

    def _paint(self, tick: Tick, settings: NodeSettings) -> Grid:
        horizon = settings.keepout_horizon
        if horizon == NodeSettings.keepout_horizon:  # Unless it is set, no forecast is left out.
            horizon = max(horizon, settings.horizon)
        key = settings.keepout_resolution, horizon, settings.lethal_horizon
        if key not in self._encoders:
            encoder = KeepoutEncoder(resolution=key[0], horizon=key[1], lethal_horizon=key[2])
            self._encoders = {key: encoder}
        encoder, place = self._encoders[key], placement(tick, settings)
        grid = encoder.paint(tick, place.frame_id)
        if not place.fixed:
            self._notices.say(
                "needs a fixed frame, or its cells ride with the robot; set target_frame"
            )
        if encoder.cell_size > _COARSE * key[0]:
            self._notices.say("has coarse cells, because the sets lie far apart")
        return grid


@allocation_free
def _enclose(points: Floats, starts: Ints, reach: float, bounds: Floats) -> None:
    """Widen `bounds`, (left, bottom, right, top), to the polygons."""
    for polygon in range(len(starts) - 1):
        left, bottom, right, top, grown = _box(points[starts[polygon] : starts[polygon + 1]], reach)
        if max(left, bottom, -right, -top) < _WORLD:
            bounds[0] = min(bounds[0], max(left - grown, -_WORLD))
            bounds[1] = min(bounds[1], max(bottom - grown, -_WORLD))
            bounds[2] = max(bounds[2], min(right + grown, _WORLD))
            bounds[3] = max(bounds[3], min(top + grown, _WORLD))


@allocation_free
def _box(corners: Floats, reach: float) -> tuple[float, float, float, float, float]:
    """Return the bounds of the finite corners, and `reach` with an allowance for round-off."""
    left = bottom = np.inf
    right = top = -np.inf
    for corner in range(len(corners)):
        x, y = corners[corner, 0], corners[corner, 1]
        if math.isfinite(x + y):
            left, bottom, right, top = min(left, x), min(bottom, y), max(right, x), max(top, y)
    return left, bottom, right, top, reach + _ROUND_OFF * max(-left, -bottom, right, top, 0.0)


@allocation_free
def _paint(
    points: Floats,
    starts: Ints,
    costs: NDArray[np.int8],
    reach: float,
    x: float,
    y: float,
    step: float,
    spans: Floats,
    grid: NDArray[np.int8],
) -> None:
    """Raise to a polygon's cost each cell within `reach` of it, along both axes.

    (x, y) is the grid's corner. A convex polygon meets a row of cells in one span, whose ends lie
    on its edges. `spans` is room for those, in cells.
    """
    height, width = grid.shape
    for polygon, cost in enumerate(costs):
        corners = points[starts[polygon] : starts[polygon + 1]]
        _, bottom, _, top, grown = _box(corners, reach)
        pad = (grown + _ROUND_OFF * (abs(x) + abs(y))) / step
        first, last = _cells((bottom - y) / step - pad, (top - y) / step + pad, height)
        for row in range(first, last):
            spans[row, 0], spans[row, 1] = np.inf, -np.inf
        u, v = (corners[-1, 0] - x) / step, (corners[-1, 1] - y) / step
        for corner in range(len(corners)):
            next_u, next_v = (corners[corner, 0] - x) / step, (corners[corner, 1] - y) / step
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


@allocation_free
def _trace(u: float, v: float, top_u: float, top_v: float, pad: float, spans: Floats) -> None:
    """Widen each row's span to the part of a rising edge that is within `pad` of the row."""
    first, last = _cells(v - pad, top_v + pad, len(spans))
    slope = (top_u - u) / max(top_v - v, 1e-100)
    for row in range(first, last):
        enters = u + slope * (min(row - pad, top_v) - v) if row - pad > v else u
        leaves = u + slope * max(row + 1 + pad - v, 0.0) if row + 1 + pad < top_v else top_u
        spans[row, 0] = min(spans[row, 0], enters, leaves)
        spans[row, 1] = max(spans[row, 1], enters, leaves)


@allocation_free
def _cells(low: float, high: float, count: int) -> tuple[int, int]:
    """Return the range of those among `count` cells that an interval touches. NaN touches none."""
    if not (low <= high and low < count and high >= 0):
        return 0, 0
    return int(max(low, 0.0)), int(min(high, count - 1.0)) + 1
