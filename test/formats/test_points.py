"""The point cloud, through a model of the collision monitor with Nav2's stock robot."""

from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml
from drawn_sets import published, square, tick_of
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2

from prs_node.formats.messages.points import FILLED_POINTS, MOST_POINTS, PointsEncoder
from prs_node.records import SECOND
from prs_node.settings import NodeSettings

SNIPPET = yaml.safe_load((Path(__file__).parents[2] / "config/nav2.yaml").read_text())
SOURCE = SNIPPET["collision_monitor"]["ros__parameters"]["reachable_sets"]
RADIUS, MIN_POINTS, NOW = 0.22, 6, 70


class Monitor:
    def __init__(self, *sets, frame="odom", **settings):
        (data,) = PointsEncoder().encode(
            tick_of(NOW * SECOND, frame, sets), NodeSettings(**settings)
        )
        cloud = self.cloud = deserialize_message(data, PointCloud2)
        layout = [(each.name, each.offset, each.datatype, each.count) for each in cloud.fields]
        assert layout == [("x", 0, 7, 1), ("y", 4, 7, 1), ("z", 8, 7, 1)]
        assert len(cloud.data) == cloud.row_step == cloud.point_step * cloud.width * cloud.height
        points = np.frombuffer(cloud.data, "<f4").reshape(-1, 3)
        assert np.isfinite(points).all()
        assert ((points[:, 2] > 0.05) & (points[:, 2] < 0.5)).all()  # The monitor's defaults.
        self.points = points[:, :2].astype(float)
        self.expired = NOW - cloud.header.stamp.sec > SOURCE["source_timeout"]

    def triggers(self, x, y):
        return (np.hypot(*(self.points - (x, y)).T) < RADIUS).sum() >= MIN_POINTS


def crowd(count, half=0.3):
    places = [(3 * (number % 64), 3 * (number // 64)) for number in range(count)]
    return places, [published(square(*at, half), track=str(at)) for at in places]


def test_the_snippet_reads_this_topic():
    assert (SOURCE["type"], SOURCE["topic"]) == ("pointcloud", "/reachable_sets/points")
    assert SOURCE["source_timeout"] > 0


@given(st.integers(0, 2**32), st.floats(-3, 0.7), st.sampled_from([0, 2.5e5]))
def test_a_robot_that_is_a_little_way_into_any_set_is_stopped(seed, exponent, far):
    rng = np.random.default_rng(seed)
    cloud = rng.normal(size=(8, 2)) @ rng.normal(size=(2, 2)) * 10**exponent / 2 + far
    shape = shapely.MultiPoint(cloud).convex_hull
    corners = np.array(shape.exterior.coords)[:0:-1]
    monitor = Monitor(published(corners))
    assert not monitor.expired
    assert shapely.distance(shape, shapely.points(monitor.points)).max() < 0.012
    inside = rng.dirichlet([0.5] * len(corners), 20) @ corners
    around = shape.buffer(RADIUS - 0.08).exterior.interpolate(rng.random(40), normalized=True)
    for place in (*inside, *shapely.get_coordinates(around)):
        assert monitor.triggers(*place)


def test_every_person_and_every_part_is_in_one_message():
    places, sets = crowd(50)
    monitor = Monitor(*sets, published(square(-9, 0), square(-9, 5), track="union", stale=True))
    assert all(monitor.triggers(*at) for at in [*places, (-9, 0), (-9, 5)])
    assert not monitor.triggers(-9, 2.5)


@pytest.mark.parametrize(("horizon", "steps"), [(0, 1), (0.3, 2), (0.5, 2), (9, 3)])
def test_the_horizons_are_chosen_and_no_track_is_left_out(horizon, steps):
    sets = [published(square(step, 0), seconds=0.3 * step) for step in range(3)]
    sets += [published(square(step, 5), seconds=10 + step, track="b") for step in range(2)]
    monitor = Monitor(*sets, monitor_horizon=horizon)
    assert [monitor.triggers(step, 0) for step in range(3)] == [step < steps for step in range(3)]
    assert [monitor.triggers(step, 5) for step in range(2)] == [True, False]


def test_an_empty_scene_is_a_live_source():
    monitor = Monitor(frame="")
    assert (monitor.cloud.header.frame_id, monitor.cloud.width) == ("map", 0)
    assert not monitor.expired


@pytest.mark.parametrize(("frame", "stamp"), [("odom", NOW), ("base_link", 68)])
def test_a_frame_that_may_move_gets_the_datas_stamp(frame, stamp, caplog):
    sets = [published(square(0, 0), track=str(at), stamp=at * SECOND) for at in (67, 68)]
    assert Monitor(*sets, frame=frame).cloud.header.stamp.sec == stamp
    assert ("set target_frame" in caplog.text) == (frame == "base_link")


def test_a_huge_set_keeps_its_outline_and_takes_no_fill_from_small_ones(caplog):
    monitor = Monitor(published(square(0, 0, 100)), published(square(200, 0, 1), track="b"))
    assert (len(monitor.points) <= FILLED_POINTS, monitor.expired) == (True, False)
    assert monitor.triggers(100.1, 33.3)
    assert monitor.triggers(200, 0)
    assert "thinly" in caplog.text


def test_a_large_crowd_keeps_all_outlines():
    places, sets = crowd(1000)
    monitor = Monitor(*sets)
    assert not monitor.expired
    assert all(monitor.triggers(x - 0.4, y) for x, y in places[::37])


@pytest.mark.parametrize(
    ("sets", "cause"),
    [
        ([published(square(7e5, 5e6))], "float32"),
        ([published(square(0, 0, 1e200))], "float32"),
        ([published(square(0, 0, 1e4))], "cannot hold all outlines"),
        (crowd(4096)[1], "cannot hold all outlines"),
    ],
)
def test_a_cloud_that_cannot_protect_stops_the_robot(sets, cause, caplog):
    monitor = Monitor(*sets)
    assert monitor.expired
    assert len(monitor.points) <= MOST_POINTS
    assert cause in caplog.text
