"""The scene's density as a `nav_msgs/OccupancyGrid`, scaled so that its peak is 100."""

from __future__ import annotations

import numpy as np

from prs_node.core.kde.field import field_of
from prs_node.core.samples import Cloud
from prs_node.formats.messages.wire import Writer
from prs_node.records import Tick
from prs_node.scene.scene import Scene

_SIZE = 128
_ALL_POINTS = 100_000


def encode_density(tick: Tick, scene: Scene) -> bytes:
    """Return the density of all sets' samples, each set weighing the same; or one free cell."""
    values, step, corner = np.zeros((1, 1), np.int8), 1.0, (0.0, 0.0)
    if scene.sets:
        field = field_of(_pooled(scene), _SIZE, scene.settings.bandwidth, square=True)
        values = np.rint(100 * field.values.T / field.values.max()).astype(np.int8)
        step = min(max(float(np.ptp(field.x)) / (_SIZE - 1), 1e-30), 1e30)
        corner = field.x[0] - step / 2, field.y[0] - step / 2
    writer = Writer()
    writer.header(tick.time, tick.frame_id or scene.settings.default_frame)
    writer.time(tick.time)
    writer.pack(4, "fII", step, *values.shape)
    writer.pack(8, "7d", *corner, 0, 0, 0, 0, 1)
    writer.array(values.ravel())
    return writer.finish()


def _pooled(scene: Scene) -> Cloud:
    points, weights = [], []
    for live in scene.sets.values():
        cloud = live.cloud
        count = cloud.points.shape[1]
        stride = -(-count * len(scene.sets) // _ALL_POINTS)
        own = np.ones(count) if cloud.weights is None else cloud.weights
        first = int(own.argmax()) % stride  # At least one of those kept has weight.
        points.append(cloud.points[:, first::stride])
        weights.append(own[first::stride] / own[first::stride].sum())
    return Cloud(np.ascontiguousarray(np.concatenate(points, axis=1)), np.concatenate(weights))
