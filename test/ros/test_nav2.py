"""The topics for Nav2, over DDS."""

import numpy as np
from live import BEST_EFFORT
from messages import batch, batches
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2

from prs_node.msg import SampleBatchArray

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def test_a_crowd_is_one_cloud_and_a_grid_that_a_late_reader_gets(probe):
    probe.start(stale_after=600, forget_after=0)
    clouds = probe.listen(PointCloud2, "reachable_sets/points", BEST_EFFORT)
    grids = probe.listen(OccupancyGrid, "reachable_sets/keepout", LATCHED)
    assert probe.until(lambda: clouds)[0].width == 0
    places, spread = 3.0 * np.arange(50), np.random.default_rng(0).normal(0, 0.2, (200, 2))
    people = [batch(spread + np.array([x, 0]), str(x)) for x in places]
    probe.publisher(SampleBatchArray).publish(batches(*people))
    probe.until(lambda: clouds[-1].width and grids and any(grids[-1].data))
    points = np.frombuffer(clouds[-1].data, "<f4").reshape(-1, 3)
    assert all((np.hypot(points[:, 0] - x, points[:, 1]) < 0.22).sum() >= 6 for x in places)

    late = probe.listen(OccupancyGrid, "reachable_sets/keepout", LATCHED)
    assert probe.until(lambda: late)[0].data == grids[-1].data
    probe.until(lambda: len(late) > 1)
    first, second = (each.header.stamp.sec + each.header.stamp.nanosec / 1e9 for each in late[:2])
    assert second - first > 1


def test_a_second_publisher_on_the_monitors_topic_is_reported(probe):
    probe.start()
    probe.listen(PointCloud2, "reachable_sets/points", BEST_EFFORT)
    probe.node.create_publisher(PointCloud2, "reachable_sets/points", 1)
    probe.next_report(lambda report: "points has several publishers" in report["message"])
