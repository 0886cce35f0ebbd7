"""The keep-out grid: against shapely, and through a model of Nav2's rolling `StaticLayer`."""

import math
from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml
from checks import turned
from drawn_sets import published, square, tick_of
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message

from prs_node import PrsError
from prs_node.formats.messages.keepout import MOST_CELLS, KeepoutEncoder, KeepoutView
from prs_node.records import SECOND
from prs_node.settings import NodeSettings

SNIPPET = yaml.safe_load((Path(__file__).parents[2] / "config/nav2.yaml").read_text())
COSTMAP = SNIPPET["local_costmap"]["local_costmap"]["ros__parameters"]
UTM = (691_234.567, 5_334_567.891)


class Grid:
    def __init__(self, *sets, encoder=None, frame="odom"):
        data = (encoder or KeepoutEncoder()).encode(tick_of(7 * SECOND, frame, sets), "map")
        self.message = deserialize_message(data, OccupancyGrid)
        info = self.message.info
        self.step = info.resolution
        self.corner = np.array([info.origin.position.x, info.origin.position.y])
        self.values = np.array(self.message.data).reshape(info.height, info.width)
        # What Nav2 asks of a grid before it takes it.
        assert self.message.header.frame_id
        assert 1e-6 < self.step < math.inf
        assert np.isfinite(self.corner).all()
        assert info.origin.orientation.w == 1
        assert 0 < min(self.values.shape) <= max(self.values.shape) < 2**15
        assert self.values.size <= MOST_CELLS
        assert 0 <= self.values.min() <= self.values.max() <= 100

    def at(self, points):
        """The value under each of (N, 2) points, or -1 off the grid."""
        cells = np.floor((np.atleast_2d(points) - self.corner) / self.step)
        inside = ((cells >= 0) & (cells < self.values.shape[::-1])).all(axis=1)
        columns, rows = np.where(inside[:, None], cells, 0).astype(int).T
        return np.where(inside, self.values[rows, columns], -1)


class Costmap:
    """A rolling costmap of 3 m. Its frame is turned by `yaw` and moved by `shift` in the grid's."""

    def __init__(self, yaw=0.0, shift=(0.0, 0.0), **changes):
        self.parameters = COSTMAP | changes
        cells = (np.indices((60, 60)).reshape(2, -1).T - 30) * 0.05
        self.centres = turned(cells + 0.025, yaw) + shift
        corners = cells[:, None] + square(0.025, 0.025, 0.025)
        self.cells = shapely.polygons(turned(corners, yaw) + shift)

    def update(self, grid, sensed=0):
        """Costs from 0 to 255. Each update starts afresh from what the sensors' layer wrote."""
        values = grid.at(self.centres)
        graded = 0 if self.parameters["trinary_costmap"] else (values / 100 * 254).astype(int)
        costs = np.where(values >= 100, 254, graded)
        merged = np.maximum(costs, sensed) if self.parameters["use_maximum"] else costs
        return np.where(values < 0, sensed, merged)

    def touching(self, outline):
        return shapely.intersects(self.cells, shapely.Polygon(outline))


@st.composite
def outlines(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    sizes = [draw(st.sampled_from([1e-4, 0.03, 0.4, 1.2])) for _ in range(2)]
    if draw(st.booleans()):  # Level edges, on the cells' borders.
        return (square(0, 0, 1) * sizes) + rng.integers(-9, 9, 2) * float(np.float32(0.05))
    angles = np.sort(rng.uniform(0, 2 * np.pi, draw(st.integers(3, 16))))
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) * sizes
    return turned(ring, rng.uniform(0, 7)) + rng.uniform(-1, 1, 2)


places = st.sampled_from([(0.0, 0.0), (-37.3, 12.9), UTM])


@given(st.lists(outlines(), min_size=1, max_size=3), places, st.sampled_from([0.05, 0.13, 1.0]))
def test_every_touched_cell_is_marked_and_none_far_off(parts, place, resolution):
    encoder = KeepoutEncoder(resolution=resolution)
    grid = Grid(published(*(each + place for each in parts)), encoder=encoder)
    assert grid.step == encoder.cell_size == np.float32(resolution)
    whole = shapely.GeometryCollection([shapely.Polygon(each) for each in parts])
    rows, columns = np.indices(grid.values.shape).reshape(2, -1)
    x, y = (grid.corner - place)[:, None] + grid.step * np.array([columns, rows])
    cells = shapely.box(x, y, x + grid.step, y + grid.step)
    marked = grid.values.ravel() == 100
    assert (grid.at(np.concatenate(parts) + place) == 100).all()
    assert marked[shapely.STRtree(cells).query(whole.geoms, "intersects")[1]].all()
    assert shapely.distance(cells[marked], whole).max() <= 1.01 * resolution


@given(outlines(), places, st.floats(0, 7), st.floats(0, 0.05), st.sampled_from([0, 300]))
def test_every_touched_cell_of_a_turned_costmap_is_lethal(outline, place, yaw, shift, spread):
    grid = Grid(published(outline + place), published(square(*place) + spread))
    costmap = Costmap(yaw, np.add(place, shift))
    touched = costmap.touching(outline + place)
    assert touched.any()
    assert (costmap.update(grid)[touched] == 254).all()


def test_the_future_costs_less_and_the_highest_cost_wins():
    steps = [0, 0.5, 1, 3, 60]
    sets = [published(square(i, 0), seconds=each) for i, each in enumerate(steps)]
    sets.append(published(square(0, 0, 9), seconds=60))
    points = [(i, 0) for i in range(5)]
    assert Grid(*sets).at(points).tolist() == [100, 80, 70, 30, 10]
    encoder = KeepoutEncoder(horizon=1, lethal_horizon=0.5)
    assert Grid(*sets, encoder=encoder).at(points).clip(0).tolist() == [100, 100, 70, 0, 0]
    costs = Costmap(trinary_costmap=False).update(Grid(published(square(0, 0), seconds=1e-9)))
    assert 0 < costs.max() < 253  # From 253, Nav2's controllers see a collision.


def test_real_obstacles_stay_and_old_cells_clear():
    costmap, encoder = Costmap(0.4), KeepoutEncoder()
    sensed = np.random.default_rng(0).choice([0, 254, 255], 3600)
    before, after = square(-1, 0), square(1, 0)
    for sets in ([published(before, seconds=1)], [published(before)], [published(after)]):
        grid = Grid(*sets, encoder=encoder)
        assert (costmap.update(grid, sensed) >= sensed).all()
    assert not costmap.update(grid)[costmap.touching(before)].any()
    assert (Costmap(use_maximum=False).update(grid, sensed) < sensed).any()
    assert (costmap.update(Grid(encoder=encoder), sensed) == sensed).all()


def test_stale_sets_are_left_out_unless_given_a_cost():
    stale = published(square(0, 0), stale=True)
    assert Grid(stale).values.tolist() == [[0]]
    assert Grid(stale, published(square(0.7, 0))).at([(0.1, 0), (0.7, 0)]).tolist() == [0, 100]
    assert Grid(stale, encoder=KeepoutEncoder(stale_cost=60)).at((0, 0)) == 60


def test_the_header_before_any_input():
    header = Grid(frame="").message.header
    assert (header.frame_id, header.stamp.sec) == ("map", 7)


def test_the_window_does_not_follow_a_wobble():
    encoder = KeepoutEncoder()
    grids = [Grid(published(square(x, 0)), encoder=encoder) for x in (0.2, 0.5) * 3]
    assert len({(*each.corner, *each.values.shape) for each in grids}) == 1


@pytest.mark.parametrize("size", [30, 1e4, 1e11, 1e40, 1e100])
def test_huge_and_distant_sets_keep_the_grid_small(size):
    near = square(1, 1)
    for other in (turned(square(0, 0, size), 0.3), square(size, -size), square(0, 0) * (size, 1)):
        grid = Grid(published(near), published(other, seconds=1))
        assert (grid.at(near) == 100).all()
        if np.abs(other.mean(axis=0)).max() < 1e12:
            assert Grid(published(other)).at(other.mean(axis=0).clip(-1e11, 1e11)) == 100
    assert Grid(published(near), published(square(1e40, 0))).step < 0.06


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_a_set_that_is_not_finite_harms_no_other(bad):
    grid = Grid(published(np.full((4, 2), bad)), published(square(0, 0)))
    assert (grid.values == Grid(published(square(0, 0))).values).all()


@pytest.mark.parametrize(
    "option",
    [{"resolution": 0}, {"horizon": math.nan}, {"lethal_horizon": -1}, {"stale_cost": 101}],
)
def test_bad_options_are_named(option):
    with pytest.raises(PrsError, match=f"^{next(iter(option))} must be"):
        KeepoutEncoder(**option)


def test_the_snippet_removes_no_protection():
    assert COSTMAP["plugins"] == ["voxel_layer", "reachable_sets_layer", "inflation_layer"]
    assert COSTMAP["rolling_window"]
    monitor = SNIPPET["collision_monitor"]["ros__parameters"]
    assert "scan" in monitor["observation_sources"]
    assert monitor["reachable_sets"]["source_timeout"] > 0


def sent(places, times, **settings):
    """Return the number of each tick that gives a grid, and whether that shows the tick's set."""
    view, settings, found = KeepoutView(), NodeSettings(**settings), {}
    for number, (x, seconds) in enumerate(zip(places, times, strict=True)):
        tick = tick_of(round(seconds * SECOND), "odom", [published(square(x, 0))])
        for data in view.encode(tick, settings):
            info = deserialize_message(data, OccupancyGrid).info
            assert 0 < x - info.origin.position.x < info.width * info.resolution
            found[number] = seconds
    return list(found)


def test_an_unchanged_grid_is_only_repeated_every_two_seconds():
    assert sent([0] * 50, np.arange(50) / 10) == [0, 20, 40]


def test_changes_go_out_at_the_costmaps_rate_and_the_last_is_not_lost():
    times = 5 + np.arange(16) / 10 + np.random.default_rng(0).uniform(0, 0.005, 16)
    assert sent(np.minimum(np.arange(16), 7) * 9, times) == [0, 2, 4, 6, 8]
    assert len(sent(np.arange(400), np.arange(400) / 100, rate=100, keepout_rate=2)) == 9


def test_no_change_waits_for_a_slow_tick_or_for_a_clock_that_went_back():
    assert sent([0, 9], [5, 5.01], rate=0.5) == [0, 1]
    assert sent([0, 9], [5, 4.9]) == [0, 1]
