"""Forecasts in three dimensions."""

import numpy as np
import pytest

from benchmarks import air
from prs_node import Forecaster, PrsError
from prs_node.simulation.crowd import Crowd

SETTINGS = {"horizon": 2.0, "step": 2.0, "dimensions": 3}


def flights(seconds, count=30, climb=0.5, seed=0):
    """Return stamps and (N, 3) positions at 2.5 Hz. Each height wanders on its own."""
    random, heights, rates, found = np.random.default_rng(seed), np.full(count, 50.0), 0, []
    for frame in Crowd(count, rate=2.5, noise=0.02, seed=seed).frames(seconds):
        rates = 0.9 * rates + climb * random.normal(0, 0.44, count)
        heights = heights + 0.4 * rates
        found.append((frame.stamp, np.column_stack([frame.positions, heights])))
    return found


def flown(frames, **settings):
    forecaster = Forecaster(**{**SETTINGS, **settings})
    for stamp, positions in frames:
        forecaster.observe(stamp, range(len(positions)), positions)
    return forecaster


def holds(result, position):
    low, high = result.z_range
    return low <= position[2] <= high and any(p.contains(position[:2]) for p in result.polygons)


@pytest.mark.parametrize("predictor", [False, True])
def test_prisms_hold_their_share_and_both_the_polygon_and_the_height_miss(predictor):
    frames, forecaster, random, verdicts = (
        flights(50),
        Forecaster(**SETTINGS),
        np.random.default_rng(1),
        [],
    )
    for (stamp, positions), (_, truths) in zip(frames, frames[5:], strict=False):
        forecaster.observe(stamp, range(30), positions)
        for name, truth in enumerate(truths[: 12 if predictor else 30]):
            paths = truth + random.normal(0, 0.3, 3) + random.normal(0, 0.02, (5, 1, 3))
            (result,) = forecaster.predict(name, paths if predictor else None)
            if result.status == "ok":
                verdicts.append(
                    (holds(result, truth), result.z_range[0] <= truth[2] <= result.z_range[1])
                )
    held, in_height = np.mean(verdicts, axis=0)
    assert 0.87 < held < 0.935
    assert held + 0.02 < in_height < 0.99


def test_level_flight_gets_a_height_and_grows_by_margin_footprint_and_min_growth():
    frames = flights(12, climb=0)
    low, high = flown(frames).predict(0)[0].z_range
    assert 50 - 0.05 < low < 50 < high < 50 + 0.05
    forecaster = flown(frames[:-1], margin=0.5, min_growth=1.0)
    forecaster.observe(frames[-1][0], range(30), frames[-1][1], sizes=np.full((30, 3), 0.4))
    assert forecaster.predict(0)[0].z_range == pytest.approx((47.3, 52.7))


def test_a_spike_in_height_is_dropped_and_a_missing_height_is_named():
    frames = flights(16)
    frames[-3][1][0, 2], frames[-2][1][1, 2] = 3000.0, np.nan
    forecaster = flown(frames)
    assert forecaster.audit().dropped == {"spike in height": 1, "bad position": 1}
    assert forecaster.predict(0)[0].status == "ok"
    assert np.ptp(forecaster.predict(0)[0].z_range) < 10
    with pytest.raises(PrsError, match=r"shape \(N, 3\), not \(1, 2\), as dimensions is 3"):
        forecaster.observe(17.0, ["a"], [[0, 0]])


def test_a_data_frames_height_is_found_by_its_name():
    pandas = pytest.importorskip("pandas")
    forecaster = Forecaster(**SETTINGS)
    forecaster.observe(0.0, ["a"], pandas.DataFrame({"z": [3.0], "y": [2.0], "x": [1.0], "t": [9]}))
    assert forecaster.trails()["a"].tolist() == [[1, 2, 3]]


def test_prisms_survive_a_file_which_refuses_other_dimensions(tmp_path):
    frames = flights(16)
    flown(frames).save(tmp_path / "f")
    loaded = Forecaster.load(tmp_path / "f")
    for stamp, positions in frames[-6:]:
        loaded.observe(stamp, range(30), positions)
    ours, theirs = loaded.predict(0)[0], flown(frames).predict(0)[0]
    assert ours.status == "ok"
    assert np.ptp(ours.z_range) == pytest.approx(np.ptp(theirs.z_range), rel=0.3)
    with pytest.raises(PrsError, match="made with dimensions 3, and not 2"):
        Forecaster.load(tmp_path / "f", dimensions=2)


def test_obstacles_in_three_dimensions():
    frames, random = flights(40), np.random.default_rng(0)
    forecaster, said, happened = flown(frames[:50], margin=0.3, step=0.4), [], []
    for (stamp, positions), (later, truths) in zip(frames[50:], frames[53:], strict=False):
        forecaster.observe(stamp, range(30), positions)
        points = np.repeat(positions, 40, axis=0) + random.normal(0, 1.5, (1200, 3))
        happened.append((np.linalg.norm(points[:, None] - truths, axis=2) < 0.6).any(axis=1))
        said.append(forecaster.obstacles().risk(points[:, None], [later], 0.3)[:, 0])
    said, happened = np.array(said), np.array(happened)
    for band in ((said > 0.003) & (said < 0.05), said >= 0.05):
        assert 0.5 < happened[band].sum() / said[band].sum() < 2

    obstacles, result = forecaster.obstacles(), forecaster.predict(0)[-1]
    above = [[*result.polygons[0].vertices.mean(axis=0), result.z_range[1] + 100]]
    for chance in (None, 0.01):
        normals, _ = obstacles.constraints(above, [stamp + 2], 0.3, chance)
        assert normals[0, 0, 2] == pytest.approx(-1, abs=1e-3)
    normals, offsets = obstacles.constraints(above, [stamp + 2], 0.3)
    assert offsets[0, 0] == pytest.approx(-result.z_range[1] - 0.3)
    room = (offsets - normals @ above[0]).min()
    assert obstacles.clearance(above, [stamp + 2], 0.3) == pytest.approx(room)


def test_a_real_drone(recordings):
    found = air.fly(*(each[:1400] for each in air.indoor_drone()), horizon=1.0)
    assert 0.85 <= found["held"] <= 0.95


def test_a_track_that_misses_only_in_height_gets_a_taller_prism_and_no_wider_one():
    frames, random = flights(80, climb=0.02), np.random.default_rng(2)
    calm = flown(frames).predict(0)[0]
    for tick, (_, positions) in enumerate(frames[100:]):
        positions[0, 2] += 30 * np.sin(0.5 * tick) + random.normal(0, 0.01)
    wild = flown(frames).predict(0)[0]
    assert np.ptp(wild.z_range) > 20 * np.ptp(calm.z_range)
    assert wild.area < 4 * calm.area
