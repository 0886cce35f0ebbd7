"""The scene's density as a `nav_msgs/OccupancyGrid`, scaled so that its peak is 100."""

from __future__ import annotations

import numpy as np

from prs_node.core.kde.field import field_of
from prs_node.formats.messages.placement import placement
from prs_node.formats.messages.wire import Writer
from prs_node.records import Tick
from prs_node.records.clouds import Cloud
from prs_node.settings import NodeSettings

_SIZE = 128
_ALL_POINTS = 100_000


class DensityEncoder:
    """The density of all sets' samples, each set weighing the same; or one free cell."""

    def encode(self, tick: Tick, settings: NodeSettings) -> list[bytes]:
        """Return one message."""
        values, step, corner = np.zeros((1, 1), np.int8), 1.0, (0.0, 0.0)
        if clouds := [cloud for cloud in map(tick.cloud_of, tick.keys()) if cloud]:
            field = field_of(_pooled(clouds), _SIZE, settings.bandwidth, square=True)
            values = np.rint(100 * field.values.T / field.values.max()).astype(np.int8)
            step = min(max(float(np.ptp(field.x)) / (_SIZE - 1), 1e-30), 1e30)
            corner = field.x[0] - step / 2, field.y[0] - step / 2
        place = placement(tick, settings)
        stamp = place.stamp(tick.newest_stamp())
        writer = Writer()
        writer.header(stamp, place.frame_id)
        writer.time(stamp)
        writer.pack(4, "fII", step, *values.shape)
        writer.pack(8, "7d", *corner, 0, 0, 0, 0, 1)
        writer.array(values.ravel())
        return [writer.finish()]


def _pooled(clouds: list[Cloud]) -> Cloud:
    points, weights = [], []
    for cloud in clouds:
        count = cloud.points.shape[1]
        stride = -(-count * len(clouds) // _ALL_POINTS)
        own = np.ones(count) if cloud.weights is None else cloud.weights
        first = int(own.argmax()) % stride  # At least one of those kept has weight.
        points.append(cloud.points[:2, first::stride])
        weights.append(own[first::stride] / own[first::stride].sum())
    return Cloud(np.ascontiguousarray(np.concatenate(points, axis=1)), np.concatenate(weights))
