"""A tick as one `sensor_msgs/PointCloud2`, for the `pointcloud` source of Nav2's collision monitor.

The monitor acts when one of its zones holds `min_points` points: 4 by default, and 6 in Nav2's
stock parameters. So each polygon is drawn three ways. Its outline is dotted, for a zone that enters
it. Its corners are repeated, as it may be too small for enough dots. Its inside is filled, for a
zone that lies wholly in it.
"""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Bools, Floats, Ints, Singles
from prs_node.formats.messages.corners import Corners, corners_of
from prs_node.formats.messages.notices import Notices
from prs_node.formats.messages.placement import placement
from prs_node.formats.messages.wire import Writer
from prs_node.kernels.compiled import allocation_free
from prs_node.records import SECOND, Tick
from prs_node.settings import NodeSettings

EDGE_SPACING = 0.05  # Metres. Nav2's stock robot holds 6 dots once it is 0.06 m past an edge.
FILL_SPACING = 0.1  # Metres. Any disc of radius 0.17 m then holds 6 points.
CORNER_COPIES = 6  # The `min_points` of Nav2's stock parameters.
HEIGHT = 0.25  # Metres. The monitor's default range of heights is 0.05 to 0.5.
FILLED_POINTS = 2**15  # The fill stops here: 0.4 MB fit Fast DDS's default shared memory.
MOST_POINTS = 2**17  # Outlines alone may go on to here. The monitor tests each point many times.
FARTHEST = 2.0**18  # Metres from the origin. Up to here float32 moves a point by under 1 cm.

_EXPIRED = 0  # The monitor takes a cloud with this stamp for a dead source, and stops the robot.
_FLOAT32 = 7  # `PointField.FLOAT32`.
_LARGEST = 1e30  # Within float32's range.


class PointsEncoder:
    """Draws each track's sets up to `monitor_horizon`, stale ones too.

    A cloud that would let the robot pass between its points is sent as expired.
    """

    def __init__(self) -> None:
        self._notices = Notices("reachable_sets/points")

    def encode(self, tick: Tick, settings: NodeSettings) -> list[bytes]:
        """Return one message, also for a tick without sets."""
        place = placement(tick, settings)
        corners = corners_of(tick.sets, _chosen(tick, settings.monitor_horizon))
        stamp = place.stamp(tick.newest_stamp())
        if tick.sets and not place.fixed:
            self._notices.say("may misplace objects, as its frame may move; set target_frame")
        if tick.sets and (tick.dimensions == 3 or tick.origin):
            self._notices.say(
                f"draws every set at z = {HEIGHT:g} m, whatever its height. Unless the robot is "
                "at z = 0, the monitor's min_height and max_height must span its altitudes"
            )
        if not (abs(corners.points) < FARTHEST).all():
            stamp = _EXPIRED
            self._notices.say(
                f"is float32, which cannot place a set over {FARTHEST / 1000:.0f} km from the "
                "origin. It is sent as expired, so the robot stops; set target_frame to odom"
            )
            finite = np.nan_to_num(corners.points).clip(-_LARGEST, _LARGEST)
            corners = corners._replace(points=finite)
        points, whole = self._draw(corners)
        return [_point_cloud(stamp if whole else _EXPIRED, place.frame_id, points)]

    def _draw(self, corners: Corners) -> tuple[Singles, bool]:
        """Return (N, 3) points, and whether they include every outline."""
        sizes = np.empty((2, len(corners.sets)))
        _measure(corners.points, corners.starts, sizes)
        dots, cells = sizes
        whole = dots.sum() <= MOST_POINTS
        if not whole:
            self._notices.say(
                f"cannot hold all outlines in {MOST_POINTS:,} points. It is sent as expired, so "
                "the robot stops; lower monitor_horizon"
            )
        share = _largest_share(cells, FILLED_POINTS - dots.sum())
        if whole and (cells > share).any():
            self._notices.say(
                "fills its largest sets thinly, so a zone that lies wholly inside one may not "
                "trigger; lower monitor_horizon"
            )
        allowed = np.minimum(cells, share)
        points = np.empty((int(min(dots.sum() + allowed.sum(), MOST_POINTS)), 3), "<f4")
        count = _dot_outlines(corners.points, corners.starts, points)
        count += _fill(corners.points, corners.starts, allowed, points[count:])
        points[:, 2] = HEIGHT
        return points[:count], bool(whole)


def _chosen(tick: Tick, seconds: float) -> Bools:
    """Mark the sets up to this horizon, and each track's first, so that no track is left out."""
    ids = np.array(tick.track_ids, object)
    chosen: Bools = tick.sets.sets["horizon"] <= round(seconds * SECOND)
    chosen[:1] = True
    chosen[1:] |= ids[1:] != ids[:-1]
    return chosen


def _largest_share(wanted: Floats, room: float) -> float:
    """Return the largest whole c with sum(min(wanted, c)) <= room; infinite if all fit."""
    if wanted.sum() <= room:
        return math.inf
    rising = np.sort(wanted)
    before = np.r_[0, np.cumsum(rising)[:-1]]
    return max(float(((room - before) // np.arange(len(rising), 0, -1)).max()), 0.0)


def _point_cloud(stamp: int, frame_id: str, points: Singles) -> bytes:
    writer = Writer()
    writer.header(stamp, frame_id)
    writer.pack(4, "III", 1, len(points), 3)  # The height, the width and the number of fields.
    for index, name in enumerate("xyz"):
        writer.text(name)
        writer.pack(4, "IB", 4 * index, _FLOAT32)
        writer.pack(4, "I", 1)
    writer.pack(1, "?", False)  # `is_bigendian`
    writer.pack(4, "II", 12, points.nbytes)  # `point_step` and `row_step`
    writer.blob(points.tobytes())
    writer.pack(1, "?", True)  # `is_dense`
    return writer.finish()


@allocation_free
def _measure(corners: Floats, starts: Ints, sizes: Floats) -> None:
    """Write (2, P) sizes: each polygon's points on the outline, and the most in its fill."""
    for polygon in range(len(starts) - 1):
        own = corners[starts[polygon] : starts[polygon + 1]]
        sizes[0, polygon] = 0
        for corner in range(len(own)):
            sizes[0, polygon] += CORNER_COPIES - 1 + _parts(own, corner)
        sizes[1, polygon] = _most_inside(own, FILL_SPACING)


@allocation_free
def _parts(corners: Floats, end: int) -> float:
    """Return into how many parts the dots cut the edge that ends at this corner."""
    x, y = corners[end, 0] - corners[end - 1, 0], corners[end, 1] - corners[end - 1, 1]
    return max(float(np.ceil(math.hypot(x, y) / EDGE_SPACING)), 1.0)


@allocation_free
def _most_inside(corners: Floats, spacing: float) -> float:
    """Bound a square lattice's points in a convex polygon, by area / s² + perimeter / 2s + 1."""
    area = perimeter = 0.0
    for end in range(len(corners)):
        x, y = corners[end, 0] - corners[end - 1, 0], corners[end, 1] - corners[end - 1, 1]
        area += (y * (corners[end, 0] - corners[0, 0]) - x * (corners[end, 1] - corners[0, 1])) / 2
        perimeter += math.hypot(x, y)
    return float(np.floor(abs(area) / spacing**2 + perimeter / (2 * spacing) + 1))


@allocation_free
def _dot_outlines(corners: Floats, starts: Ints, points: Singles) -> int:
    """Write x and y of the corners and the edges' dots while there is room. Return their number."""
    count = 0
    for polygon in range(len(starts) - 1):
        own = corners[starts[polygon] : starts[polygon + 1]]
        for end in range(len(own)):
            parts = _parts(own, end)
            for dot in range(int(min(CORNER_COPIES - 1 + parts, len(points) - count))):
                back = max(dot - (CORNER_COPIES - 1), 0) / parts
                for axis in range(2):
                    edge = own[end - 1, axis] - own[end, axis]
                    points[count, axis] = own[end, axis] + back * edge
                count += 1
    return count


@allocation_free
def _fill(corners: Floats, starts: Ints, allowed: Floats, points: Singles) -> int:
    """Write x and y of a square lattice in each polygon, widened until it has `allowed` points."""
    count = 0
    for polygon in range(len(allowed)):
        if allowed[polygon] < 1:
            continue
        own, spacing = corners[starts[polygon] : starts[polygon + 1]], FILL_SPACING
        while _most_inside(own, spacing) > allowed[polygon]:
            spacing *= math.sqrt(2)
        bottom, top = np.inf, -np.inf
        for corner in range(len(own)):
            bottom, top = min(bottom, own[corner, 1]), max(top, own[corner, 1])
        for row in range(1, math.ceil((top - bottom) / spacing)):
            y = bottom + row * spacing
            left, right = _span(own, y)
            if left < right:
                first = np.ceil(left / spacing)
                columns = min(np.floor(right / spacing) - first + 1, len(points) - count)
                for column in range(int(columns)):
                    points[count, 0], points[count, 1] = (first + column) * spacing, y
                    count += 1
    return count


@allocation_free
def _span(corners: Floats, y: float) -> tuple[float, float]:
    """Return the least and the greatest x of a convex polygon at this y."""
    left, right = np.inf, -np.inf
    for end in range(len(corners)):
        x0, y0, x1, y1 = corners[end - 1, 0], corners[end - 1, 1], corners[end, 0], corners[end, 1]
        if (y0 <= y) != (y1 <= y):
            x = x0 + (x1 - x0) * (y - y0) / (y1 - y0)
            left, right = min(left, x), max(right, x)
    return left, right
